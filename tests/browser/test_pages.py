"""Every page of the built book, opened from file://."""

import itertools
import re

import pytest
import yaml
from built_book import BOOK, is_broken, local_file
from playwright.sync_api import expect

from tools import ROOT
from tools.browser import PHONE, open_page, unfold

REDIRECTS = yaml.safe_load((ROOT / "_config.yml").read_bytes())["sphinx"]["config"]["redirects"]
PAGES = sorted({*BOOK.glob("[!_]*/*.html")} - {BOOK / f"{old}.html" for old in REDIRECTS})
assert PAGES, f"{BOOK} holds no book: run `make book`"
EXPLORER_PAGES = [path for path in PAGES if 'class="rbcs-explorer"' in path.read_text("utf-8")]
EXTRA_PAGES = [BOOK / "search.html", BOOK / "genindex.html"]
MAX_PAGE_BYTES = 3_000_000
expect.set_options(timeout=30_000)

# Text outside code and typeset maths, where a dollar sign or a TeX command is a mistake.
PROSE = """article => {
    const copy = article.cloneNode(true);
    const skipped = "pre, code, .sig, .field-list strong, script, style, .math";
    copy.querySelectorAll(skipped).forEach(e => e.remove());
    return copy.textContent;
}"""

# Inline maths must be whole. A display may scroll, if a shadow says so and its number is in view.
CLIPPED_MATHS = """async article => {
    for (let frame = 0; frame < 4; frame++) await new Promise(requestAnimationFrame);
    const right = e => e.getBoundingClientRect().right;
    const isCut = maths => {
        if (maths.matches("span")) {
            const end = Math.max(...[...maths.querySelectorAll("mjx-math > *")].map(right));
            const boxes = [maths, maths.closest("td, th"), maths.closest("table")?.parentNode];
            const start = maths.getBoundingClientRect().left;
            return boxes.some(box => box && start < right(box) && end > right(box) + 2);
        }
        const scrolls = maths.scrollWidth > maths.clientWidth + 1;
        if (scrolls && getComputedStyle(maths).backgroundImage === "none") return true;
        const number = maths.querySelector("mjx-labels mjx-mtd");
        if (!number) return false;
        if (number.checkVisibility()) return right(number) > right(maths) + 2;
        return !/\\(.+\\)/.test(getComputedStyle(maths, "::after").content);
    };
    return [...article.querySelectorAll(".math:not(.preview *)")]
        .filter(isCut).map(maths => maths.id || maths.textContent);
}"""


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.stem)


@each(PAGES + EXTRA_PAGES)
def test_page_is_whole(desktop, path):
    faults, loaded = [], set()
    desktop.on("pageerror", lambda error: faults.append(error.message))
    desktop.on("requestfailed", lambda request: faults.append(request.url))
    desktop.on("requestfinished", lambda request: loaded.add(request.url))
    open_page(desktop, path.as_uri())
    assert desktop.locator("details.solution[open]").count() == 0
    unfold(desktop)
    assert faults == []

    # MathJax shows a syntax error in a box, and an unknown command in red.
    errors = desktop.locator("mjx-merror, mjx-mtext[style*='red'], .math:not(:has(mjx-container))")
    assert errors.evaluate_all("all => all.map(e => e.closest('.math').textContent)") == []
    prose = desktop.locator("main").evaluate(PROSE)
    assert re.findall(r".{0,30}(?:\$|\\[a-z]{2,}|\*\*\w).{0,30}", prose) == []

    links = desktop.locator("a[href]").evaluate_all("all => all.map(a => a.href)")
    assert [url for url in set(links) if url.startswith("file:") and is_broken(url)] == []
    unseen = "all => all.filter(i => !i.naturalWidth || !i.alt).map(i => i.src.slice(0, 80))"
    assert desktop.locator("article img").evaluate_all(unseen) == []

    files = [local_file(url) for url in loaded if url.startswith("file:") and "mathjax" not in url]
    assert sum(file.stat().st_size for file in files) < MAX_PAGE_BYTES


@each(PAGES)
def test_page_on_a_phone(phone, path):
    open_page(phone, path.as_uri())
    unfold(phone)
    overflow = "e => e.scrollWidth - e.clientWidth"
    assert phone.locator("html").evaluate(overflow) == 0
    assert phone.locator(".bd-article-container").evaluate(overflow) == 0

    phone.locator("button.primary-toggle:visible").tap()
    entry = phone.locator(".bd-sidebar-primary nav a.reference:visible").last
    target = entry.evaluate("a => a.href")
    entry.tap()
    expect(phone).to_have_url(target)


