"""The book's build, on a one-page book with the real configuration, and its one setting."""

import re
import shutil
import subprocess

import nbformat
import pytest

from tools import ROOT, notebooks, preview
from tools.repository import VARIABLE, repository_url

URL = "https://github.com/OWNER/NAME"
DRAFT = """\
# %% [markdown]
# 4. A prior

[Assignment](../assignments/task.ipynb)

Not `prior`, $prior$ or [prior](other.md), but **priors**, before another prior, and a firm
prior.

See (4.1), (M.1), [figure M.1](other.md), exercise 4.1, algorithm 4.1 and Tipping and
Faul (2003), but not `(4.1)` or the paper's (12). REMARK

> **Algorithm 4.1: a box.** Its step.

$$
\\begin{aligned} a \\\\ b \\end{aligned} \\tag{4.1}
$$

# %%
from rbcs.display import Control, explore, figure

explore(lambda n: figure(f"Frame {1 / n}.")[0], n=Control("n", VALUES))

# %% [markdown]
## Exercises
### Exercise 4.1: a name
#### Solution
Hidden.
## After
"""
OTHER = "# Unnumbered\n\n$$\nc = d \\tag{M.1}\n$$\n\n**Figure M.1.** Caption.\n"
GLOSSARY = """\
# Glossary

**Firm prior**. Worth $s$ readings. See [this](page.ipynb).

**Prior**. A belief. See [this](page.ipynb).
"""
SOURCE = "@misc{fast, author = {Tipping, M. and Faul, A.}, title = {Fast}, year = {2003}}"


def build(folder, values, remark=""):
    for name in ("chapters", "assignments"):
        (folder / name).mkdir()
    shutil.copytree(ROOT / "tools", folder / "tools")
    shutil.copy(ROOT / "_config.yml", folder)
    (folder / "chapters/any.bib").write_text(SOURCE)
    (folder / "chapters/other.md").write_text(OTHER)
    glossary = folder / "chapters/glossary.md"
    glossary.write_text(GLOSSARY)
    page = folder / "chapters/page.ipynb"
    draft = DRAFT.replace("VALUES", values).replace("REMARK", remark)
    notebook = notebooks.normalise(notebooks.from_draft(draft))
    for path in (page, folder / "assignments/task.ipynb", folder / "assignments/answers.ipynb"):
        nbformat.write(notebook, path)
    result = preview.build([page, glossary], folder, source=folder.resolve())
    return result, (folder / "_build/html/chapters/page.html").read_text("utf-8")


def test_a_published_page(tmp_path, monkeypatch):
    monkeypatch.setenv(VARIABLE, URL)
    result, page = build(tmp_path, "[1, 2]")
    assert result.returncode == 0, result.stderr
    assert "Frame 0.5." in page
    assert r"\tag{4.1}" in page
    assert "{split}" not in page
    assert "mybinder.org/v2/gh/OWNER/NAME/HEAD?urlpath=lab/tree/chapters/page.ipynb" in page
    assert "colab.research.google.com/github/OWNER/NAME/blob/HEAD/chapters/page.ipynb" in page
    assert f'href="{URL}"' in page
    assert "find_spec" not in page
    for download in (tmp_path / "_build/html").rglob("*.ipynb"):
        assert f"%pip install git+{URL}" in notebooks.read(download).cells[0].source
    folded = page.split('<details class="solution">')[1].split("</details>")[0]
    assert "Hidden." in folded
    assert "After" not in folded
    shipped = {path.name for path in (tmp_path / "_build/html").rglob("*.ipynb")}
    assert shipped == {"page.ipynb", "task.ipynb"}

    assert re.findall(r'<a class="to-[^"]*" href="([^"]*)"[^>]*>([^<]*)', page) == [
        ("glossary.html#term-prior", "priors"),
        ("glossary.html#term-firm-prior", "firm\nprior"),
        ("#equation-4-1", "(4.1)"),
        ("other.html#equation-m-1", "(M.1)"),
        ("other.html#figure-m-1", "figure M.1"),
        ("#exercise-4-1", "exercise 4.1"),
        ("#algorithm-4-1", "algorithm 4.1"),
        ("bibliography.html#source-fast", "Tipping and\nFaul (2003)"),
    ]
    for anchor in ("equation-4-1", "exercise-4-1", "exercise-4-1-a-name", "algorithm-4-1", "after"):
        assert f'id="{anchor}"' in page
    assert 'id="term-firm-prior"' in (tmp_path / "_build/html/chapters/glossary.html").read_text(
        "utf-8"
    )
    assert "A belief." in page.split('id="preview-term-prior"')[1]
    assert "c = d" in page.split('id="preview-equation-m-1"')[1]
    assert "Caption." in page.split('id="preview-figure-m-1"')[1]
    assert "Hidden." not in page.split('id="preview-exercise-4-1"')[1]
    assert '<blockquote class="algorithm"' in page
    assert '<h2><span class="section-number">4.2 </span>After' in page
    assert "Show the imports and the code" in page


def test_a_reference_to_nothing_fails_the_build(tmp_path):
    result, _ = build(tmp_path, "[1, 2]", "Recall *(4.2)* and [Faul (2003)](other.md).")
    assert result.returncode != 0
    assert "equation 4.2 points nowhere" in result.stderr
    assert "source Faul (2003) points nowhere" in result.stderr


def test_an_error_in_a_frame_fails_the_build_and_no_address_means_no_buttons(tmp_path, monkeypatch):
    monkeypatch.delenv(VARIABLE, raising=False)
    result, page = build(tmp_path, "[1, 0]")
    assert result.returncode != 0
    assert "ZeroDivisionError" in result.stderr
    assert "mybinder" not in page
    assert "colab.research" not in page
    assert "github.com" not in page


@pytest.mark.parametrize(
    ("remote", "expected"),
    [
        (URL, URL),
        (f"{URL}.git", URL),
        ("git@github.com:OWNER/NAME.git", URL),
        ("ssh://git@github.com:22/OWNER/NAME.git", URL),
        ("https://user:token@github.com/OWNER/NAME/", URL),
        ("git@gitlab.com:OWNER/NAME.git", "https://gitlab.com/OWNER/NAME"),
        ("../another/clone", None),
        ("https://git.example.org/OWNER/NAME", None),
    ],
)
def test_the_address_comes_from_the_remote(tmp_path, monkeypatch, remote, expected):
    monkeypatch.delenv(VARIABLE, raising=False)
    subprocess.run(["git", "init", "--quiet"], cwd=tmp_path, check=True)
    subprocess.run(["git", "remote", "add", "origin", remote], cwd=tmp_path, check=True)
    assert repository_url(tmp_path) == expected
    monkeypatch.setenv(VARIABLE, "")
    assert repository_url(tmp_path) is None


def test_a_mistyped_setting_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv(VARIABLE, "OWNER/NAME")
    with pytest.raises(ValueError, match=VARIABLE):
        repository_url(tmp_path)
