"""`recover` on large operators: the camera against spgl1, growth, and right or doubtful."""

import logging
import time
import tracemalloc
from collections import Counter
from collections.abc import Callable

import numpy as np
import spgl1
from scipy.sparse.linalg import LinearOperator

import rbcs
from benchmarks.operator_families import FAMILIES
from rbcs.experiments import nmse
from rbcs.experiments.camera import CameraProblem, camera_problem, psnr
from rbcs.foundations.numeric import Array, abs2
from rbcs.foundations.result import Fit

SOLVED = 0.01  # an NMSE
ROUGH = 2  # a worse answer is honest if its error is within this many times the error claimed
VERDICTS = "solved", "rough", "doubted, though solved", "doubted", "wrong in silence"


def l1(p: CameraProblem, c: float, iterations: int | None = None) -> Array:
    """Run spgl1 on [A, cI], told the noise. With c = 0 it has no defence."""
    M, N = p.A.shape
    both = LinearOperator(
        (M, N + M),
        lambda u: p.A.matvec(u[:N]) + c * u[N:],
        lambda s: np.concatenate([p.A.rmatvec(s), c * s]),
        dtype=float,
    )
    logging.getLogger("spgl1").setLevel(logging.ERROR)
    return spgl1.spg_bpdn(both, p.y, np.sqrt(M * p.noise_variance), iter_lim=iterations)[0][:N]


def camera(draws: int = 3) -> None:
    column = np.sqrt(0.3)  # the length of a column of A
    solvers: dict[str, Callable[[CameraProblem], Array]] = {
        "recover": lambda p: rbcs.recover(p.A, p.y).x,
        "spgl1, c = 0.55": lambda p: l1(p, column),
        "spgl1, c = 1": lambda p: l1(p, 1),
        "spgl1, c = 1, 100 iterations": lambda p: l1(p, 1, 100),
        "spgl1, no defence": lambda p: l1(p, 0),
    }
    results = np.zeros((draws, len(solvers), 2))
    for seed in range(draws):
        problem = camera_problem(seed=seed)
        for index, solve in enumerate(solvers.values()):
            start = time.process_time()
            results[seed, index] = psnr(solve(problem), problem.x), time.process_time() - start
    print("| Solver | PSNR, dB | CPU seconds |\n|---|---|---|")
    for name, (decibels, seconds) in zip(solvers, np.median(results, axis=0), strict=True):
        print(f"| {name} | {decibels:.1f} | {seconds:.2g} |", flush=True)


def growth() -> None:
    print("| Unknowns | PSNR, dB | Iterations | CPU seconds | Peak MB |\n|---|---|---|---|---|")
    for side in 128, 256, 512, 1024:
        problem = camera_problem(side)
        tracemalloc.start()
        start = time.process_time()
        fit = rbcs.recover(problem.A, problem.y)
        seconds, peak = time.process_time() - start, tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        quality = f"{psnr(fit.x, problem.x):.1f}" + ("" if fit.explained else ", doubted")
        print(f"| {side**2:,} | {quality} | {fit.n_iter} | {seconds:.2g} | {peak / 1e6:.0f} |")


def verdict(fit: Fit, x: Array | None) -> str:
    solved = x is not None and nmse(fit.x, x) < SOLVED
    if not fit.explained:
        return "doubted, though solved" if solved else "doubted"
    if solved:
        return "solved"
    claimed = abs2(fit.x_std[np.isfinite(fit.x_std)]).sum()
    honest = x is not None and abs2(fit.x - x).sum() < ROUGH**2 * claimed
    return "rough" if honest else "wrong in silence"


def trust(draws: int = 30) -> None:
    print(f"| Operator | {' | '.join(map(str.capitalize, VERDICTS))} |\n{'|---' * 6}|")
    for index, (name, draw) in enumerate(FAMILIES.items()):
        problems = (draw(np.random.default_rng([3, index, seed])) for seed in range(draws))
        counts = Counter(verdict(rbcs.recover(A, y), x) for A, y, x in problems)
        print(f"| {name} | {' | '.join(str(counts[each]) for each in VERDICTS)} |", flush=True)


def main() -> None:
    for part in camera, growth, trust:
        part()
        print()
