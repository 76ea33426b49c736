import pytest

from assignments.grader.recordings import SECRET_VARIABLE
from assignments.tests.handins import SECRET


@pytest.fixture(autouse=True)
def course_secret(monkeypatch):
    monkeypatch.setenv(SECRET_VARIABLE, SECRET)
