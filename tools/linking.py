"""Turn a page's plain references and glossary terms into links, and give their targets anchors."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.util import logging

from tools.glossary import GLOSSARY, FirstUses, read_entries, term_anchor
from tools.previews import preview
from tools.references import OPENING, TAG, Index, Mention, anchor

logger = logging.getLogger(__name__)
_NOT_PROSE = (nodes.FixedTextElement, nodes.literal, nodes.math, nodes.title, nodes.raw)
_LINKS = (nodes.reference, addnodes.pending_xref, addnodes.download_reference)
_read_index = cache(Index.read)
_read_entries = cache(read_entries)
_previews: dict[str, str] = {}  # by page


def find_bibliographies(app: Sphinx, config: Config) -> None:
    config.bibtex_bibfiles = sorted(map(str, Path(app.srcdir).glob("chapters/*.bib")))


def link_references(app: Sphinx, doctree: nodes.document) -> None:
    """Link references and terms. Warn, which fails the build, of any without one target."""
    path = Path(app.env.doc2path(app.env.docname))
    index, labels = _read_index(path.parent), _mark_targets(doctree)
    previews: dict[str, str] = {}

    def link(mention: Mention, words: str) -> nodes.Node:
        if mention.fault:
            logger.warning(mention.fault, location=app.env.docname)
            return nodes.Text(words)
        page, place, _ = mention.targets[0]
        address = f"#{place}" if page == path.stem else f"{page}.html#{place}"
        node = nodes.reference("", words, refuri=address, internal=True)
        node["classes"].append(f"to-{mention.kind}")
        if place not in previews:
            previews[place] = preview(mention, path.parent)
        return node

    for element in list(_links(doctree)):
        # Links cannot nest. "[figure 4.1](04-update-x.ipynb)" gains the anchor.
        words = element.astext()
        for mention in index.mentions(words):
            made = link(mention, words)
            if mention[:2] == (0, len(words)) and "refuri" not in element:
                element.parent.replace(element, made)
    _link_prose(doctree, labels, index.mentions, link)
    if path.stem == GLOSSARY:
        _mark_entries(doctree)
    elif path.suffix == ".ipynb":
        terms = FirstUses(_read_entries(path.parent), path.stem)
        _link_prose(doctree, labels, terms.mentions, link)

    _previews[app.env.docname] = "".join(previews.values())
    if 'class="math' in _previews[app.env.docname]:  # the page itself may have no need of MathJax
        app.env.get_domain("math").data["has_equations"][app.env.docname] = True


def add_previews(app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    """Put the previews in the page, so that file:// needs no request, but not in its search."""
    if page in _previews:
        context["body"] += _previews[page]


def anchor_sources(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    """Give each entry of the bibliography its anchor, and its authors and year for a label."""
    index = _read_index(Path(app.env.doc2path(docname)).parent)
    keys = {cited.citation_id: cited.key for cited in app.env.get_domain("cite").citations}
    for entry in doctree.findall(nodes.citation):
        place = anchor("source", keys[entry["ids"][0]])
        entry["ids"].insert(0, place)
        entry.next_node(nodes.label)[:] = [nodes.Text(index.short_name(place))]


def _links(element: nodes.Element) -> Iterator[nodes.Element]:
    """Yield the links that the prose already has."""
    if isinstance(element, _LINKS):
        yield element
    elif not isinstance(element, (nodes.Text, *_NOT_PROSE)):
        for child in element:
            yield from _links(child)


def _link_prose(
    element: nodes.Element,
    labels: list[nodes.Element],
    find: Callable[[str], Iterable[Mention]],
    link: Callable[[Mention, str], nodes.Node],
) -> None:
    """Link what `find` finds, in reading order, outside other links and the targets' labels."""
    if isinstance(element, _NOT_PROSE + _LINKS) or element in labels:
        return
    children: list[nodes.Node] = []
    # Each line of a paragraph is a node, and a mention may run over two.
    for is_text, run in itertools.groupby(element, lambda node: isinstance(node, nodes.Text)):
        if not is_text:
            for child in run:
                _link_prose(child, labels, find, link)
                children.append(child)
            continue
        text, done = "".join(node.astext() for node in run), 0
        for mention in find(text):
            children.append(nodes.Text(text[done : mention.start]))
            children.append(link(mention, text[mention.start : mention.end]))
            done = mention.end
        children.append(nodes.Text(text[done:]))
    element[:] = children


def _mark_entries(doctree: nodes.document) -> None:
    for bold in doctree.findall(nodes.strong):
        if bold.parent.astext().startswith(bold.astext()) and not bold.parent["ids"]:
            bold.parent["ids"].append(term_anchor(bold.astext()))
            bold.parent["classes"].append("glossary-entry")


def _mark_targets(doctree: nodes.document) -> list[nodes.Element]:
    """Give each target its anchor and class; return the bold labels of captions and boxes."""
    taken = set(doctree.ids)

    def mark(element: nodes.Element, kind: str, label: str) -> None:
        if (name := anchor(kind, label)) not in taken:
            taken.add(name)
            element["ids"].append(name)

    for block in doctree.findall(nodes.math_block):
        for label in TAG.findall(block.astext()):
            mark(block, "equation", label)
    for section in doctree.findall(nodes.section):
        if (opening := re.match(OPENING, section[0].astext())) and opening[1] == "Exercise":
            mark(section, *opening.groups())
    labels = []
    for bold in doctree.findall(nodes.strong):
        paragraph, opening = bold.parent, re.match(OPENING, bold.astext())
        if not opening or not paragraph.astext().startswith(bold.astext()):
            continue
        if opening[1] == "Figure":
            paragraph["classes"].append("figure-caption")
            # The link should bring the picture into view, and that is above its caption.
            mark(paragraph.previous_sibling() or paragraph, *opening.groups())
            labels.append(bold)
        elif opening[1] == "Algorithm" and isinstance(paragraph.parent, nodes.block_quote):
            paragraph.parent["classes"].append("algorithm")
            mark(paragraph.parent, *opening.groups())
            labels.append(bold)
    return labels