@each(PAGES)
@pytest.mark.parametrize("width", [390, 1280])
def test_no_maths_is_cut_without_a_cue(desktop, path, width):
    desktop.set_viewport_size({"width": width, "height": 800})
    open_page(desktop, path.as_uri())
    unfold(desktop)
    assert desktop.locator("article").evaluate(CLIPPED_MATHS) == []


@each(PAGES)
def test_search_finds_the_page_by_its_title(desktop, path):
    desktop.goto(path.as_uri())
    title = desktop.locator("article h1").first.text_content()
    desktop.locator("button.search-button__button:visible").first.click()
    field = desktop.locator("input[type=search]:visible")
    field.fill(max(re.findall("[A-Za-z]+", title), key=len))
    field.press("Enter")
    desktop.wait_for_url(re.compile(r"search\.html"))
    expect(desktop.locator(f"#search-results a[href*='{path.name}']").first).to_be_visible()


@each(EXPLORER_PAGES)
def test_every_control_changes_its_picture_by_keyboard(desktop, path):
    open_page(desktop, path.as_uri())
    unfold(desktop)
    for explorer in desktop.locator(".rbcs-explorer").all():
        image = explorer.locator("img")
        for label in explorer.locator("label").all():
            name = label.locator("span").inner_text()
            assert name
            field = label.locator("input, select")
            field.press("Home")
            pictures, sizes = [], set()
            for _ in range(field.evaluate("f => f.options?.length ?? +f.max + 1")):
                image.evaluate("i => i.decode()")
                pictures.append(image.get_attribute("src"))
                sizes.add(image.evaluate("i => `${i.naturalWidth} ${i.naturalHeight}`"))
                field.press(field.evaluate("f => f.options ? 'ArrowDown' : 'ArrowRight'"))
            assert len(set(pictures)) == len(pictures), f"two values of {name!r} look the same"
            assert len(sizes) == 1
    assert desktop.url == path.as_uri()


@each(EXPLORER_PAGES)
def test_every_slider_answers_a_finger(phone, path):
    open_page(phone, path.as_uri())
    unfold(phone)
    for explorer in phone.locator(".rbcs-explorer").all():
        for slider in explorer.locator("input").all():
            box = slider.bounding_box()
            assert box["width"] >= 100
            pictures = set()
            for x in (3, box["width"] - 3):
                slider.tap(position={"x": x, "y": box["height"] / 2})
                pictures.add(explorer.locator("img").get_attribute("src"))
            assert len(pictures) == 2


@each(PAGES)
def test_page_is_set_for_a_window_of_1300_pixels(desktop, path):
    desktop.set_viewport_size({"width": 1300, "height": 800})
    open_page(desktop, path.as_uri())
    unfold(desktop)
    clipped = """all => all.filter(e => e.scrollWidth > e.clientWidth + 1)
        .map(e => e.id || e.textContent.slice(0, 80))"""
    assert desktop.locator("article :is(pre, div.math):not(.preview *)").evaluate_all(clipped) == []

    styles = desktop.locator("article :is(h1, h2, h3, h4):visible").evaluate_all(
        """all => all.map(h => [h, getComputedStyle(h)])
            .map(([h, style]) => [h.tagName, parseFloat(style.fontSize), +style.fontWeight])"""
    )
    for above, below in itertools.pairwise(sorted(set(map(tuple, styles)))):
        assert below[1] < above[1] and below[2] <= above[2]


@pytest.mark.parametrize("approach", ["hover", "focus"])
def test_an_equation_of_another_page_shows_beside_its_link(desktop, approach):
    open_page(desktop, (BOOK / "chapters/09-loop.html").as_uri())
    link = desktop.locator("a.to-equation:not([href^='#']):visible").first
    preview = desktop.locator(f"#{link.get_attribute('aria-describedby')}")
    expect(preview).to_be_hidden()
    getattr(link, approach)()
    expect(preview.locator("mjx-container")).to_be_in_viewport(ratio=0.99)
    expect(preview).to_be_visible()
    desktop.keyboard.press("Escape")
    expect(preview).to_be_hidden()
    anchor = link.evaluate("a => a.hash")
    link.click()
    expect(desktop.locator(f"div.math{anchor}")).to_be_in_viewport()


