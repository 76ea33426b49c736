"""Release and grade the assignments. The Makefile's targets call this: see docs/instructors.md."""

import argparse
import os
import sys
from collections import Counter
from pathlib import Path

from assignments.grader import Refusal, assignment, batch, recordings


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m assignments.grader", description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("release", help="write the student versions")
    recording = commands.add_parser("recordings", help="write each student's assignment 5 data")
    recording.add_argument("roster", type=Path, help="a text file with one student id a line")
    recording.add_argument("output", type=Path)
    grading = commands.add_parser("grade", help="grade a folder; this runs the students' code")
    grading.add_argument("submissions", type=Path)
    grading.add_argument("output", type=Path)
    grading.add_argument("--cell-seconds", type=float, default=60, help="CPU time for one cell")
    arguments = parser.parse_args()

    if arguments.command == "release":
        for path in assignment.write_releases():
            print(os.path.relpath(path))
    elif arguments.command == "recordings":
        count = recordings.write_recordings(arguments.roster, arguments.output)
        print(f"Wrote {count} recordings, each as {arguments.output / 'ID' / 'recording.npz'}.")
    else:
        results = batch.grade(arguments.submissions, arguments.output, arguments.cell_seconds)
        counts = Counter(result.status.split(":")[0] for result in results)
        print(", ".join(f"{count} {status}" for status, count in sorted(counts.items())) + ".")
        print(f"See {arguments.output / 'marks.csv'} and {arguments.output / 'feedback'}.")
        if counts["incomplete"]:
            print(f"Enter the missing marks in {arguments.output / 'written.csv'} and grade again.")


if __name__ == "__main__":
    sys.stdout.reconfigure(errors="replace")  # type: ignore[union-attr]  # names in any script
    try:
        main()
    except (Refusal, OSError) as error:
        sys.exit(f"error: {error}")
