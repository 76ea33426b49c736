"""Text as people save and type it."""

import json
import unicodedata
from pathlib import Path

from assignments.grader import Refusal


def decode(data: bytes, errors: str = "strict") -> str:
    """Decode UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    return data.decode(json.detect_encoding(data), errors).lstrip("\ufeff")


def read_text(path: Path) -> str:
    try:
        return decode(path.read_bytes())
    except OSError as error:
        raise Refusal(f"cannot read {path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise Refusal(f"{path} is not Unicode text: save it again as UTF-8") from None


def tidy(name: str) -> str:
    """Give one spelling to a name, however a file system stores its accents."""
    printable = name.encode(errors="replace").decode()
    return " ".join(unicodedata.normalize("NFC", printable).split())


def canonical(student: str) -> str:
    """Return the form in which ids are compared. Recordings depend on it, so it cannot change."""
    return tidy(student).casefold()
