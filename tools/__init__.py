"""Tools for writing and building the book. They are not part of the installed package."""

from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CHAPTERS = ROOT / "chapters"
