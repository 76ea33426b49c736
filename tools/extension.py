"""The Sphinx extension that turns plain notebooks into the book's pages."""

import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import nbformat
from docutils import nodes
from nbclient.exceptions import CellExecutionError
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.environment import BuildEnvironment
from sphinx.errors import ConfigError
from sphinx.util import logging

from tools import api_page, linking, notebooks, search
from tools.execution import execute, plain_text
from tools.folding import fold_plumbing
from tools.references import CHAPTER_NUMBER
from tools.repository import repository_url, with_address, write_address

MAX_KERNELS = 4
logger = logging.getLogger(__name__)
_executed: dict[str, str] = {}


def add_buttons(app: Sphinx, config: Config) -> None:
    try:
        url = repository_url(Path(app.srcdir))
    except ValueError as error:
        raise ConfigError(str(error)) from None
    if url:
        options = config.html_theme_options
        options.update(repository_url=url, use_repository_button=True)
        options["launch_buttons"]["binderhub_url"] = "https://mybinder.org"
        if url.startswith("https://github.com/"):  # Colab opens notebooks from no other host
            options["launch_buttons"]["colab_url"] = "https://colab.research.google.com"


def outdate_everything(app: Sphinx, env: BuildEnvironment, *_changes: set[str]) -> list[str]:
    """Sphinx cannot see that a chapter depends on the package."""
    return sorted(env.found_docs)


def execute_chapters(app: Sphinx, env: BuildEnvironment, docnames: list[str]) -> None:
    paths = {name: Path(env.doc2path(name)) for name in docnames}
    books = {name: notebooks.read(path) for name, path in paths.items() if path.suffix == ".ipynb"}
    with ThreadPoolExecutor(min(MAX_KERNELS, os.cpu_count() or 1)) as pool:
        runs = {name: pool.submit(execute, book, static=True) for name, book in books.items()}
        try:
            for name, run in runs.items():
                try:
                    run.result()
                    logger.info(f"executed {name}")
                except CellExecutionError as error:
                    logger.warning(plain_text(error), location=name)
        finally:
            pool.shutdown(cancel_futures=True)
    for name, book in books.items():
        for output in (output for cell in book.cells for output in cell.get("outputs", [])):
            if output.get("name") == "stderr":
                logger.warning(f"a cell wrote to stderr: {output.text}", location=name)
        fold_plumbing(book)
        _executed[name] = nbformat.writes(book)


def use_executed(app: Sphinx, docname: str, source: list[str]) -> None:
    source[0] = _executed.pop(docname, source[0])
    if url := repository_url(Path(app.srcdir)):
        source[0] = with_address(source[0], url)


def address_downloads(app: Sphinx, error: Exception | None) -> None:
    if url := repository_url(Path(app.srcdir)):
        write_address(Path(app.outdir).rglob("*.ipynb"), url)


def fold_solutions(app: Sphinx, doctree: nodes.document) -> None:
    for section in list(doctree.findall(nodes.section)):
        if section[0].astext() == "Solution":
            opening = '<details class="solution"><summary>Solution</summary>'
            body = section.children[1:]
            folded = [_html(opening), *body, _html("</details>")]
            section.replace_self(nodes.container("", *folded))


def number_sections(app: Sphinx, doctree: nodes.document) -> None:
    """Number from the chapter's title: Sphinx would count the pages, and some have no number."""
    chapter = doctree.next_node(nodes.section)
    if chapter and (number := CHAPTER_NUMBER.match(chapter[0].astext())):
        sections = [child for child in chapter if isinstance(child, nodes.section)]
        for count, section in enumerate(sections, start=1):
            label = nodes.inline("", f"{number[1]}.{count} ", classes=["section-number"])
            section[0].insert(0, label)


def keep_maths_as_written(app: Sphinx, doctree: nodes.document) -> None:
    """Sphinx would wrap several lines in a `split` environment, where a tag is an error."""
    for block in doctree.findall(nodes.math_block):
        if not block.get("nowrap"):
            block[:] = [nodes.Text(rf"\[{block.astext()}\]")]
            block["nowrap"] = True


def offer_downloads(app: Sphinx, doctree: nodes.document) -> None:
    """Make a link to a notebook that is not a page, such as an assignment, a download."""
    for link in list(doctree.findall(addnodes.pending_xref)):
        target = link["reftarget"]
        if link["reftype"] != "myst" or target in app.env.found_docs:
            continue
        for name in (f"{target}.ipynb", f"{target}.md"):
            if Path(app.srcdir, name).is_file():
                download = addnodes.download_reference("", "", *link.children, reftarget=f"/{name}")
                link.replace_self(download)
                break


def drop_thebe(app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    """Jupyter Book adds this unused extension's script twice, which is an error on every page."""
    scripts = context["script_files"]
    scripts[:] = [js for js in scripts if "thebe" not in f"{js.filename}{js.attributes}"]


def drop_icon_script(app: Sphinx, error: Exception | None) -> None:
    """Save every page 1.5 MB: the theme ships its icons as a font too."""
    script = Path(app.outdir, "_static/scripts/fontawesome.js")
    if script.exists():
        script.write_text("")


def _html(text: str) -> nodes.raw:
    return nodes.raw("", text, format="html")


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("config-inited", add_buttons)
    app.connect("config-inited", linking.find_bibliographies)
    app.connect("env-get-outdated", outdate_everything)
    app.connect("env-before-read-docs", execute_chapters)
    app.connect("source-read", use_executed)
    app.connect("html-page-context", drop_thebe, priority=400)
    app.connect("html-page-context", linking.add_previews)
    app.connect("html-page-context", search.add_scripts)
    app.connect("build-finished", search.write_script)
    app.connect("build-finished", drop_icon_script)
    app.connect("build-finished", address_downloads)
    app.connect("autodoc-process-docstring", api_page.escape_moduli, priority=400)
    app.connect("doctree-resolved", linking.anchor_sources)
    app.connect("doctree-resolved", search.collect_passages)
    for rewrite in (
        linking.link_references,
        api_page.fill_index,
        number_sections,
        fold_solutions,
        keep_maths_as_written,
        offer_downloads,
    ):
        # Before Sphinx collects the page's contents and downloads, at priority 500.
        app.connect("doctree-read", rewrite, priority=400)
    return {"parallel_read_safe": False}
