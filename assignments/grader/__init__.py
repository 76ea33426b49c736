"""Release and grade the assignments: ``python -m assignments.grader --help``."""

from pathlib import Path

FOLDER = Path(__file__).resolve().parents[1]


class Refusal(Exception):
    """An input cannot be used; the message says why, and what to do."""
