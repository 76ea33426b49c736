"""The answer for one part of a time series: all of it, or a window of `track_arrivals`."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from rbcs.arrays.directions import Directions
from rbcs.arrays.fitting.climbing import Climber
from rbcs.arrays.fitting.effort import WORTH_A_TRY
from rbcs.arrays.fitting.misfit import Misfit
from rbcs.arrays.fitting.model import Explanation
from rbcs.arrays.fitting.moves import with_other_noise
from rbcs.arrays.fitting.multistart import Search
from rbcs.arrays.fitting.refinement import Optimum, refine
from rbcs.arrays.fitting.scan import promising_waves
from rbcs.arrays.fitting.starts import no_source, with_a_reversal
from rbcs.arrays.input.covariances import compress
from rbcs.arrays.input.recording import FEWEST_LINES, Excerpt, Recording
from rbcs.arrays.reporting.report import in_units, locate
from rbcs.foundations.numeric import Array

# A source moves if, over this many stretches, the cosine between its successive steps is always
# above this. Noise, and sources that take turns, step to and fro.
STRETCHES, ONWARDS = 8, 0.5
# The start of a stretch will do, if it holds this many lines and this share of the record.
ENOUGH_LINES, LEAST_SEEN = 400, 0.03


def short_search(climber: Climber) -> list[Optimum]:
    """Add sources one by one, with no restart: that will do once the faults are known."""
    data, start = climber.data, no_source(climber.data)
    best = replace(climber, held=True).settle(with_a_reversal(data, start) or start)
    while len(best.u) < climber.capacity(best.fit.working):
        # The peak of the scan is near enough to show whether a wave is worth refining.
        trial = best.fit.but(u=np.vstack([best.u, promising_waves(best.fit, 1)[0]]))
        if climber.log_odds(replace(best, fit=trial, misfit=Misfit(trial)), best) < -WORTH_A_TRY:
            break
        more = refine(trial)
        if more.misfit.dispersion > 1 and not trial.hypothesis.diffuse:
            more = climber.best([more, *with_other_noise(more, held=False, keep_sources=True)])
            if more.fit.hypothesis.diffuse:  # which may be all that the new wave stood for
                best = climber.best([best, refine(more.fit.but(u=best.u))])
        if climber.log_odds(more, best) < 0:
            break
        best = more
    return [climber.classify_sensors(best) if best.misfit.dispersion > 1 else best]


def answer(
    recording: Recording, excerpt: Excerpt, n_sources: int | None, search: Search, turn: float = 0.0
) -> Directions:
    """Fit an excerpt, in which a source may `turn` by so many radians, rms."""
    spectra = recording.spectra(excerpt, turn)
    doa = in_units(locate(spectra, recording.layout, n_sources, search=search), excerpt.unit)
    return replace(
        doa,
        sample_inlier_probability=doa.inlier_probability,
        missing=excerpt.missing,
        apparent_speed=doa.apparent_speed * recording.speed,
        band=excerpt.band,
        block_seconds=excerpt.seconds,
        frequencies=recording.speed / spectra.wavelengths,
        set_aside=excerpt.set_aside + doa.set_aside,
    )


def movement(recording: Recording, excerpt: Excerpt, doa: Directions) -> float:
    """Return how far the strongest source turns, in radians rms, if it moves steadily; else 0.

    The model would count such a source once for each part of its path.
    """
    low, high = excerpt.band
    if len(doa.angles_deg) < 2 or excerpt.seconds / STRETCHES * (high - low) < FEWEST_LINES:
        return 0.0
    signs, path = polarities(doa.faults, len(excerpt.values)), []
    size = int(recording.rate * max(ENOUGH_LINES / (high - low), LEAST_SEEN * excerpt.seconds))
    for values in np.array_split(excerpt.values, STRETCHES, axis=1):
        path.append(_strongest_wave(recording, excerpt, values[:, :size] * signs[:, None]))
        steps = [after - before for before, after in pairwise(path[-3:])]
        if steps[1:] and not np.dot(*steps) > ONWARDS * np.linalg.norm(steps, axis=1).prod():
            return 0.0
    return float(np.sqrt(np.var(path, axis=0).sum()))


def polarities(faults: dict[int, str], n_sensors: int) -> Array:
    """Return what each channel is multiplied by: 1, −1 if it is reversed, or NaN if broken."""
    signs = np.ones(n_sensors)
    signs[list(faults)] = [-1 if kind == "reversed" else np.nan for kind in faults.values()]
    return signs


def _strongest_wave(recording: Recording, excerpt: Excerpt, values: Array) -> Array:
    """Return it in space, or NaN if fewer than two places recorded."""
    lines = recording.lines(values, excerpt.band)
    if lines is None or not recording.has_baseline(lines):
        return np.full(3, np.nan)
    spectra = recording.spectra(replace(excerpt, lines=lines))
    geometry = recording.layout.geometry(lines.live, spectra, None)
    data = compress(geometry, replace(spectra, bins=[y[lines.live] for y in spectra.bins]))
    fit = Explanation(data, no_source(data))
    return refine(fit.but(u=promising_waves(fit, 1)[:1]), held=True).u[0] @ geometry.axes
