"""The plain-text form of a sweep, which docs/sweeps.md specifies."""

import csv
import io
import itertools
import json
import os
import re
import shutil
import uuid
from pathlib import Path
from typing import Any

import numpy as np

from rbcs.experiments.results import Sweep
from rbcs.foundations.checks import as_count
from rbcs.foundations.numeric import Array

FORMAT = 1
_END = "# end"
_SETTINGS = {
    "seed": int,
    "trials": int,
    "problem": dict,
    "points": list,
    "methods": dict,
    "metrics": list,
    "made_with": dict,
}


def load_sweep(path: str | os.PathLike[str], *, partial: bool = False) -> Sweep:
    """Read a file written by `sweep`. An unfinished one is refused unless `partial` is true."""
    path = Path(path).expanduser()
    try:
        result = _parse(_decode(path.read_bytes()))
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path} cannot be read as a sweep: {error}") from None
    if not (partial or result.done.all()):
        raise ValueError(
            f"{path} holds {result.done.sum()} of its {result.done.size} trials: run the sweep "
            "again to finish it, or pass partial=True"
        )
    return result


def write_sweep(result: Sweep, path: Path) -> None:
    """Replace the file in one step, so that a crash leaves either the old one or the new."""
    lines = [f"# rbcs sweep format: {FORMAT}\n"]
    lines += [f"# {name}: {json.dumps(getattr(result, name))}\n" for name in _SETTINGS]
    heading = io.StringIO()
    csv.writer(heading, lineterminator="\n").writerow(_columns(result))
    lines.append(heading.getvalue())
    for point, trial in np.argwhere(result.done).tolist():
        lines.append(format_row(point, trial, result.scores[point, trial]))
    if result.done.all():
        lines.append(_END + "\n")
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("w", encoding="utf-8", newline="\n") as file:
            file.writelines(lines)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def format_row(point: int, trial: int, scores: Array) -> str:
    """Return one trial's line, in the fewest digits that read back as the same numbers."""
    numbers = (repr(score).removesuffix(".0") for score in scores.ravel().tolist())
    return f"{point},{trial},{','.join(numbers)}\n"


def _columns(result: Sweep) -> list[str]:
    scores = [f"{method}.{metric}" for method in result.methods for metric in result.metrics]
    return ["point", "trial", *scores]


def _decode(content: bytes) -> list[str]:
    """Return the whole lines: an unterminated last one is a write that was cut short."""
    is_utf16 = content[:2] in (b"\xff\xfe", b"\xfe\xff")
    try:
        text = content.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        raise ValueError(f"it is not UTF-8 text ({error}); save it as UTF-8") from None
    return [line.strip() for line in re.split(r"\r*\n|\r", text)[:-1]]


def _parse(lines: list[str]) -> Sweep:
    """Read lines as written, or as a spreadsheet saves them: quoted, padded, with ; or tabs."""
    start, delimiter = _find_heading(lines)
    result = Sweep.blank(**_settings(lines[:start], delimiter))
    columns, found = _columns(result), _cells(lines[start], delimiter)
    if sorted(found) != sorted(columns):
        raise ValueError(f"line {start + 1} must name the columns {columns}, but has {found}")
    order = [found.index(column) for column in columns]
    for number, line in enumerate(lines[start + 1 :], start + 2):
        cells = _cells(line, delimiter)
        if cells and not cells[0].startswith("#"):
            try:
                _store(result, cells, order)
            except ValueError as error:
                raise ValueError(
                    f"line {number}, {line[:80]!r}, is damaged ({error}). Delete the line and run "
                    "the sweep again to recompute it"
                ) from None
    return result


def _find_heading(lines: list[str]) -> tuple[int, str]:
    """Return the index of the line that names the columns, and its delimiter."""
    for (index, line), delimiter in itertools.product(enumerate(lines), ",;\t"):
        if not line.startswith("#") and {"point", "trial"} <= set(_cells(line, delimiter)):
            return index, delimiter
    raise ValueError("it has no row that names the columns 'point' and 'trial'")


def _cells(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    while cells and not cells[-1].strip():
        cells.pop()
    return [cell.strip() for cell in cells]


def _settings(lines: list[str], delimiter: str) -> dict[str, Any]:
    texts = {}
    for line in lines:
        if line.startswith('"'):
            line = ",".join(next(csv.reader([line], delimiter=delimiter)))
        if entry := re.fullmatch(r"# *([\w ]+): *(.*?)[,;\s]*", line):
            texts[entry[1]] = entry[2]
    if "rbcs sweep format" not in texts:
        raise ValueError(f"it has no line '# rbcs sweep format: {FORMAT}'")
    if (version := texts["rbcs sweep format"]) != str(FORMAT):
        raise ValueError(f"its format is {version}, and this version of rbcs reads {FORMAT}")
    settings: dict[str, Any] = {}
    for name, kind in _SETTINGS.items():
        try:
            settings[name] = json.loads(texts[name])
        except (KeyError, ValueError):
            raise ValueError(f"its line '# {name}:' is missing or is not valid JSON") from None
        if not isinstance(settings[name], kind):
            raise ValueError(f"its line '# {name}:' must hold a JSON {kind.__name__}")
    as_count("its number of trials", settings["trials"])
    described = [settings["problem"].get("options"), *settings["points"]]
    if not all(isinstance(each, dict) for each in described):
        raise ValueError("its points, and its problem's options, must be JSON objects")
    return settings


def _store(result: Sweep, cells: list[str], order: list[int]) -> None:
    if len(cells) != len(order):
        raise ValueError(f"{len(cells)} values instead of {len(order)}")
    # Scores have no thousands separator, so a comma inside one is a spreadsheet's decimal mark.
    first, second, *scores = (float(cells[index].replace(",", ".")) for index in order)
    whole = first.is_integer() and second.is_integer()
    if not (whole and 0 <= first < len(result.points) and 0 <= second < result.trials):
        raise ValueError("no such point or trial")
    point, trial = int(first), int(second)
    slot = result.scores[point, trial].reshape(-1)
    if result.done[point, trial] and not np.array_equal(slot, scores, equal_nan=True):
        raise ValueError("an earlier line gives this trial other scores")
    slot[:], result.done[point, trial] = scores, True
