"""Each student's data for assignment 5, from their id and the course secret."""

import hmac
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from assignments.grader import Refusal, assignment
from assignments.grader.text import canonical, read_text, tidy

ASSIGNMENT = "ps5"
SECRET_VARIABLE = "RBCS_COURSE_SECRET"
SHORTEST_SECRET = 16
_ADVICE = "make one with `python3 -c 'import secrets; print(secrets.token_hex())'`, and keep it"


def course_secret() -> str | None:
    secret = os.environ.get(SECRET_VARIABLE, "").strip()
    if 0 < len(secret) < SHORTEST_SECRET:
        raise Refusal(f"{SECRET_VARIABLE} needs {SHORTEST_SECRET} characters or more: {_ADVICE}")
    return secret or None


def personal(student: str, secret: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return a student's recording and its answer."""
    # The simulator is defined once, in the notebook, where a student alone needs it too.
    simulator: dict[str, Any] = {"np": np}
    exec(assignment.load(ASSIGNMENT).given[f"{ASSIGNMENT}-generator"], simulator)
    key = hmac.digest(secret.encode(), canonical(student).encode(), "sha256")
    recording, answer = simulator["make_recording"](key)
    return recording | {"student": student}, answer


def save(recording: dict[str, Any], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    np.savez(folder / "recording.npz", **recording)


def write_recordings(roster: Path, folder: Path) -> int:
    """Write folder/ID/recording.npz for each id in the roster; return how many."""
    secret = course_secret()
    if secret is None:
        raise Refusal(f"set {SECRET_VARIABLE} first: {_ADVICE}")
    students: dict[str, str] = {}
    for number, line in enumerate(read_text(roster).splitlines(), start=1):
        student, where = tidy(line), f"{roster}, line {number}"
        if not student:
            continue
        if re.search(r'[\t,;/\\:*?"<>|]|^\.', line.strip()):
            raise Refusal(f"{where}: {line!r} cannot name a folder; give one id a line, alone")
        if canonical(student) in students:
            raise Refusal(f"{where}: {student} is listed twice (ids ignore case)")
        students[canonical(student)] = student
    if not students:
        raise Refusal(f"{roster} is empty: give one student id a line")
    for student in students.values():
        save(personal(student, secret)[0], folder / student)
    return len(students)
