"""From checked spectra to `Directions`: search, and put what was found in the caller's terms."""

from dataclasses import replace
from typing import Any

import numpy as np

from rbcs.arrays.directions import Directions
from rbcs.arrays.fitting.gaps import fit_around_gaps
from rbcs.arrays.fitting.model import Explanation
from rbcs.arrays.fitting.multistart import Search, multistart
from rbcs.arrays.fitting.priors import GOOD, STATE_PRIOR
from rbcs.arrays.fitting.refinement import Optimum
from rbcs.arrays.fitting.sensors import classify
from rbcs.arrays.input.covariances import Spectra
from rbcs.arrays.input.geometry import COMMON_SIGNAL, azimuth_deg, elevation_deg
from rbcs.arrays.input.layout import Layout
from rbcs.arrays.reporting.ambiguity import grating_lobes, mirror_images
from rbcs.arrays.reporting.doubt import find_doubt
from rbcs.arrays.reporting.faults import diagnose
from rbcs.arrays.reporting.uncertainty import angle_errors, source_powers, wave_covariances
from rbcs.foundations.numeric import Array, abs2
from rbcs.foundations.threads import threads_for


def locate(
    spectra: Spectra,
    layout: Layout,
    n_sources: int | None,
    per_sample: bool = False,
    search: Search = multistart,
) -> Directions:
    """Return the answer. Its samples are the columns of the bins, one bin after another."""
    y = np.hstack(spectra.bins)
    usable = np.isfinite(y)
    # In a single snapshot, an exact zero may be two waves that cancel.
    live = (usable & ((y != 0) | (y.shape[1] == 1))).any(axis=1)
    if not np.nan_to_num(y).any():
        return silence(layout, usable, n_sources)
    rows, M = np.flatnonzero(live), len(y)
    heard = [b for b, each in enumerate(spectra.bins) if np.nan_to_num(each).any()]
    widths = [each.shape[1] for each in spectra.bins]
    columns = np.repeat(np.isin(range(len(widths)), heard), widths)
    bins = [spectra.bins[b][live] for b in heard]
    spectra = Spectra(bins, spectra.wavelengths[heard], spectra.counts[heard], spectra.blur[heard])
    geometry = layout.geometry(live, spectra, n_sources)
    with threads_for(geometry.p):
        climber, optima, trust = fit_around_gaps(geometry, spectra, n_sources, per_sample, search)
        best, fit = optima[0], optima[0].fit
        posterior, covariances = classify(best), wave_covariances(best)
        if climber.stopped:  # what an unfinished fit leaves over is no evidence against a sensor
            unjudged = np.where(best.states == GOOD, STATE_PRIOR[:, None], posterior.probabilities)
            posterior = replace(posterior, probabilities=unjudged)
        errors, reported = angle_errors(geometry, best.u, covariances), climber.reported(best)
        doubt = find_doubt(climber, optima, posterior.states, rows, errors[0])

    weights = np.array([each.shape[1] for each in bins]) / y.shape[1]
    ambiguities = grating_lobes(best, covariances, layout.is_line)
    ambiguities += [] if layout.is_line else mirror_images(best, errors[0])

    def per_sensor(values: Array, absent: Array | float) -> Array:
        spread = np.zeros(M, values.dtype) + absent
        spread[live] = values
        return spread

    good = per_sensor(posterior.probabilities[GOOD], 0)
    samples = good[:, None] * usable
    samples[np.ix_(live, columns)] *= np.hstack(trust)
    good = samples.sum(axis=1) / np.maximum(usable.sum(axis=1), 1)
    levels, faulty = fit.data.levels, good[live] < 0.5
    gains = np.where(faulty, posterior.gains, fit.hypothesis.gains) if len(best.u) else levels**0.5
    diagnoses = {rows[m]: diagnose(best, posterior, int(m)) for m in np.flatnonzero(faulty)}
    recorded = usable.any(axis=1)
    noise, residuals, arriving = _powers_left(fit, weights)
    order, waves = _waves(best, source_powers(best, covariances, weights), errors, layout.is_line)
    aside = [COMMON_SIGNAL] * int(geometry.at_once(best.u).any())
    echoes = waves["angles_deg"][(geometry.in_sector(best.u) & ~reported)[order]]
    aside += [f"a wave from {angle:z.0f}°: an echo, or a much weaker source" for angle in echoes]
    return Directions(
        **{name: values[reported[order]] for name, values in waves.items()},
        inlier_probability=good,
        sample_inlier_probability=samples,
        missing=np.flatnonzero(~usable.all(axis=1)),
        noise_variance=noise,
        explained=not doubt,
        converged=bool((posterior.states == best.states).all()) and not climber.stopped,
        positions=layout.positions,
        residual_power=per_sensor(residuals, np.where(recorded, arriving, np.nan)),
        gains=per_sensor(gains + 0j, np.where(recorded, 0, np.nan)),
        faults={int(m): diagnoses.get(m, "dead") for m in np.flatnonzero(good < 0.5)},
        doubt=doubt,
        ambiguities=tuple(ambiguities),
        set_aside=tuple(aside),
    )


