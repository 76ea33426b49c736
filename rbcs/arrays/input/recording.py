"""The arguments that describe a time series, checked once, and the spectra of any part of it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rbcs.arrays.input import damage
from rbcs.arrays.input.covariances import Spectra
from rbcs.arrays.input.layout import LEAST_APERTURE, Layout, as_layout
from rbcs.arrays.input.spectra import Transform, coherent_band, into_bins, transform, without_hum
from rbcs.arrays.input.streams import Channels, as_channels
from rbcs.foundations.checks import as_finite, as_positive
from rbcs.foundations.inputs import typical_size
from rbcs.foundations.numeric import Array

# One transform takes about 32 bytes a sample, so this many take 2 GB.
MOST_SAMPLES = 2**26
# A record must hold this many periods of the band's lowest frequency, and this many lines in it.
FEWEST_PERIODS, FEWEST_LINES = 2, 4
# A chosen band ends where recorders' filters begin, as a share of the rate, or where the array is
# this many wavelengths wide: the search grows as the square of that.
HIGHEST_SHARE, WIDEST_APERTURE = 0.45, 20
# The largest `speed_tolerance`, and the least share of a wave's crossing that a record must last.
MOST_SLACK, LEAST_DURATION = 0.8, 0.1
# An array over twice that wide is not searched if its delays are under this share of a crossing.
LEAST_DELAY = 0.03
# The blur from clipping, over the squared share of the power that is in clipped samples: a
# Gaussian with 10% or 60% of its samples clipped is distorted by 0.24 or 0.3 times that.
CLIPPING_BLUR = 0.4
# That from filling, over the share of pairs of channels that were filled at once: errors that the
# channels do not share are plain noise.
FILL_BLUR = 0.4
# Clipping of less of a channel's power than this does no harm, and is not reported.
HARMLESS = 0.01


@dataclass(frozen=True, eq=False)
class Excerpt:
    """A part of a recording, mended and transformed."""

    values: Array  # (M, T), in units of `unit`
    lines: Transform  # within the band
    unit: float
    band: tuple[float, float]
    seconds: float
    missing: Array  # the channels with gaps
    damage: float  # the share of the power that clipping and filling have disturbed
    set_aside: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Recording:
    """A time series, with where and how it was recorded. Its samples are read when needed."""

    channels: Channels
    rate: float
    speed: float
    layout: Layout

    @cached_property
    def crossing(self) -> float:
        """The most seconds that a wave takes to cross the array."""
        return self.layout.aperture / self.speed

    @cached_property
    def delays(self) -> Array:
        """(3, M): in seconds, of a wave along each axis of the array, the longest first."""
        centred = self.layout.points - self.layout.points.mean(axis=0)
        return np.linalg.svd(centred)[2] @ centred.T / self.speed

    @property
    def spans_plane(self) -> bool:
        """Whether the sensors span a plane, or more."""
        return bool(self.delays[1].std() > 0.05 * self.delays[0].std())

    def mend(self, values: Array) -> tuple[float, list[str]]:
        """Fill clicks and short gaps in place. Return the damage, and what was set aside."""
        clipped, notes = np.array([damage.clipped_share(row) for row in values]), []
        clicks = damage.find_clicks(values, self.delays[0] * self.rate, self.spans_plane)
        lost = clicks | ~np.isfinite(values)
        for row, marks in zip(values, clicks, strict=True):
            damage.fill(row, marks)
        filled = (lost & np.isfinite(values)).mean(axis=0)
        if clicks.any():
            count = int((np.diff(clicks.any(axis=0) * 1, prepend=0) > 0).sum())
            notes.append(f"{count} click{'s' * (count != 1)}, on {_named(clicks.sum(axis=1) > 0)}")
        if clipped.max() > HARMLESS:
            notes.append(f"the distortion from clipping, on {_named(clipped > HARMLESS)}")
        return float(CLIPPING_BLUR * np.mean(clipped**2) + FILL_BLUR * np.mean(filled**2)), notes

    def excerpt(
        self, values: Array, band: tuple[float, float], narrow: bool = False
    ) -> Excerpt | None:
        """Transform samples that were read, in place. With `narrow`, choose a part of the band."""
        missing = np.flatnonzero(~np.isfinite(values).all(axis=1))
        values /= (unit := typical_size(values[np.isfinite(values)]))
        harm, notes = self.mend(values)
        if (lines := self.lines(values, band)) is None:
            return None
        lines, humming = without_hum(lines)
        notes += [f"hum, on {_named(humming)}"] if humming.any() else []
        if narrow:
            band = coherent_band([lines], self.crossing)
            lines = lines.within(*band)
        ends, seconds = (float(band[0]), float(band[1])), values.shape[1] / self.rate
        return Excerpt(values, lines, unit, ends, seconds, missing, harm, tuple(notes))

    def lines(self, values: Array, band: tuple[float, float]) -> Transform | None:
        """Return the lines of the band, or None if they hold no signal. It detrends in place."""
        if not (np.isfinite(values).sum(axis=1) > 2).any():
            return None
        lines = transform(values, self.rate, self.channels.lags).within(*band)
        return lines if lines.live.any() else None

    def has_baseline(self, lines: Transform) -> bool:
        """Return whether sensors in two places recorded a signal."""
        return bool(np.ptp(self.layout.points[lines.live], axis=0).any())

    def spectra(self, excerpt: Excerpt, turn: float = 0.0) -> Spectra:
        """Return its bins. A source may `turn` by so many radians, rms, and count as one."""
        spread = self.delays[0].std()
        spectra = into_bins(excerpt.lines, self.speed, self.crossing, spread)
        turning = (2 * np.pi * self.speed / spectra.wavelengths * spread * turn) ** 2
        return replace(spectra, blur=np.minimum(spectra.blur + excerpt.damage + turning, 1))

    def checked_band(
        self, band: ArrayLike | None, duration: float, subject: str
    ) -> tuple[float, float]:
        """Return the caller's band, or the widest that suits the array and so many seconds."""
        rate, crossing = self.rate, self.crossing
        if band is None:
            high = min(HIGHEST_SHARE * rate, WIDEST_APERTURE / crossing)
            low = max(FEWEST_PERIODS / duration, min(2 * LEAST_APERTURE / crossing, high / 2))
        else:
            ends = as_finite("band", band, real=True)
            if ends.shape != (2,) or not 0 <= ends[0] < ends[1]:
                raise ValueError(
                    f"band must be (low, high) in hertz, ascending from 0, but is {band!r}"
                )
            low, high = ends[0] or FEWEST_PERIODS / duration, ends[1]
            if high > rate / 2:
                raise ValueError(
                    f"band reaches {high:g} Hz, beyond the Nyquist frequency of {rate / 2:g} Hz: "
                    "are band and rate both in hertz, and is rate not the time between samples?"
                )
        if crossing * high < LEAST_APERTURE / (1 if band is None else 2):
            raise ValueError(self._too_small(high, chosen=band is None))
        needed = max(FEWEST_PERIODS / low, FEWEST_LINES / (high - low)) if high > low else np.inf
        brief = duration < LEAST_DURATION * crossing
        if duration < needed * (1 - 1e-9) and (band is not None or not brief):
            raise ValueError(
                f"{subject} {duration:.3g} s, which is too short for the band from {low:.3g} to "
                f"{high:.3g} Hz: give {needed:.3g} s, or a higher and wider band. Is rate right?"
            )
        if brief:
            raise ValueError(
                f"{subject} {duration:.3g} s, which is too short: a wave takes {crossing:.3g} s to "
                "cross the array. Is rate right, and are positions and speed in the same unit?"
            )
        return low, high

    def _too_small(self, high: float, chosen: bool) -> str:
        """Name each argument that could have made the array far smaller than a wavelength."""
        limit = f"rate = {self.rate:g} allows" if chosen else "band holds"
        question = "rate in samples per second" if chosen else "band in hertz"
        return (
            f"{limit} no wave shorter than {self.speed / high:.3g}, and the array is only "
            f"{self.layout.aperture:.3g} wide, so all directions look alike. Is {question}, not "
            f"kilohertz? If so, {self.layout.unit_hint('speed')}"
        )

    def check_delays(self, band: Transform) -> None:
        """Refuse a search of minutes if the channels' delays show that the array is far smaller."""
        if not self.spans_plane or self.crossing * band.f[-1] <= 2 * WIDEST_APERTURE:
            return
        lines, n = band.levelled, 4 * len(band.f)
        peaks = [abs(np.fft.ifft(row * lines[0].conj(), n)).argmax() for row in lines[1:]]
        lags = abs(np.fft.fftfreq(n, band.f[1] - band.f[0])[peaks])
        if len(lags) and np.quantile(lags, 0.75) < LEAST_DELAY * self.crossing / 2:
            raise ValueError(
                f"positions and speed let a wave take {self.crossing:.3g} s to cross the array, "
                f"but the channels lag by only about {np.median(lags):.2g} s: are they in the same "
                "unit, or are the positions in centimetres? If the source is overhead, give a "
                "lower band"
            )


def as_recording(
    samples: Any,
    rate: float,
    positions: ArrayLike,
    speed: float,
    sector: ArrayLike | None = None,
    speed_tolerance: float = 0.0,
) -> Recording:
    """Check the arguments that `find_arrivals`, `track_arrivals` and `beamform` share."""
    rate, speed = as_positive("rate", rate), as_positive("speed", speed)
    slack = as_positive("speed_tolerance", speed_tolerance, or_zero=True)
    if slack > MOST_SLACK:
        raise ValueError(
            f"speed_tolerance is a share of the speed, at most {MOST_SLACK}, but is {slack:g}"
        )
    layout = replace(as_layout(positions, sector, slack), crosstalk=True)
    return Recording(as_channels(samples, rate, len(layout.points)), rate, speed, layout)


def _named(channels: Array) -> str:
    rows = np.flatnonzero(channels)
    listed = f"channel{'s' * (len(rows) > 1)} {', '.join(map(str, rows))}"
    return "all channels" if channels.all() else listed
