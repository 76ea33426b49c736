"""Show a function from its source, so that the code a chapter prints is the code that runs."""

import inspect
import re
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

# From a docstring's first underlined heading, such as "Parameters", to its closing quotes.
_REFERENCE_SECTIONS = re.compile(r'\n\n +[A-Z][\w ]+\n +-{3,}\n.*?(?=\n *""")', re.DOTALL)
_LONE_SUMMARY = re.compile(r'("""(?:(?!""").)+)\n *"""')


@dataclass(frozen=True, repr=False)
class Listing:
    """Python source, which a notebook highlights in the colours of its theme."""

    text: str

    def __repr__(self) -> str:
        return self.text

    def _repr_markdown_(self) -> str:
        return f"```python\n{self.text}\n```"


def show_source(*functions: Callable[..., Any]) -> Listing:
    """Return the source of functions or classes, to be shown as the last line of a cell.

    The docstrings' reference sections (Parameters, Returns and so on) are left out.
    """
    sources = [textwrap.dedent(inspect.getsource(function)) for function in functions]
    text = _REFERENCE_SECTIONS.sub("", "\n\n".join(sources))
    return Listing(_LONE_SUMMARY.sub(r'\1"""', text).rstrip())
