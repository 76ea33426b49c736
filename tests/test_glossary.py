"""The glossary keeps its form and agrees with the chapters, and its terms are found in prose."""

import re

import pytest

from tools import CHAPTERS
from tools.glossary import FirstUses, read_entries, spellings
from tools.references import markdown

ENTRIES = read_entries(CHAPTERS)
SAMPLE = """\
# Glossary

**Mean field**. See [a](a.ipynb).

**MUSIC**. See [a](a.ipynb).

**Score** (of an answer), **log posterior**. See [a](a.ipynb).

**Sparse**. See [a](a.ipynb).

**Sparse Bayesian learning**, **SBL**. See [a](a.ipynb).

**Student's t**. See [a](a.ipynb).
"""


def words(name):
    return re.findall(r"\w+", name.lower())


def test_the_entries_are_in_alphabetical_order_and_share_no_name():
    heads = [words(entry.names[0]) for entry in ENTRIES]
    assert heads and heads == sorted(heads)
    names = [tuple(words(name)) for entry in ENTRIES for name in entry.names]
    assert len(names) == len(set(names))


def test_the_page_that_teaches_a_term_uses_it():
    def is_used(entry):
        text = markdown(next(CHAPTERS.glob(f"{entry.pages[0]}.*")))
        return any(re.search(spellings(name), text) for name in entry.names)

    assert [(entry.names, entry.pages[0]) for entry in ENTRIES if not is_used(entry)] == []


@pytest.mark.parametrize(
    ("page", "text", "linked"),
    [
        ("a", "Mean-field, or mean field", ["Mean-field"]),
        ("a", "two mean\nfields", ["mean\nfields"]),
        ("a", "music and MUSIC", ["MUSIC"]),
        ("a", "sparse Bayesian learning (SBL) is sparse", ["sparse Bayesian learning", "sparse"]),
        ("a", "sparsely, non-sparse, Student’s test", []),
        ("a", "Student’s t", ["Student’s t"]),
        ("a", "the score, or log posterior", ["score"]),
        ("b", "the score, or log posterior", ["log posterior"]),
    ],
)
def test_only_the_first_use_of_an_entry_is_found(tmp_path, page, text, linked):
    (tmp_path / "glossary.md").write_text(SAMPLE, "utf-8")
    uses = FirstUses(read_entries(tmp_path), page)
    assert [text[use.start : use.end] for use in uses.mentions(text)] == linked
    assert list(uses.mentions(text)) == []


def test_a_book_without_a_glossary_has_no_terms(tmp_path):
    assert list(FirstUses(read_entries(tmp_path), "a").mentions("Any text.")) == []


@pytest.mark.parametrize("entry", ["**Prior**. No link.", "**Prior** is [a](a.ipynb)."])
def test_a_malformed_entry_is_named(tmp_path, entry):
    (tmp_path / "glossary.md").write_text(entry)
    with pytest.raises(ValueError, match=r"must open .*Prior"):
        read_entries(tmp_path)