def _waves(best: Optimum, powers: Array, errors: Array, is_line: bool) -> tuple[Array, Any]:
    """Return the order of the waves, and in that order their fields of `Directions`."""
    geometry, vectors = best.fit.geometry, best.fit.geometry.in_space(best.u)
    azimuths = azimuth_deg(vectors)
    angles = np.rad2deg(np.arcsin(np.clip(-best.u[:, 0], -1, 1))) if is_line else azimuths
    order = np.argsort(angles if is_line else -powers)
    across = np.linalg.norm(best.u if geometry.dimension == 1 else vectors[:, :2], axis=1)
    sees_elevation = np.where(geometry.dimension == 1, np.nan, 1)
    return order, {
        "angles_deg": angles[order],
        "angle_std_deg": errors[0, order],
        "powers": powers[order],
        "azimuth_deg": azimuths[order],
        "elevation_deg": sees_elevation * elevation_deg(vectors)[order],
        "elevation_std_deg": sees_elevation * errors[1, order],
        "apparent_speed": 1 / np.maximum(across[order], 1e-12),
    }


def in_units(doa: Directions, amplitude: float) -> Directions:
    """Return the answer for data that are `amplitude` times as large."""
    scaled = ("powers", "noise_variance", "residual_power")
    return replace(doa, **{name: getattr(doa, name) * amplitude * amplitude for name in scaled})


def _powers_left(fit: Explanation, weights: Array) -> tuple[float, Array, float]:
    """Return the usual noise, what each sensor has besides the waves, and the waves' power."""
    data, hypothesis, waves = fit.data, fit.hypothesis, fit.A @ fit.x
    good, weights = hypothesis.states == GOOD, weights * data.units
    left = abs2(data.y - np.where(good, hypothesis.gains, 1)[:, None] * waves).sum(axis=2)
    level = hypothesis.noise[hypothesis.working].mean() + fit.diffuse
    M, K, counts = hypothesis.working.sum(), len(hypothesis.u), data.counts
    freedom = np.maximum(M - K - hypothesis.u.size / 2 / counts.sum(), 0.5)
    variance = fit.variance * level * (M - np.minimum(K, counts)) / freedom
    return float(weights @ variance), weights @ left, weights @ abs2(waves).sum(axis=2).mean(axis=1)


def silence(layout: Layout, usable: Array, n_sources: int | None) -> Directions:
    if n_sources is not None:
        raise ValueError(
            f"the data are all zero, so they hold no direction, but n_sources = {n_sources}"
        )
    none, recorded = np.empty(0), usable.any(axis=1)
    return Directions(
        angles_deg=none,
        angle_std_deg=none,
        powers=none,
        inlier_probability=np.where(recorded, 1.0, 0.0),
        sample_inlier_probability=usable * 1.0,
        missing=np.flatnonzero(~usable.all(axis=1)),
        noise_variance=0.0,
        explained=False,
        converged=True,
        positions=layout.positions,
        residual_power=np.where(recorded, 0, np.nan),
        gains=np.full(len(usable), np.nan + 0j),
        faults={int(m): "dead" for m in np.flatnonzero(~recorded)},
        doubt="The data are all zero.",
    )
