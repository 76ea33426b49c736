"""The built book's search, opened from file://."""

import re

import pytest
from built_book import BOOK, is_broken
from playwright.sync_api import expect

from tools import CHAPTERS
from tools.glossary import read_entries

ENTRIES = read_entries(CHAPTERS)
expect.set_options(timeout=30_000)

# Each result's address and snippet. One load of the page serves many queries.
RESULTS = """query => {
    const results = document.getElementById("search-results");
    if (query) {
        results.replaceChildren();
        Search.performSearch(query);
    }
    return [...results.querySelectorAll("li")]
        .map(li => [li.querySelector("a").href, li.querySelector(".context")?.textContent ?? ""]);
}"""


@pytest.fixture
def search(desktop):
    desktop.goto(f"{(BOOK / 'search.html').as_uri()}?q=signal")
    expect(desktop.locator("#search-results li").first).to_be_visible()
    return lambda query: desktop.evaluate(RESULTS, query)


@pytest.mark.parametrize(
    ("query", "place"),
    [
        ("OMP", "map.html"),
        ("mean field", "03-variational-bayes.html"),
        ("indicator", "07-update-z.html"),
        ("noise precision", "06-update-gamma.html"),
        ("BP-RBCS", "09-loop.html#algorithm-9-1"),
        # The glossary has none of these.
        ("Jensen's inequality", "08-update-pi.html"),
        ("common random numbers", "11-success-rates.html"),
        ("bp_rbcs", "api.html#rbcs.bp_rbcs"),
    ],
)
def test_a_typed_query_finds_its_place_among_the_first_three(phone, query, place):
    phone.goto((BOOK / "search.html").as_uri())
    field = phone.locator("main input[type=search]")
    field.fill(query)
    field.press("Enter")
    expect(phone.locator("#search-results .context .highlighted").first).to_be_visible()
    assert any(place in url for url, _ in phone.evaluate(RESULTS)[:3])
    assert phone.locator("html").evaluate("e => e.scrollWidth - e.clientWidth") == 0


def test_every_glossary_term_finds_its_chapter_and_its_entry_among_the_first_three(search):
    missed = []
    for entry in ENTRIES:
        for name in entry.names:
            first = " ".join(url for url, _ in search(name)[:3])
            places = f"/{entry.pages[0]}.html", f"/glossary.html#{entry.anchor}"
            missed += [(name, place) for place in places if place not in first]
    assert ENTRIES
    assert missed == []


def test_every_glossary_term_gets_readable_snippets_and_sound_links(search):
    results = [result for entry in ENTRIES for result in search(entry.names[0])]
    assert [url for url, snippet in results if not snippet and "api.html" not in url] == []
    raw = re.compile(r"\\[A-Za-z(\[]|\$|[_^]\{|\.ipynb")
    assert {snippet for _, snippet in results if raw.search(snippet)} == set()
    assert [url for url in {url for url, _ in results} if is_broken(url)] == []


def test_a_term_is_not_found_inside_longer_words(search):
    snippets = [snippet for _, snippet in search("OMP")]
    assert len(snippets) > 3
    assert all(re.search(r"(?i)\bOMP\b|orthogonal matching pursuit", text) for text in snippets)


def test_an_odd_query_ends_the_search(desktop, search):
    for query in " ", "?!", "the", "qqqqq", "<b>x</b> (", "constructor":
        search(query)
        expect(desktop.locator("#search-results h2")).to_have_text("Search Results")
