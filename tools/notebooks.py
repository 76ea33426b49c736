"""The committed form of a chapter, and the plain-text draft from which one can be made."""

import hashlib
import re
from collections.abc import Iterator
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

SOLUTION_HEADING = "#### Solution"
FOLDED = "jp-MarkdownHeadingCollapsed"
WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "file_extension": ".py", "pygments_lexer": "ipython3"},
}


def read(path: Path) -> NotebookNode:
    return nbformat.read(path, as_version=4)


def from_draft(text: str) -> NotebookNode:
    """Parse cells that start with ``# %%`` or ``# %% [markdown]``, then any tags."""
    before, *parts = re.split(r"^# %%(.*)\n", text, flags=re.MULTILINE)
    if before.strip():
        raise ValueError("a draft must start with '# %%' or '# %% [markdown]'")
    cells = []
    for marker, source in zip(parts[::2], parts[1::2], strict=True):
        new_cell = new_markdown_cell if "[markdown]" in marker else new_code_cell
        tags = marker.replace("[markdown]", "").split()
        cells.append(new_cell(source.strip("\n"), metadata={"tags": tags}))
    return new_notebook(cells=cells)


def to_draft(notebook: NotebookNode) -> str:
    blocks = []
    for cell in notebook.cells:
        kind = ["[markdown]"] if cell.cell_type == "markdown" else []
        marker = " ".join(["# %%", *kind, *cell.metadata.get("tags", [])])
        blocks.append(f"{marker}\n{cell.source}\n")
    return "\n".join(blocks)


def normalise(notebook: NotebookNode) -> NotebookNode:
    """Fold the solutions, and drop all that depends on when or where the notebook ran."""
    cells = [part for cell in notebook.cells for part in _split(cell) if part.source.strip()]
    sources: list[str] = []
    for cell in cells:
        key = f"{sources.count(cell.source)} {cell.source}"
        sources.append(cell.source)
        cell.id = hashlib.sha256(key.encode()).hexdigest()[:8]
        tags = cell.metadata.get("tags")
        cell.metadata = {"tags": tags} if tags else {}
        if cell.source == SOLUTION_HEADING:
            cell.metadata[FOLDED] = True
        for output in cell.get("outputs", []):
            output.get("data", {}).pop(WIDGET_VIEW, None)
            if output.output_type == "error":
                output.traceback = [f"{output.ename}: {output.evalue}"]
    return new_notebook(cells=cells, metadata=METADATA)


def _split(cell: NotebookNode) -> Iterator[NotebookNode]:
    """JupyterLab folds whole cells, so sections start cells and "Solution" stands alone."""
    if cell.cell_type != "markdown":
        yield cell
        return
    lines: list[str] = []
    fenced = False
    for line in cell.source.splitlines():
        fenced ^= line.startswith("```")
        if (not fenced and re.match(r"#{2,4} ", line)) or lines == [SOLUTION_HEADING]:
            yield new_markdown_cell("\n".join(lines).strip("\n"), metadata=cell.metadata)
            lines = []
        lines.append(line.rstrip() if line.startswith("#") else line)
    yield new_markdown_cell("\n".join(lines).strip("\n"), metadata=cell.metadata)
