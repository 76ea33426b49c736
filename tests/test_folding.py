"""What a page shows of each cell, and what it folds."""

import pytest
from nbformat.v4 import new_code_cell, new_notebook, new_output

from tools.folding import fold_plumbing

FIGURE = new_output("display_data", {"text/html": "<img>"})
TEXT = new_output("stream", name="stdout", text="1")


def page(source, outputs, tags=()):
    notebook = new_notebook(cells=[new_code_cell(source, outputs=outputs)])
    notebook.cells[0].metadata["tags"] = list(tags)
    fold_plumbing(notebook)
    return [(c.source, "hide-input" in c.metadata["tags"], c.outputs) for c in notebook.cells]


@pytest.mark.parametrize(
    ("source", "outputs", "folded"),
    [
        ("import numpy\nfrom rbcs import sbl", [], True),
        ("from rbcs import sbl\nshow_source(sbl)", [TEXT], True),
        ("from m import plot_it\nplot_it(x)", [FIGURE], True),
        ("def draw(n):\n    return plot_it(n)\nexplore(draw, n=c)", [FIGURE], True),
        ("import numpy\nx = 1", [], False),
        ("def draw(n):\n    return plot_it(n)\nx = 1", [], False),
        ("plot_it(x)\nprint(x)", [TEXT, FIGURE], False),
        ("%time plot_it(x)", [FIGURE], False),
    ],
)
def test_a_whole_cell(source, outputs, folded):
    assert page(source, outputs) == [(source, folded, outputs)]


def test_a_computation_stays_open_above_its_folded_plot():
    assert page("print(x)\n\n# why\nfig, ax = figure('A line.', 2)", [TEXT, FIGURE]) == [
        ("print(x)", False, [TEXT]),
        ('# why\nfig, ax = figure("…", 2)', True, [FIGURE]),
    ]


@pytest.mark.parametrize(
    ("source", "shown"),
    [
        ('alt = (\n    "γ is "\n    "large."\n)\nfigure(alt)', 'alt = "…"\nfigure(alt)'),
        ('γ = figure(f"Size {γ}.", 2)', 'γ = figure("…", 2)'),
        ('plot_it(x, alt="A line.")', 'plot_it(x, alt="…")'),
        ('plot_it("A title", x)', 'plot_it("A title", x)'),
    ],
)
def test_alt_text_is_not_shown_even_in_a_cell_kept_open(source, shown):
    assert page(source, [FIGURE], tags=["show-input"]) == [(shown, False, [FIGURE])]


@pytest.mark.parametrize(
    ("source", "prompt"),
    [
        ("import numpy", "Show the imports"),
        ("from m import plot_it\nplot_it(x)", "Show the imports and the code"),
        ("plot_it(x)", None),
    ],
)
def test_a_fold_that_holds_imports_says_so(source, prompt):
    notebook = new_notebook(cells=[new_code_cell(source, outputs=[FIGURE])])
    fold_plumbing(notebook)
    assert notebook.cells[0].metadata.get("mystnb", {}).get("code_prompt_show") == prompt
