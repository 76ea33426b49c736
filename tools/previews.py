"""The HTML that book.js shows beside a reference or a glossary term."""

import html
import re
from pathlib import Path

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from tools import notebooks
from tools.references import Mention, markdown

# Each kind's text, from its opening words. An exercise stops short of its solution.
_PASSAGES = {
    "figure": r"^\*\*Figure {}\.\*\*.*?(?=\n\n|\Z)",
    "algorithm": r"^> \*\*Algorithm {}\b.*?(?=\n(?!>)|\Z)",
    "exercise": r"^### Exercise {}\b.*?(?=\n#|\Z)",
}


def preview(mention: Mention, folder: Path) -> str:
    """Return the hidden preview of a reference to one of the pages in `folder`."""
    page, place, text = mention.targets[0]
    if mention.kind == "equation":
        body = _rendered(f"$$\n{text}\n$$")
    elif mention.kind == "term":
        body = _rendered(text)
    elif mention.kind == "source":
        body = f"<p>{html.escape(mention.name)}. <em>{html.escape(text)}</em></p>"
    else:
        path = next(folder.glob(f"{page}.*"))
        pattern = _PASSAGES[mention.kind].format(re.escape(mention.name))
        passage = re.findall(pattern, markdown(path), re.MULTILINE | re.DOTALL)[0]
        body = _rendered(re.sub(r"\A### (.*)", r"**\1**\n", passage))
        if mention.kind == "figure" and path.suffix == ".ipynb":
            body = _picture(path, passage) + body
    return f'<div class="preview of-{mention.kind}" id="preview-{place}">{body}</div>'


def _rendered(text: str) -> str:
    """Render Markdown for MathJax, less its links, which cannot be followed from a preview."""
    parser = MarkdownIt().enable("table").use(dollarmath_plugin, renderer=_delimited)
    for token in "link_open", "link_close":
        parser.add_render_rule(token, lambda *_: "")
    return str(parser.render(re.sub(r"^> ?", "", text, flags=re.MULTILINE)))


def _delimited(tex: str, options: dict[str, bool]) -> str:
    return html.escape(rf"\[{tex}\]" if options["display_mode"] else rf"\({tex}\)")


def _picture(path: Path, caption: str) -> str:
    """Return the committed picture above a caption. For an explorer, that is its first frame."""
    shown = ""
    for cell in notebooks.read(path).cells:
        if cell.source.startswith(caption):
            break
        shown = "".join(out.get("data", {}).get("text/html", "") for out in cell.get("outputs", []))
    return "".join(re.findall(r"<img [^>]*>", shown)[:1])
