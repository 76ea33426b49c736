"""A pytest plugin that has nbval run a cell as Jupyter does.

nbval keeps cells out of IPython's history, which is where IPython looks for a closing semicolon.
"""

import os
import tempfile

import pytest
from nbval.kernel import RunningKernel


def _execute_with_history(self: RunningKernel, source: str, allow_stdin: bool = False) -> str:
    return self.kc.execute(source, allow_stdin=allow_stdin, stop_on_error=False)


def pytest_configure(config: pytest.Config) -> None:
    RunningKernel.execute_cell_input = _execute_with_history
    # A history file for each process, so that parallel kernels do not wait on one lock.
    profile = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
    config.add_cleanup(profile.cleanup)
    os.environ["IPYTHONDIR"] = profile.name
