"""Move sources off the grid: least squares over their sines, on the trusted samples."""

from dataclasses import dataclass

import numpy as np

from rbcs.arrays.cramer_rao import sine_information, standard_errors
from rbcs.arrays.steering import line_steering
from rbcs.foundations.numeric import Array, abs2

MAX_STEPS = 40
# Refinement ends when a step would gain less log-likelihood than this.
NEGLIGIBLE_GAIN = 1e-4


class Recording:
    """The trusted samples of a line array, in groups of snapshots that share their sensors.

    There is one group, unless single samples are bad: then each snapshot is a group.
    """

    def __init__(self, p: Array, y: Array, trusted: Array, limit: float, rounding: float) -> None:
        rows, columns = trusted.any(axis=1), trusted.any(axis=0)
        y, trusted = (y * trusted)[np.ix_(rows, columns)], trusted[np.ix_(rows, columns)]
        self._samples, self._columns = y, columns
        self.p, self.limit = p[rows], limit  # sines stay within ±limit
        self.n_samples, self.n_snapshots = int(trusted.sum()), y.shape[1]
        self.energy = float(abs2(y).sum()) or 1.0  # silence has no scale
        self.floor = rounding**2 * self.energy  # a misfit that rounding alone could leave
        if trusted.all():
            # Only y yᴴ matters, so M columns can stand for any number of snapshots.
            short = np.linalg.qr(y.conj().T).R.conj().T
            self.y, self.mask = short[None], trusted[None, :, :1]
        else:
            self.y, self.mask = y.T[:, :, None], trusted.T[:, :, None]

    def freedom(self, n_sources: int) -> float:
        """Return the complex degrees of freedom left after fitting amplitudes and sines."""
        left = np.maximum(self.mask.sum(axis=(1, 2)) - n_sources, 0).mean() * self.n_snapshots
        return float(left) - n_sources / 2

    def noise_variance(self, sources: "Sources") -> float:
        """Return the posterior mean of σ², which widens error bars as Student's t does."""
        return sources.misfit / max(self.freedom(len(sources.sines)) - 1, 0.5)

    def sine_std(self, sources: "Sources") -> Array:
        """Return the Cramér–Rao bound on each sine, at the fit, widened by `repetition`."""
        information = sine_information(self.p, sources.V, sources.solver, sources.x)
        widening = np.sqrt(self.repetition(sources))
        return standard_errors(information, self.noise_variance(sources)) * widening

    def repetition(self, sources: "Sources") -> Array:
        """Return, for each source, over how many snapshots the residual repeats itself.

        Noise is new in every snapshot, which gives 1. An error of calibration follows the
        source's waveform and never averages out, which gives up to L.
        """
        following = abs2((sources.residual @ sources.x.conj().mT).sum(axis=0)).sum(axis=0)
        by_chance = abs2(sources.x).sum(axis=(0, 2)) * sources.misfit / self.n_snapshots
        scatter = 4 / np.sqrt(max(len(self.p) - len(sources.sines), 1))  # four standard deviations
        ratio = following / np.maximum(by_chance, 1e-300)
        return np.where(ratio > 1 + scatter, ratio, 1.0)

    def waveforms(self, sources: "Sources") -> Array:
        """Return the (K, L) amplitudes of the caller's snapshots; 0 where nothing is trusted."""
        x = np.zeros((len(sources.sines), self._columns.size), dtype=np.complex128)
        shared = len(self.y) == 1
        x[:, self._columns] = sources.solver[0] @ self._samples if shared else sources.x[..., 0].T
        return x


@dataclass(frozen=True)
class Sources:
    """Sines, with the amplitudes that fit best there. Arrays have the groups as first axis."""

    sines: Array
    V: Array  # the steering vectors, zero on samples that are not trusted
    solver: Array  # x = solver @ y
    x: Array
    residual: Array
    misfit: float  # the sum of squared residuals
    cost: float  # ln(misfit), plus a weak prior on the amplitudes


def fit_amplitudes(recording: Recording, sines: Array, misfit: float = 0.0) -> Sources:
    """Solve for the amplitudes at these sines, given a guess at the misfit that will remain.

    Plain least squares lets two sources meet, with huge amplitudes that cancel. A prior worth
    one snapshot, that a source is about as strong as the recording, keeps them apart.
    """
    V = line_steering(recording.p, sines) * recording.mask
    prior = 1 / (recording.energy * recording.n_snapshots)
    left, singular, right = np.linalg.svd(V, full_matrices=False)
    gains = singular / (singular**2 + prior * misfit + 1e-24)
    solver = (right.conj().mT * gains[:, None]) @ left.conj().mT
    x = solver @ recording.y
    residual = recording.y - V @ x
    misfit = np.vdot(residual, residual).real + recording.floor
    cost = np.log(misfit) + prior * np.vdot(x, x).real
    return Sources(sines, V, solver, x, residual, misfit, cost)


def refine(recording: Recording, sines: Array) -> Sources:
    """Descend from these sines to the nearest minimum of the misfit, by Gauss–Newton steps."""
    best = fit_amplitudes(recording, sines, fit_amplitudes(recording, sines).misfit)
    for _ in range(MAX_STEPS if len(sines) else 0):
        step, gain = gauss_newton_step(recording, best)
        if gain * recording.n_samples < NEGLIGIBLE_GAIN * best.misfit:
            break
        for length in (1, 0.3, 0.1, 0.01):
            moved = np.clip(best.sines + length * step, -recording.limit, recording.limit)
            trial = fit_amplitudes(recording, moved, best.misfit)
            if trial.cost < best.cost:
                break
        gain = (best.cost - trial.cost) * recording.n_samples
        best = trial if gain > 0 else best
        if gain < NEGLIGIBLE_GAIN:
            break
    return best


def gauss_newton_step(recording: Recording, sources: Sources) -> tuple[Array, float]:
    """Return the step F⁻¹ g in the sines, and the fall in misfit that it promises."""
    D = -2j * np.pi * recording.p[:, None] * sources.V
    g = 2 * (sources.x.conj() * (D.conj().mT @ sources.residual)).real.sum(axis=(0, 2))
    F = sine_information(recording.p, sources.V, sources.solver, sources.x)
    # A source at end-fire that pulls outwards stays there, and the others move without it.
    free = (sources.sines * np.sign(g) < recording.limit) & (F.diagonal() > 0)
    F = F * np.outer(free, free) + np.diag(1e-12 * F.diagonal() + ~free)
    step = np.linalg.solve(F, g * free)
    return step, step @ g / 2