@pytest.mark.parametrize(
    ("page", "target", "content"),
    [
        ("20-comparison", "figure-18-2", "img"),
        ("search-details", "algorithm-19-2", "ol"),
        ("search-details", "exercise-18-1", "mjx-container"),
        ("19-searching", "source-tipping2003", "em"),
        ("09-loop", "term-bp-rbcs", "strong"),
    ],
)
def test_every_other_kind_of_reference_has_a_preview(desktop, page, target, content):
    open_page(desktop, (BOOK / f"chapters/{page}.html").as_uri())
    shown = desktop.locator(f"#preview-{target} {content}").first
    expect(shown).to_be_hidden()
    desktop.locator(f"a[href$='#{target}']:visible").first.focus()
    expect(shown).to_be_visible()
    expect(shown).to_be_in_viewport(ratio=0.99)


def test_a_long_display_scrolls_from_end_to_end_on_a_phone(phone):
    open_page(phone, (BOOK / "chapters/04-update-x.html").as_uri())
    display = phone.locator("#equation-4-2")
    box, maths = display.bounding_box(), display.locator("mjx-math")
    assert maths.bounding_box()["x"] >= box["x"] - 1
    assert display.evaluate("e => { e.scrollLeft = e.scrollWidth; return e.scrollLeft }") > 0
    end = maths.bounding_box()
    assert end["x"] + end["width"] <= box["x"] + box["width"] + 1


def test_the_contents_drawer_closes_on_the_chosen_section(phone):
    open_page(phone, (BOOK / "chapters/18-scoring.html").as_uri())
    phone.locator("button.secondary-toggle:visible").tap()
    phone.locator("dialog[open] a[href='#summary']").tap()
    expect(phone.locator("dialog[open]")).to_have_count(0)
    expect(phone.locator("#summary h2")).to_be_in_viewport()


def test_an_example_is_copied_without_its_prompts_and_output(desktop):
    open_page(desktop, (BOOK / "chapters/api.html").as_uri())
    example = desktop.locator("div.highlight", has_text="fit.support, fit.outliers").first
    desktop.evaluate("addEventListener('copy', e => window.copied = e.target.value)")
    example.hover()
    example.locator("button.copybtn").click()
    lines = desktop.evaluate("window.copied").splitlines()
    assert lines[0].startswith("import") and lines[-1].startswith("fit.support")


def test_the_playground_shows_its_controls_and_its_score_on_one_phone_screen(phone):
    open_page(phone, (BOOK / "chapters/20-comparison.html").as_uri())
    explorer = phone.locator(".rbcs-explorer").first
    top, picture = explorer.bounding_box()["y"], explorer.locator("img").bounding_box()
    header = phone.locator(".bd-header-article").bounding_box()["height"]
    assert picture["y"] + picture["height"] - top <= PHONE["height"] - header


def test_the_summary_prints_on_one_sheet(desktop):
    open_page(desktop, (BOOK / "chapters/summary.html").as_uri())
    assert len(re.findall(rb"/Type\s*/Page\b", desktop.pdf(format="A4"))) == 1


def test_the_api_index_leads_to_an_entry_and_the_entry_to_its_source(desktop):
    open_page(desktop, (BOOK / "chapters/api.html").as_uri())
    entries = desktop.locator("section > dl.py > dt")
    assert desktop.locator(".api-index a").count() == entries.count()
    desktop.locator(".api-index a", has_text="Gamma").last.click()
    expect(desktop.locator("dt:target + dd")).to_contain_text("mean_log")
    desktop.locator("dt:target .viewcode-link").click()
    expect(desktop.locator(":target")).to_contain_text("class Gamma")


@pytest.mark.parametrize("old", REDIRECTS)
def test_a_released_address_leads_to_the_same_place_on_the_new_page(desktop, old):
    desktop.goto(f"{(BOOK / f'{old}.html').as_uri()}#exercises", wait_until="commit")
    expect(desktop).to_have_url(f"{(BOOK / 'chapters' / REDIRECTS[old]).as_uri()}#exercises")


def test_a_term_is_linked_once_and_leads_to_its_entry(phone):
    open_page(phone, (BOOK / "chapters/09-loop.html").as_uri())
    links = phone.locator("a.to-term")
    anchors = links.evaluate_all("all => all.map(a => a.hash)")
    assert len(anchors) == len(set(anchors))
    links.first.tap()
    expect(phone.locator(f"{anchors[0]}.glossary-entry:target")).to_be_in_viewport(ratio=0.99)
