"""Take imports, plotting and alt text out of the reading path of an executed notebook's page.

A cell that only imports or calls `show_source` is folded. In a cell that shows a figure, plotting
starts where `alt` is set or `figure`, `explore` or a `plot_...` function is called, and the rest is
folded unless it prints. The notebook itself is unchanged, so JupyterLab shows everything.
"""

import ast
import re
from contextlib import suppress

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell

FOLD, KEEP_OPEN = "hide-input", "show-input"
_MAKES_FIGURE = re.compile(r"figure|explore|plot_\w+")
_ELIDED = '"…"'  # still a string, so that code copied from the page runs


def fold_plumbing(notebook: NotebookNode) -> None:
    cells = []
    for cell in notebook.cells:
        if cell.cell_type == "code":
            with suppress(SyntaxError):  # a cell with an IPython magic stays as it is
                cell.source = _without_alt_text(cell.source)
                cells += _parts(cell)
                continue
        cells.append(cell)
    notebook.cells = cells


def _parts(cell: NotebookNode) -> list[NotebookNode]:
    """Return the cell open, or folded, or cut into its computation and its folded plotting."""
    tags, statements = cell.metadata.get("tags", []), ast.parse(cell.source).body
    if FOLD in tags or KEEP_OPEN in tags:
        return [cell]
    figures = [out for out in cell.outputs if "<img" in out.get("data", {}).get("text/html", "")]
    cut = _start_of_plotting(statements) if figures else len(statements)
    if all(map(_only_fetches, statements[:cut])):
        cell.metadata["tags"] = [*tags, FOLD]
        if any(map(_imports, statements)):  # a reader who copies the open cells needs these too
            held = "the imports" if all(map(_imports, statements)) else "the imports and the code"
            prompts = {"code_prompt_show": f"Show {held}", "code_prompt_hide": f"Hide {held}"}
            cell.metadata["mystnb"] = prompts
        return [cell]
    lines, end = cell.source.split("\n"), statements[cut - 1].end_lineno
    if cut == len(statements) or statements[cut].lineno == end:
        return [cell]
    cell.source, plotting = "\n".join(lines[:end]), "\n".join(lines[end:]).strip("\n")
    cell.outputs = [output for output in cell.outputs if output not in figures]
    return [cell, new_code_cell(plotting, outputs=figures, metadata={"tags": [*tags, FOLD]})]


def _start_of_plotting(statements: list[ast.stmt]) -> int:
    """Return where the figure is begun, or the end if something is printed from there on."""
    for k, statement in enumerate(statements):
        if _sets_alt(statement) or any(map(_MAKES_FIGURE.fullmatch, _called(statement))):
            prints = any("print" in _called(later) for later in statements[k:])
            return len(statements) if prints else k
    return len(statements)


def _only_fetches(statement: ast.stmt) -> bool:
    shows_source = isinstance(statement, ast.Expr) and _name(statement.value) == "show_source"
    return shows_source or _imports(statement)


def _imports(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Import | ast.ImportFrom)


def _without_alt_text(source: str) -> str:
    edits: dict[str | None, str] = {}
    for node in ast.walk(ast.parse(source)):
        if _sets_alt(node):
            edits[ast.get_source_segment(source, node)] = f"alt = {_ELIDED}"
        elif isinstance(node, ast.Call) and _MAKES_FIGURE.fullmatch(_name(node)):
            named = [keyword.value for keyword in node.keywords if keyword.arg == "alt"]
            for text in filter(_is_text, named or node.args[:1]):
                if ast.unparse(text)[:-1].endswith("."):  # a sentence, and so not a title
                    edits[ast.get_source_segment(source, text)] = _ELIDED
    for old, new in edits.items():
        source = source.replace(old, new) if old else source
    return source


def _sets_alt(node: ast.AST) -> bool:
    return (
        isinstance(node, ast.Assign)
        and ast.unparse(node.targets[0]) == "alt"
        and _is_text(node.value)
    )


def _is_text(node: ast.AST) -> bool:
    return isinstance(node, ast.JoinedStr) or (
        isinstance(node, ast.Constant) and isinstance(node.value, str)
    )


def _called(statement: ast.stmt) -> set[str]:
    return set(map(_name, ast.walk(statement)))


def _name(node: ast.AST) -> str:
    """Return the name of the plain function that a node calls, if it calls one."""
    return node.func.id if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) else ""
