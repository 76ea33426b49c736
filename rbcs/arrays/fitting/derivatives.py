"""The slope of the log likelihood (23.12), and its Fisher information.

The parameters are, in order: the waves, the real and then the imaginary parts of the gains, the
logarithms of the sensors' noise variances, and that of the diffuse power.
"""

import numpy as np

from rbcs.arrays.fitting.model import Explanation
from rbcs.foundations.numeric import Array, abs2


def slope_and_information(fit: Explanation) -> tuple[Array, Array]:
    """Return (23.13) for all the parameters. The information between gains and noise is omitted."""
    (K, D), M, weight = fit.u.shape, fit.data.n_sensors, 2 * fit.data.counts / fit.variance
    phase = 2j * np.pi * fit.data.frequencies[:, None, None, None] * fit.geometry.p[:, None]
    dV = (phase * (fit.gains[:, None] * fit.A)[..., None]).reshape(len(weight), M, K * D)  # (22.1)
    correlation = _correlation_with_residual(fit)
    by_wave = weight @ (dV.conj() * np.repeat(correlation, D, axis=2)).sum(axis=1)
    by_gain = _gain_slope(fit, correlation, weight)
    to_noise = np.column_stack([np.eye(M), -np.ones(M)])  # more diffuse noise is less of one's own
    slope = np.concatenate([by_wave.real, by_gain.real, by_gain.imag, _noise_slope(fit) @ to_noise])
    information, n = np.zeros((len(slope), len(slope))), K * D + 2 * M
    information[:n, :n] = _steering_information(fit, dV, weight)
    information[n:, n:] = to_noise.T @ _noise_information(fit) @ to_noise
    return slope, information


def _correlation_with_residual(fit: Explanation) -> Array:
    """Return σ² Δ H S of (23.14), as (B, M, K): the slope by each entry of each steering vector."""
    correlation = fit.residual @ fit.x.conj().mT
    if fit.independent:  # what lies in the sources' span is not fitted perfectly either
        error = fit.inside @ fit.inside.conj().mT - fit.power[:, None] * np.eye(len(fit.u))
        error *= (1 - fit.signal_share)[..., None] * fit.signal_share[:, None]
        correlation += fit.basis @ error @ fit.to_sources.conj().mT
    return fit.to_sensors(correlation)


def _gain_slope(fit: Explanation, correlation: Array, weight: Array) -> Array:
    """Return (23.14) for the gains, with the slope by the imaginary part as imaginary part."""
    slope = weight @ (fit.A.conj() * correlation).sum(axis=2)
    if fit.hypothesis.diffuse:  # a gain multiplies the diffuse field too
        slope += weight @ ((fit.field - fit.A @ fit.x).conj() * fit.own_noise).sum(axis=2)
        slope -= 2 * fit.data.counts @ (fit.precision * fit.diffuse_covariance.conj()).sum(axis=2)
    slope *= fit.scale
    usual = fit.hypothesis.gains * fit.working  # their common size changes nothing
    return slope - usual * np.vdot(fit.hypothesis.gains, slope).real / abs2(usual).sum()


def _steering_information(fit: Explanation, dV: Array, weight: Array) -> Array:
    """Return (23.15). A wave changes y by a column of dV times x, and a gain by its own field."""
    signals = np.concatenate([np.repeat(fit.x, fit.u.shape[1], axis=1), fit.field], axis=1)
    P, gains = fit.precision if fit.independent else fit.projector, slice(fit.u.size, None)
    rows = np.concatenate([dV.conj().mT @ P, fit.scale[:, None] * P], axis=1)
    shapes = np.concatenate([rows @ dV, rows * fit.scale], axis=2)
    F = np.tensordot(weight, shapes * (signals.conj() @ signals.mT), 1)
    return np.block([[F.real, -F[:, gains].imag], [F[gains].imag, F[gains, gains].real]])


def _noise_slope(fit: Explanation) -> Array:
    """Return the slope of (23.16) for each sensor's noise: its power, less that expected."""
    expected = fit.precision.diagonal(0, 1, 2).real
    slope = fit.data.counts @ (abs2(fit.own_noise).sum(axis=2) / fit.variance[:, None] - expected)
    return slope if fit.hypothesis.diffuse else slope - slope.mean()


def _noise_information(fit: Explanation) -> Array:
    """Return the information of (23.16), less what each bin's own level of noise takes up."""
    counts, kept = fit.data.counts, (1 - fit.signal_share) ** 2
    in_span = (abs2(fit.to_sensors(fit.basis)) * kept[:, None]).sum(axis=2)
    with_level = fit.projector.diagonal(0, 1, 2).real + in_span
    on_level = fit.data.n_sensors - len(fit.u) + kept.sum(axis=1)
    information = np.tensordot(counts, abs2(fit.precision), 1)
    return information - (counts / on_level * with_level.T) @ with_level
