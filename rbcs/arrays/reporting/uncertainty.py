"""How well the sources' directions and powers are known."""

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import expit, stdtrit

from rbcs.arrays.fitting.model import Explanation
from rbcs.arrays.fitting.priors import USUAL_GAIN, USUAL_PHASE
from rbcs.arrays.fitting.refinement import Optimum
from rbcs.arrays.input.geometry import Geometry, azimuth_deg, elevation_deg
from rbcs.foundations.numeric import Array, abs2

# The upper end of a 95% interval, as a quantile and in a Gaussian's standard deviations.
UPPER_END, Z95 = 0.975, 1.96
# A known speed fixes a wave's length this many times more firmly than the data do.
KNOWN_LENGTH = 1e6
# A cost that is flatter than expected widens an interval by at most the inverse of this.
LEAST_CURVATURE = 0.2
# Early echoes bias all bins alike, which no scatter between them shows. In simulated rooms, 95%
# intervals must be this many times as wide as the curvature says.
EARLY_ECHOES = 3
# Delays add at most this variance to a wave: beyond it they would have had a sensor named.
MOST_FROM_DELAYS = 0.05
# Sources cancel if together they deliver under this share of their powers: if they are too close
# to be told apart, and otherwise.
CANCELLING = (0.5, 0.1)
# They are opposed beyond this negative correlation, and told apart at so many standard errors.
OPPOSED, RESOLVED = 0.3, 4


def wave_covariances(best: Optimum) -> Array:
    """Return the (K, D, D) covariances of the waves: blocks of the inverse matrix in (23.17)."""
    fit, (K, D) = best.fit, best.u.shape
    counts, M, n = fit.data.counts, fit.working.sum(), K * D
    if not K:
        return np.empty((0, D, D))
    # The fit has taken the noise's level from fewer numbers than it supposes.
    freedom = max(counts.sum() * (M - K) - n / 2, 0.5)
    inflation = counts @ (M - np.minimum(K, counts)) / freedom * best.misfit.discount
    information = best.information / inflation
    phases = slice(n + fit.data.n_sensors, n + 2 * fit.data.n_sensors)
    prior = np.ones(len(information))  # that of a wave: it is somewhere in view
    if spread := fit.hypothesis.spreads[1]:
        seen = information.diagonal()[phases] * (USUAL_PHASE / spread) ** 2
        prior[phases] /= 1 + fit.working * (USUAL_PHASE / spread / (1 + seen)) ** 2
    covariance = _inverse(information + np.diag(prior), best.u, fit.geometry.slack)

    # Intervals widen as Student's do, for the noise and for the spread of the sensors' phases.
    total = covariance.diagonal()[:n].reshape(K, D).sum(axis=1)
    share = (covariance[:n, phases] ** 2 @ prior[phases]).reshape(K, D).sum(axis=1) / total
    degrees = 1 / (share**2 / max(best.determined[1], 3) + (1 - share) ** 2 / (2 * freedom))
    blocks = np.einsum("kikj->kij", covariance[:n, :n].reshape(K, D, K, D))
    if best.misfit.reverberant:
        return blocks * EARLY_ECHOES**2
    widening = stdtrit(degrees, UPPER_END) / Z95 / _curvature_ratio(best)
    return blocks * widening[:, None, None] ** 2 + _from_delays(best)


def _inverse(information: Array, waves: Array, slack: float) -> Array:
    """Invert the information. In three dimensions a wave's length is as well known as the speed."""
    for k, u in enumerate(waves if waves.shape[1] == 3 else []):
        own = slice(3 * k, 3 * k + 3)
        known = (Z95 / slack) ** 2 if slack else KNOWN_LENGTH * np.trace(information[own, own])
        information[own, own] += np.outer(u, u) * known
    size = 1 / np.sqrt(information.diagonal())
    return np.linalg.pinv(information * size * size[:, None], 1e-14, True) * (size * size[:, None])


