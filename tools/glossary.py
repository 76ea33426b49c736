"""The glossary's entries, and the places where a text uses their terms."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from docutils.nodes import make_id

from tools.references import Mention, Target, markdown

GLOSSARY = "glossary"
# An entry opens "**Term**, **synonym**." or, for a word with other senses, "**Term** (of what)."
_OPENING = re.compile(r"(?:\*\*[^*]+\*\*(?: \([^)]+\))?(?:, )?)+\. ")
_NAME = re.compile(r"\*\*([^*]+)\*\*( \()?")
_PAGE = re.compile(r"\]\(([\w-]+)\.(?:ipynb|md)\)")


class Entry(NamedTuple):
    """A paragraph of the glossary. The first of its pages is the one that teaches it."""

    names: list[str]
    ambiguous: list[str]  # the names that have other senses too
    pages: list[str]
    text: str

    @property
    def anchor(self) -> str:
        return term_anchor(self.names[0])


def term_anchor(name: str) -> str:
    return str(make_id("term " + re.sub("['’]", "", name).replace("–", "-")))


def read_entries(folder: Path) -> list[Entry]:
    """Return the entries of the glossary in `folder`, or none if it has no glossary."""
    text = "".join(map(markdown, folder.glob(f"{GLOSSARY}.*")))
    return [_entry(block.strip()) for block in text.split("\n\n") if block.strip().startswith("**")]


def _entry(text: str) -> Entry:
    opening, pages = _OPENING.match(text), _PAGE.findall(text)
    if not opening or not pages:
        raise ValueError(f"a glossary entry must open '**Term**. ' and link to a page: {text!r}")
    names = _NAME.findall(opening[0])
    ambiguous = [name for name, qualifier in names if qualifier]
    return Entry([name for name, _ in names], ambiguous, pages, text)


def spellings(name: str) -> str:
    """Return a pattern for a name or its plural, with hyphens or spaces between its words."""
    words = [re.escape(word).replace("'", "['’]") for word in re.split("[ –-]", name)]
    # An abbreviation must keep its capitals, or MUSIC would be found in "music".
    phrase = r"(?:\s+|[–-])".join(word if word.isupper() else f"(?i:{word})" for word in words)
    return rf"(?<![\w-]){phrase}(?:e?s)?(?![\w-])"


class FirstUses:
    """Finds each entry's first use on a page, when it is given the page's texts in order."""

    def __init__(self, entries: list[Entry], page: str) -> None:
        named = [
            (name, entry)
            for entry in entries
            for name in entry.names
            if name not in entry.ambiguous or page in entry.pages
        ]
        # Longest first, so that "sparse Bayesian learning" is not a use of "sparse".
        self._named = sorted(named, key=lambda pair: -len(pair[0]))
        self._pattern = re.compile("|".join(f"({spellings(name)})" for name, _ in self._named))
        self._seen: set[str] = set()

    def mentions(self, text: str) -> Iterator[Mention]:
        for found in self._pattern.finditer(text):
            if found.lastindex is None:  # an empty glossary matches the empty string
                return
            name, entry = self._named[found.lastindex - 1]
            if entry.anchor not in self._seen:
                self._seen.add(entry.anchor)
                target = Target(GLOSSARY, entry.anchor, entry.text)
                yield Mention(found.start(), found.end(), "term", name, [target])
