"""The one setting that says where the project is published."""

import os
import re
import subprocess
from pathlib import Path

VARIABLE = "RBCS_REPOSITORY"
# The hosts for which both the theme and Binder can make links.
_ADDRESS = re.compile(
    r"(?:\w+://)?(?:[^@/]+@)?(github\.com|gitlab\.com)(?::\d+(?=/.+/))?[:/]"
    r"([\w.-]+/[\w.-]+?)(?:\.git)?/?"
)


def repository_url(checkout: Path) -> str | None:
    """Return the project's web address from the environment or the git remote, if it has one."""
    setting = os.environ.get(VARIABLE)
    if setting is None:
        return _web_address(_origin(checkout))
    url = _web_address(setting)
    if setting and url is None:
        raise ValueError(
            f"{VARIABLE} must be empty or have the form https://github.com/OWNER/NAME or "
            "https://gitlab.com/OWNER/NAME"
        )
    return url


def _web_address(remote: str) -> str | None:
    """Keep the host and the path alone: a remote may carry a user name or a token."""
    match = _ADDRESS.fullmatch(remote.strip())
    return f"https://{match[1]}/{match[2]}" if match else None


def _origin(checkout: Path) -> str:
    # Without its own .git the folder is a download, perhaps inside someone else's repository.
    if not (checkout / ".git").exists():
        return ""
    command = ["git", "config", "--get", "remote.origin.url"]
    try:
        return subprocess.run(command, cwd=checkout, capture_output=True, text=True).stdout
    except FileNotFoundError:
        return ""