def _from_delays(best: Optimum) -> Array | float:
    """Return the covariance from errors of timing or position, if the phases look like those.

    A band tells a sensor's constant phase from the tilt of a wave, but not its delay.
    """
    fit, data = best.fit, best.fit.data
    hypothesis, p = fit.hypothesis, data.geometry.p[fit.working]
    spare = len(p) - 1 - p.shape[1]
    if len(fit.A) == 1:
        return 0.0
    phases = np.angle(hypothesis.gains * USUAL_GAIN[best.states] + 0j) * hypothesis.working
    weights = data.counts * (fit.power.max(axis=1) / fit.variance - 1) + 1e-12
    middle = np.average(data.frequencies, weights=weights)
    variance = USUAL_PHASE**2  # if no sensor is left to check the others
    if spare > 0:
        turns = np.exp(-1j * np.outer(data.frequencies / middle - 1, phases))
        delayed = Explanation(replace(data, y=turns[..., None] * data.y), hypothesis)
        squares = phases @ phases * expit((fit.cost - delayed.cost) / best.misfit.discount)
        variance = max(squares, _delay_squares(best, middle)) / spare
        variance *= (stdtrit(max(spare, 3), UPPER_END) / Z95) ** 2
    levers = 2 * np.pi * middle * (p - p.mean(axis=0))
    limit = (variance / MOST_FROM_DELAYS + 1e-12) * np.eye(p.shape[1])
    return variance * np.linalg.inv(levers.T @ levers + limit)


def _delay_squares(best: Optimum, middle: float) -> float:
    """Return the squared phases at `middle` that drift with frequency, less what noise gives."""
    fit, data, rows = best.fit, best.fit.data, best.fit.working
    heard = (fit.gains[:, None] * (fit.A @ fit.x))[:, rows]
    weights = (2 * data.counts / fit.variance / best.misfit.discount)[:, None]
    drift = (data.frequencies / middle - 1)[:, None]
    slope = (weights * drift * (heard.conj() * fit.y[:, rows]).sum(axis=2).imag).sum(axis=0)
    information = (weights * drift**2 * abs2(heard).sum(axis=2)).sum(axis=0) + 1e-12
    return float(((slope / information) ** 2 - 1 / information).sum())


def _curvature_ratio(best: Optimum) -> Array:
    """Return the share of its expected curvature that the cost really has, about each wave.

    It is below 1 where many bins have each mistaken some of their noise for signal.
    """
    fit, (K, D) = best.fit, best.u.shape
    shares = np.ones(K)
    for k in range(K * (len(fit.A) > 1)):
        values, vectors = np.linalg.eigh(best.information[k * D :, k * D :][:D, :D])
        move = np.outer(np.arange(K) == k, vectors[:, -1] / np.sqrt(max(values[-1], 1)))
        shares[k] = fit.but(u=best.u + move).cost + fit.but(u=best.u - move).cost - 2 * fit.cost
    return np.clip(shares, LEAST_CURVATURE, 1)


def angle_errors(geometry: Geometry, u: Array, covariances: Array) -> Array:
    """Return (2, K) standard errors of azimuth and elevation, in degrees.

    Each comes from the longer side of the 95% interval, so it is finite at end-fire too.
    """
    values, vectors = np.linalg.eigh(covariances)
    moves = list(Z95 * (vectors * np.sqrt(abs(values))[:, None]).transpose(2, 0, 1))
    if geometry.dimension < 3:  # the unseen part of a wave rests on the speed
        moves.append(geometry.slack * u)

    def angles(waves: Array) -> Array:
        vectors = geometry.in_space(waves, geometry.side(u))
        return np.array([azimuth_deg(vectors), elevation_deg(vectors)])

    ends = np.array([[angles(u + move), angles(u - move)] for move in moves])
    turns = abs((ends - angles(u) + 180) % 360 - 180).max(axis=1)
    return np.minimum(np.linalg.norm(turns, axis=0), 180) / Z95


def source_powers(best: Optimum, covariances: Array, weights: Array) -> Array:
    """Return the mean power at a working sensor. Sources that cancel share what they deliver."""
    fit, hypothesis = best.fit, best.fit.hypothesis
    heard = (hypothesis.gains[:, None] * fit.A)[:, hypothesis.working]
    overlaps = heard.mT @ heard.conj() / heard.shape[1]
    terms = np.tensordot(weights * fit.data.units, fit.source_covariance * overlaps, 1).real
    powers = terms.diagonal().copy()
    opposed = terms < -OPPOSED * np.sqrt(abs(np.outer(powers, powers)))
    labels = connected_components(opposed)[1] if len(powers) else np.empty(0)
    for group in (np.flatnonzero(labels == label) for label in np.unique(labels)):
        delivered = terms[np.ix_(group, group)].sum() / max(powers[group].sum(), 1e-300)
        extent = abs2(np.ptp(best.u[group], axis=0)).sum()
        resolved = extent > RESOLVED**2 * np.trace(covariances[group].sum(axis=0))
        if delivered < CANCELLING[int(resolved)]:
            powers[group] *= max(delivered, 0)
    return powers
