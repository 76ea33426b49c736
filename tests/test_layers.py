"""Imports in the package run one way."""

import ast
import subprocess
import sys

import pytest

from tools import ROOT

LAYERS = ["foundations", "updates", "solvers", "arrays", "experiments", "display"]
MODULES = sorted((ROOT / "rbcs").glob("*/**/*.py"))


def statements(node):
    """Walk a module. A result's `plot` method is the one place that may reach up to display."""
    for child in ast.iter_child_nodes(node):
        for_types = isinstance(child, ast.If) and ast.unparse(child.test) == "TYPE_CHECKING"
        if not for_types and not (isinstance(child, ast.FunctionDef) and child.name == "plot"):
            yield child
            yield from statements(child)


def imported_names(path):
    package = path.relative_to(ROOT).parts[:-1]
    for node in statements(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            module = node.module.split(".") if node.module else []
            yield from ([*base, *module, alias.name] for alias in node.names)


def test_every_module_is_in_a_layer():
    assert {path.relative_to(ROOT).parts[1] for path in MODULES} == set(LAYERS)
    assert [path.name for path in (ROOT / "rbcs").glob("*.py")] == ["__init__.py"]


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_a_layer_imports_only_from_below(layer):
    allowed = LAYERS[: LAYERS.index(layer) + 1]
    upward = [
        f"{path.name} imports {'.'.join(name)}"
        for path in (ROOT / "rbcs" / layer).rglob("*.py")
        for name in imported_names(path)
        if name[0] == "matplotlib" or (name[0] == "rbcs" and not set(name[1:2]) & set(allowed))
    ]
    assert upward == []


def test_importing_the_package_loads_no_plotting():
    code = "import sys, rbcs; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "rbcs.solvers" in loaded
    assert not {"matplotlib", "IPython", "rbcs.display", "dask"} & set(loaded)
