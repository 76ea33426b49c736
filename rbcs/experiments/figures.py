"""Regenerate the stored results behind the book's figures. If interrupted, run it again."""

import argparse
import sys
from pathlib import Path

from rbcs.experiments.studies import STUDIES, stored_path
from rbcs.experiments.sweep_file import write_sweep


def main(arguments: list[str] | None = None) -> None:
    """Run the chosen sweeps in a work folder, replacing each stored file once it is whole."""
    methods = list(dict.fromkeys(name for study in STUDIES.values() for name in study.methods))
    parser = argparse.ArgumentParser("python -m rbcs.experiments.figures", description=__doc__)
    parser.add_argument("--study", nargs="+", choices=list(STUDIES), default=list(STUDIES))
    parser.add_argument("--method", nargs="+", choices=methods, default=methods)
    parser.add_argument("--jobs", type=int, default=-1, help="workers (default: one a core)")
    parser.add_argument(
        "--work",
        type=Path,
        default=Path("_build/figures"),
        help="where unfinished results are kept (default: %(default)s)",
    )
    chosen = parser.parse_args(arguments)
    work = {
        (study, method): chosen.work / f"unfinished-{study}-{method}.csv"
        for study in chosen.study
        for method in STUDIES[study].methods
        if method in chosen.method
    }
    if not work:
        parser.error("none of these studies runs any of these methods")
    for (study, method), path in work.items():
        print(f"{study}: {method}", flush=True)
        try:
            result = STUDIES[study].run(method, path=path, n_jobs=chosen.jobs)
        except ValueError as error:
            error.add_note(f"To start this part afresh, delete {path}.")
            raise
        write_sweep(result, stored_path(study, method))
    for path in work.values():  # only now, so that a second run skips the finished parts
        path.unlink()


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit("Interrupted. Run the same command again to resume.")
