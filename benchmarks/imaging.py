"""`recover` on images against FISTA tuned on the truth, and how its cost grows."""

import time
import tracemalloc
from collections.abc import Callable
from typing import Any

import numpy as np

import rbcs
from rbcs.experiments.fista import fista, tuned_fista
from rbcs.experiments.imaging import ImagingProblem, imaging_problem

# Each kind has three pictures or bases. We designed the loop on other draws of such problems.
KINDS = {
    "Inpainting, salt and pepper": [
        ("inpainting", "camera", "cosines"),
        ("inpainting", "ascent", "db4"),
        ("inpainting", "aero", "db2"),
    ],
    "Blurred photograph, salt and pepper": [
        ("blur", "camera", "db4"),
        ("blur", "ascent", "cosines"),
        ("blur", "aero", "haar"),
    ],
    "Blurred stars, hot pixels": 3 * [("blur", "stars", "pixels")],
    "CT, dead detectors": [
        ("ct", "phantom", "haar"),
        ("ct", "phantom", "db2"),
        ("ct", "camera", "db4"),
    ],
    "MRI of a phantom, spikes": [("mri", "phantom", basis) for basis in ("haar", "db2", "db4")],
    "MRI of a photograph, spikes": [
        ("mri", "camera", "db4"),
        ("mri", "ascent", "db2"),
        ("mri", "aero", "haar"),
    ],
}


def timed(call: Callable[..., Any], *args: Any, **options: Any) -> tuple[Any, float]:
    start = time.process_time()
    return call(*args, **options), time.process_time() - start


def compare(p: ImagingProblem) -> list[list[float]]:
    """Return FISTA's PSNR, and `recover`'s four figures, with a shape and without."""
    rival, rows = tuned_fista(p), []
    for shape in p.shape, None:
        _, one_run = timed(fista, p.A, p.y, rival.penalty, rival.c, rival.step, 0 * rival.x)
        fit, seconds = timed(rbcs.recover, p.A, p.y, shape=shape)
        covered = np.mean(abs(fit.x - p.x) < 1.96 * fit.x_std)
        rows.append(
            [rival.psnr, p.psnr(fit.x) - rival.psnr, fit.explained, covered, seconds / one_run]
        )
    return rows


def against_fista(draws: int = 3) -> None:
    """Print means, or for time the median, with the worst draw in brackets."""
    print("| Kind | Shape | FISTA, dB | Lead, dB | Explained | Coverage | Time |")
    print("|---" * 7 + "|")
    for name, cases in KINDS.items():
        problems = (
            imaging_problem(*case, seed=1000 + seed) for seed, case in enumerate(draws * cases)
        )
        results = np.array([compare(p) for p in problems])
        for label, (psnr, lead, explained, covered, cost) in zip(
            ("yes", "no"), results.transpose(1, 2, 0), strict=True
        ):
            print(
                f"| {name} | {label} | {psnr.mean():.1f} | {lead.mean():+.1f} ({lead.min():+.1f}) "
                f"| {explained.sum():.0f} of {len(lead)} "
                f"| {covered.mean():.0%} ({covered.min():.0%}) "
                f"| {np.median(cost):.1f} ({cost.max():.1f}) |",
                flush=True,
            )


def growth() -> None:
    print("| Pixels | PSNR, dB | Iterations | CPU seconds | Peak MB |\n|---|---|---|---|---|")
    for side in 64, 128, 256, 512:
        p = imaging_problem("blur", "camera", "cosines", side=side)
        tracemalloc.start()
        fit, seconds = timed(rbcs.recover, p.A, p.y, shape=p.shape)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        quality = f"{p.psnr(fit.x):.1f}" + ("" if fit.explained else ", doubted")
        print(f"| {side**2:,} | {quality} | {fit.n_iter} | {seconds:.2g} | {peak / 1e6:.0f} |")


def main() -> None:
    against_fista()
    print()
    growth()
