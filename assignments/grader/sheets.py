"""The two spreadsheets: marks.csv, which is output, and written.csv, which people fill in."""

import csv
import io
import re
from pathlib import Path

from assignments.grader import Refusal
from assignments.grader.marking import Result
from assignments.grader.text import read_text

_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_NOT_TEXT = re.compile(rf"[\W\d].*|true|false|{_MONTH}[\s./-]*\d[\d\s,./-]*", re.I | re.DOTALL)
_WRITTEN_COLUMNS = ["student", "file", "part", "out of", "mark", "comment", "note", "submission"]


def as_text(value: str) -> str:
    """Put an apostrophe before what a spreadsheet would take for a formula, number or date."""
    return f"'{value}" if _NOT_TEXT.fullmatch(value) else value


def number(value: float | None) -> str:
    return "" if value is None else f"{value:g}"


def write_marks(results: list[Result], path: Path) -> None:
    header = ["student", "assignment", "status", "code", "code out of", "written"]
    rows = [[*header, "written out of", "total", "total out of", "file", "notes"]]
    for result in results:
        each = result.submission
        figures = (*result.subtotal(written=False), *result.subtotal(True), *result.subtotal())
        words = as_text(each.file), as_text("; ".join(result.all_notes))
        rows.append(
            [as_text(each.student), each.assignment, result.status, *map(number, figures), *words]
        )
    _write(rows, path, ",")


class WrittenMarks:
    """Marks given by hand. Whatever a person entered stays in the file."""

    def __init__(self, path: Path) -> None:
        self._path, self._delimiter, self._columns = path, ",", _WRITTEN_COLUMNS
        self._rows: list[dict[str, str]] = []
        if path.exists():
            self._read()

    def apply(self, results: list[Result]) -> list[str]:
        """Copy the entered marks into the results; return a complaint for each unusable one."""
        complaints = []
        for row in filter(_filled, self._rows):
            where = f"{self._path}, {row['student']} {row['part']}"
            name = row["submission"].strip(), row["part"].strip().lower()
            marks = [
                mark
                for result in results
                for mark in result.marks
                if (result.submission.key, mark.part.lower()) == name
            ]
            if not marks:
                complaints.append(f"{where}: not used, as that file changed or has no such part")
            for mark in marks:
                mark.comment, entry = row["comment"].strip(), row["mark"].strip().replace(",", ".")
                if re.fullmatch(r"\d*\.?\d+", entry) and float(entry) <= mark.out_of:
                    mark.score, mark.message = float(entry), "marked by hand"
                elif entry:
                    mark.score, mark.message = None, "to be marked by hand"
                    complaints.append(f"{where}: {row['mark']!r} is not from 0 to {mark.out_of:g}")
        return complaints

    def write(self, results: list[Result]) -> None:
        """Add a row for each part that needs a person, and drop unused rows that are empty."""
        wanted = {}
        for result in results:
            each = result.submission
            for mark in (mark for mark in result.marks if mark.written or mark.score is None):
                values = [as_text(each.student), as_text(each.file), mark.part, number(mark.out_of)]
                values += ["", "", mark.message, each.key]
                wanted[each.key, mark.part] = dict(zip(_WRITTEN_COLUMNS, values, strict=True))
        present = [(row["submission"], row["part"]) for row in self._rows]
        rows = [
            row
            for row, name in zip(self._rows, present, strict=True)
            if name in wanted or _filled(row)
        ]
        rows += [row for name, row in wanted.items() if name not in present]
        if rows != self._rows or not self._path.exists():
            table = [[row.get(column, "") for column in self._columns] for row in rows]
            _write([self._columns, *table], self._path, self._delimiter)

    def _read(self) -> None:
        text = read_text(self._path)
        for self._delimiter in ",;\t":
            table = list(csv.reader(io.StringIO(text, newline=""), delimiter=self._delimiter))
            header, *body = [row for row in table if any(row)] or [[]]
            self._columns = [name.strip().lower() for name in header]
            if {"student", "part", "mark", "comment", "submission"} <= set(self._columns):
                break
        else:
            raise Refusal(f"{self._path} must start with the columns {', '.join(_WRITTEN_COLUMNS)}")
        seen = set()
        for values in body:
            if any(values[len(header) :]):
                raise Refusal(f"{self._path}: a row has more fields than the header: {values}")
            row = dict.fromkeys(self._columns, "") | dict(zip(self._columns, values, strict=False))
            if row["mark"].strip():
                if (name := (row["submission"].strip(), row["part"].strip().lower())) in seen:
                    raise Refusal(f"{self._path} has two marks for {row['student']} {row['part']}")
                seen.add(name)
            self._rows.append(row)


def _filled(row: dict[str, str]) -> bool:
    return bool(row["mark"].strip() or row["comment"].strip())


def _write(rows: list[list[str]], path: Path, delimiter: str) -> None:
    # Excel needs the byte-order mark to read accents. The rename leaves no half-written file.
    partial = path.with_suffix(".partial")
    with partial.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file, delimiter=delimiter, quoting=csv.QUOTE_ALL).writerows(rows)
    partial.replace(path)
