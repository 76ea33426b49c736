"""`recover` on the paper's problem (N = 64, K = 3, sine grid): accuracy and honest doubt."""

import numpy as np

import rbcs
from rbcs.experiments import doa_problem, nmse, success


def noiseless(M: int, T: int, trials: int) -> str:
    problems = (doa_problem(M, T, grid="sine", seed=[M, T, trial]) for trial in range(trials))
    return f"{np.mean([success(rbcs.recover(p.A, p.y).x, p.x) for p in problems]):.3f}"


def noisy(T: int, trials: int) -> None:
    errors, noise, covered, probability, is_good = [], [], [], [], []
    for trial in range(trials):
        p = doa_problem(25, T, grid="sine", noise_variance=0.01, seed=[25, T, trial, 1])
        fit, good = rbcs.recover(p.A, p.y), ~np.isin(np.arange(25), p.outliers)
        told = np.linalg.lstsq(p.A[good][:, p.support], p.y[good])[0]
        errors.append([nmse(fit.x, p.x), nmse(told, p.x[p.support])])
        miss, std = (fit.x - p.x)[p.support], fit.x_std[p.support] / np.sqrt(2)
        covered.append([abs(miss.real) <= 1.96 * std, abs(miss.imag) <= 1.96 * std])
        noise.append(fit.noise_variance)
        probability.append(fit.inlier_probability)
        is_good.append(good)
    said, truth = np.concatenate(probability), np.concatenate(is_good)
    ours, best = np.median(errors, axis=0)
    print(f"| T = {T}: median NMSE over that of the told least squares | {ours / best:.2f} |")
    print(f"| T = {T}: clean sensors rejected | {np.mean(said[truth] < 0.5):.2%} |")
    print(f"| T = {T}: median noise variance | {np.median(noise):.4f} |")
    print(f"| T = {T}: coverage of 95% intervals | {np.mean(covered):.1%} |")
    bins = np.digitize(said, [0.01, 0.1, 0.5, 0.9, 0.99])
    for index in np.unique(bins) if T else []:
        here = bins == index
        label = f"{here.sum()} sensors with a mean inlier probability of {said[here].mean():.3f}"
        print(f"| T = {T}: share good, of {label} | {truth[here].mean():.3f} |")


def main(trials: int = 500) -> None:
    print("| Measure | `recover` |\n|---|---|")
    for M, T in (25, 7), (18, 7), (25, 12), (15, 7):
        print(f"| Noiseless success, M = {M}, T = {T} | {noiseless(M, T, trials)} |", flush=True)
    for T in 7, 0:
        noisy(T, trials)
