"""Tests of the course pack, run by `make test-assignments`: they need nbgrader."""
