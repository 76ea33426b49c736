"""Single samples that are missing or bad: fill them in from the model, and fit it again."""

from dataclasses import replace

import numpy as np

from rbcs.arrays.fitting.climbing import Climber
from rbcs.arrays.fitting.effort import FILLING_CHANGE, MAX_FILLINGS, MAX_SEARCHES
from rbcs.arrays.fitting.model import Explanation
from rbcs.arrays.fitting.multistart import Search
from rbcs.arrays.fitting.priors import GOOD
from rbcs.arrays.fitting.refinement import Optimum, refine
from rbcs.arrays.input.covariances import Spectra, compress
from rbcs.arrays.input.geometry import Geometry
from rbcs.foundations.inputs import typical_size
from rbcs.foundations.numeric import Array
from rbcs.solvers.recover import recover

# Before there is a fit, a sample this many times the median size is taken for an impulse.
IMPULSE = 4
# A sensor that kept under this share of the usual number of samples looks weak at first.
GAPPY = 0.8


def fit_around_gaps(
    geometry: Geometry, spectra: Spectra, n_sources: int | None, per_sample: bool, search: Search
) -> tuple[Climber, list[Optimum], list[Array]]:
    """Return the last climber, its optima, and each sample's probability of being good."""
    trust: list[Array] = [np.isfinite(y) for y in spectra.bins]
    if per_sample:
        trust = [abs(y) <= IMPULSE * typical_size(y[np.isfinite(y)]) for y in spectra.bins]
    fit = None
    for searches in range(MAX_SEARCHES):
        kept = [each >= 0.5 for each in trust]
        complete = all(each.all() for each in kept)
        if fit is not None and searches == 1:
            fit = _forgiven(fit, np.hstack(kept).mean(axis=1))
        data = compress(geometry, _filled(spectra, kept, fit))
        for _ in range(0 if fit is None or complete else MAX_FILLINGS):
            assert fit is not None
            last, fit = fit, refine(Explanation(data, fit.hypothesis)).fit
            data = compress(geometry, _filled(spectra, kept, fit))
            if np.allclose(fit.variance, last.variance, rtol=FILLING_CHANGE, atol=0):
                break
        climber = Climber(data, n_sources)
        optima = search(climber)
        last, fit = fit, optima[0].fit
        if per_sample and len(fit.u):
            trust = [_classify_samples(fit, b, y) for b, y in enumerate(spectra.bins)]
        same = all(((new >= 0.5) == old).all() for new, old in zip(trust, kept, strict=True))
        if same and (complete or (last is not None and _alike(fit, last))):
            break
    return climber, optima, [each * 1.0 for each in trust]


def _forgiven(fit: Explanation, shares: Array) -> Explanation:
    """The first search had zeros in the gaps, so it blames sensors that kept a small share."""
    gappy, hypothesis = shares < GAPPY * np.median(shares), fit.hypothesis
    return fit.but(
        states=np.where(gappy, GOOD, hypothesis.states),
        gains=np.where(gappy, 1, hypothesis.gains),
        noise=np.where(gappy, 1, hypothesis.noise),
    )


def _alike(one: Explanation, other: Explanation) -> bool:
    return len(one.u) == len(other.u) and bool((one.states == other.states).all())


def _filled(spectra: Spectra, kept: list[Array], fit: Explanation | None) -> Spectra:
    """Return spectra with the covariance that the fit expects, given the samples that are kept."""
    bins = [np.where(known, y, 0) for known, y in zip(kept, spectra.bins, strict=True)]
    if fit is not None:
        bins = [_expected(fit, b, y, kept[b]) for b, y in enumerate(bins)]
    counts = np.maximum(spectra.counts * [known.mean() for known in kept], 1)
    return replace(spectra, bins=bins, counts=counts)


def _expected(fit: Explanation, b: int, y: Array, known: Array) -> Array:
    """Put each gap's conditional mean in its place, and add columns that hold its variance."""
    if known.all():
        return y
    (M, L), y = y.shape, y * fit.scale[:, None]
    precision, variance = fit.precision[b] + 1e-12 * np.eye(M), np.zeros((M, M), complex)
    patterns, which = np.unique(~known, axis=1, return_inverse=True)
    for n, lost in enumerate(patterns.T):
        columns, inverse = which.ravel() == n, np.linalg.inv(precision[lost][:, lost])
        y[np.ix_(lost, columns)] = -inverse @ precision[lost] @ y[:, columns]
        variance[np.ix_(lost, lost)] += columns.sum() * inverse
    values, vectors = np.linalg.eigh(variance * fit.variance[b] * fit.data.units[b])
    y = np.hstack([y, vectors * np.sqrt(np.maximum(values, 0))])
    return y / fit.scale[:, None] * np.sqrt((L + M) / L)


def _classify_samples(fit: Explanation, b: int, y: Array) -> Array:
    """Let `recover` classify the samples of the working sensors, with the sources for columns."""
    rows, trust = fit.working, np.isfinite(y) * 1.0
    columns = fit.hypothesis.gains[rows, None] * fit.A[b, rows]
    if trust[rows].any():
        trust[rows] = recover(columns, y[rows], per_sample=True).sample_inlier_probability
    return trust
