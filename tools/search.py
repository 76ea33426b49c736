"""Give search.js the book's prose and glossary, as a script: file:// allows no other request."""

import json
import re
import unicodedata
from pathlib import Path
from typing import Any

from docutils import nodes
from docutils.utils.math import tex2unichar
from sphinx import addnodes
from sphinx.application import Sphinx

from tools.glossary import GLOSSARY, read_entries

SCRIPT = "search-text.js"
_SYMBOLS = {
    name: unicodedata.normalize("NFKC", symbol)  # ordinary Greek letters, which every font has
    for table in ("mathalpha", "mathord", "mathbin", "mathrel", "mathopen", "mathclose")
    for name, symbol in getattr(tex2unichar, table).items()
}
_FONT = re.compile(r"\\(?:math[a-z]+|boldsymbol|text|operatorname)\{([^{}]*)\}")
_SCRIPTS = {
    "_": dict(zip("0123456789ijklmn", "₀₁₂₃₄₅₆₇₈₉ᵢⱼₖₗₘₙ", strict=True)),
    "^": dict(zip("0123456789-TH", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻ᵀᴴ", strict=True)),
}
_passages: dict[str, list[dict[str, str]]] = {}  # by page


def plain_maths(tex: str) -> str:
    """Return simple maths in Unicode, and an ellipsis for anything else."""

    def script(found: re.Match[str]) -> str:
        small, letters = _SCRIPTS[found[1]], found[2].strip("{}")
        return "".join(small.get(letter, "\\") for letter in letters)

    text = re.sub(r"\\([A-Za-z]+)", lambda found: _SYMBOLS.get(found[1], found[0]), tex)
    text = re.sub(r"([_^])(\{[^{}]*\}|.)", script, _FONT.sub(r"\1", text))
    return "…" if re.search(r"[\\{}]", text) else text.replace("⟨ ", "⟨")


def _plain(node: nodes.Node) -> str:
    if isinstance(node, nodes.Text):
        return str(node.astext())
    if isinstance(node, nodes.math):
        return plain_maths(node.astext())
    if isinstance(node, (nodes.raw, nodes.math_block, nodes.literal_block)):
        return ""
    separator = "" if isinstance(node, nodes.TextElement) else " "
    return separator.join(map(_plain, node.children))


def _anchor(node: nodes.Element) -> str:
    """Return the nearest anchor at or above a node. An API entry's is on its signature."""
    while node.parent and not node["ids"]:
        if isinstance(node, addnodes.desc) and node[0]["ids"]:
            return str(node[0]["ids"][0])
        node = node.parent
    return str(next(iter(node["ids"]), ""))


def collect_passages(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    """Keep each paragraph and row of a table, with its bold words and any heading just above."""
    _passages[docname], heading = [], ""
    for node in doctree.findall(lambda n: isinstance(n, (nodes.title, nodes.paragraph, nodes.row))):
        if isinstance(node, nodes.title):
            heading = _plain(node)
        elif not isinstance(node.parent, nodes.entry) and (text := " ".join(_plain(node).split())):
            bold = " ".join(map(_plain, node.findall(nodes.strong)))
            passage = {"anchor": _anchor(node), "heading": heading, "bold": bold, "text": text}
            _passages[docname].append(passage)
            heading = ""


def add_scripts(app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    if page == "search":
        app.add_js_file(SCRIPT)
        app.add_js_file("search.js")


def write_script(app: Sphinx, error: Exception | None) -> None:
    if error:
        return
    terms = [
        {"names": entry.names, "anchor": entry.anchor, "teacher": f"chapters/{entry.pages[0]}"}
        for entry in read_entries(Path(app.srcdir, "chapters"))
    ]
    book = {"glossary": f"chapters/{GLOSSARY}", "terms": terms, "passages": _passages}
    script = f"const BOOK = {json.dumps(book, ensure_ascii=False)};\n"
    Path(app.outdir, "_static", SCRIPT).write_text(script, "utf-8")
