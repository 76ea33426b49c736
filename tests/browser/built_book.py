"""The built book's files. RBCS_BOOK names another build."""

import os
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

from tools import ROOT

BOOK = Path(os.environ.get("RBCS_BOOK", ROOT / "_build/html")).resolve()


def local_file(url):
    return Path(url2pathname(urlsplit(url).path))


def is_broken(url):
    target, anchor = local_file(url), unquote(urlsplit(url).fragment)
    if not target.is_file():
        return True
    return bool(anchor) and f'id="{anchor}"' not in target.read_text("utf-8")
