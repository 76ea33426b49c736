"""Grade a folder. One submission's failure never reaches another."""

import hashlib
import json
import sys
from dataclasses import asdict
from functools import cache
from pathlib import Path

import joblib

from assignments.grader import FOLDER, Refusal, feedback, recordings, sheets
from assignments.grader.marking import Mark, Result, mark
from assignments.grader.submission import Submission, collect

MAX_WORKERS = 4


def grade(folder: Path, output: Path, cell_seconds: float, workers: int = 0) -> list[Result]:
    """Write marks.csv, written.csv and feedback/ into `output`, and return the results."""
    if output.resolve().is_relative_to(folder.resolve()):
        raise Refusal(f"{output} is inside {folder}, which is never written to: choose another")
    if not cell_seconds > 0:
        raise Refusal(f"the time limit of a cell must be positive, but is {cell_seconds}")
    secret, submissions = recordings.course_secret(), collect(folder)
    sheets.WrittenMarks(output / "written.csv")  # refuse a damaged sheet before the long part
    (output / ".cache").mkdir(parents=True, exist_ok=True)

    jobs = (joblib.delayed(_result)(each, secret, cell_seconds, output) for each in submissions)
    workers = workers or min(joblib.cpu_count(), MAX_WORKERS)
    results = []
    for result in joblib.Parallel(workers, prefer="threads", return_as="generator")(jobs):
        results.append(result)
        code, out_of = map(sheets.number, result.subtotal(written=False))
        outcome = result.submission.problem or f"code {code or '?'} of {out_of}"
        print(f"[{len(results)}/{len(submissions)}] {result.submission.file}: {outcome}")

    # Read again, since marks may have been entered while the notebooks ran.
    written = sheets.WrittenMarks(output / "written.csv")
    for complaint in written.apply(results):
        print(f"warning: {complaint}", file=sys.stderr)
    written.write(results)
    sheets.write_marks(results, output / "marks.csv")
    feedback.write_pages(results, output / "feedback")
    return results


def _result(each: Submission, secret: str | None, cell_seconds: float, output: Path) -> Result:
    """Mark a submission, or recall the marks that the same code gave the same file."""
    if each.problem:
        return Result(each)
    inputs = repr((each.key, each.assignment, secret, cell_seconds, _grader_digest()))
    saved = output / ".cache" / f"{hashlib.sha256(inputs.encode()).hexdigest()}.json"
    try:
        marks, notes = json.loads(saved.read_text("utf-8"))
        return Result(each, [Mark(**fields) for fields in marks], notes)
    except (OSError, ValueError):
        pass
    try:
        result = mark(each, secret, cell_seconds)
    except Exception as error:
        each.problem = f"the grader failed on it ({type(error).__name__}: {error})"
        return Result(each)
    saved.write_text(json.dumps([list(map(asdict, result.marks)), result.notes]), "utf-8")
    return result


@cache
def _grader_digest() -> str:
    files = [*FOLDER.glob("source/*/*.ipynb"), *FOLDER.glob("grader/*.py")]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(files))).hexdigest()
