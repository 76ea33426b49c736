"""`track_arrivals`: bearings over time, in a long recording."""

import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from tqdm import tqdm

from rbcs.arrays.directions import Directions
from rbcs.arrays.fitting.multistart import multistart
from rbcs.arrays.input.recording import MOST_SAMPLES, Excerpt, Recording, as_recording
from rbcs.arrays.input.spectra import coherence, coherent_band
from rbcs.arrays.reporting.report import silence
from rbcs.arrays.windows import answer, movement, polarities, short_search
from rbcs.foundations.checks import as_positive
from rbcs.foundations.numeric import Array
from rbcs.foundations.threads import threads_for

# In any window, a source may turn steadily by 6°. This is that turn in radians, rms.
TURN = np.deg2rad(6) / np.sqrt(12)
# The record is cut into this many parts, and so many windows of each are tried for the clearest.
PARTS, CANDIDATES = 6, 50
# A sensor is faulty if this share of the windows with a source blame it, and at least so many.
BLAMED = (0.2, 3)


@dataclass(frozen=True, repr=False, eq=False)
class Track:
    """What `track_arrivals` heard, window by window.

    Attributes
    ----------
    times : ndarray of shape (W,)
        The middle of each window, in seconds from the start of the record.
    windows : tuple of Directions
        The answer in each. A quiet window has no source, and blames no sensor.
    faults : dict of int to str
        As in `Directions`, over the whole record.
    """

    times: Array
    windows: tuple[Directions, ...]
    faults: dict[int, str]

    def plot(self) -> Any:
        """Draw bearing and power against time, and return the Matplotlib figure."""
        from rbcs.display.track import plot_track  # Matplotlib loads only on request

        return plot_track(self)

    def __repr__(self) -> str:
        heard = [doa for doa in self.windows if len(doa.angles_deg)]
        doubts = Counter(doa.doubt for doa in heard if not doa.explained)
        faulty = ", ".join(f"{m} {kind}" for m, kind in self.faults.items()) or "none"
        lines = [
            f"Windows: {len(self.windows)}, of which {len(heard)} have a source",
            f"Faulty sensors: {faulty}",
        ]
        if aside := sum(bool(doa.set_aside) for doa in self.windows):
            lines.append(f"Something was set aside in {aside}: see their `set_aside`")
        lines += [f"Doubted in {n}: {doubt.split('. ')[0]}" for doubt, n in doubts.most_common()]
        return "\n".join(lines)


def track_arrivals(
    samples: ArrayLike,
    rate: float,
    positions: ArrayLike,
    speed: float,
    band: ArrayLike | None = None,
    *,
    window: float,
    step: float | None = None,
    sector: ArrayLike | None = None,
    speed_tolerance: float = 0.15,
    progress: bool = True,
) -> Track:
    """Follow the plane waves in a long time series, window by window.

    The full search of `find_arrivals` names the faulty sensors in a few clear windows from all
    over the record. With those mended or left out, each window needs only a short search.
    Chapter 24 shows it at work.

    Parameters
    ----------
    samples, rate, positions, speed
        As in `find_arrivals`. The samples are read a window at a time, so a `numpy.memmap` may
        be larger than the memory.
    band : (float, float), optional
        In hertz. By default, those at which the channels are coherent in the clear windows.
    window : float
        In seconds. It should hold ten or more periods of the band's middle frequency, and last
        several times as long as a wave takes to cross the array.
    step : float, optional
        Seconds from one window to the next; by default `window`. An unfilled last one is left out.
    sector, speed_tolerance : optional
        As in `find_arrivals`.
    progress : bool
        Show a progress bar.

    Returns
    -------
    Track

    Warns
    -----
    UserWarning
        Once, if directions are ambiguous. Each window has its own `ambiguities`.

    Examples
    --------
    >>> import numpy as np, rbcs
    >>> positions = np.array([[0, 0], [3, 0], [0, 4], [7, 2], [5, 6]])
    >>> sound = np.random.default_rng(0).standard_normal(1020)
    >>> east, north = ([np.roll(sound, -k) for k in lead] for lead in positions.T)
    >>> samples = np.hstack([east, north])
    >>> track = rbcs.track_arrivals(samples, 340, positions, 340, window=3, progress=False)
    >>> track.times, [round(doa.azimuth_deg[0]) % 360 for doa in track.windows]
    (array([1.5, 4.5]), [0, 90])
    """
    recording = as_recording(samples, rate, positions, speed, sector, speed_tolerance)
    starts, size = _windows(recording, window, step)
    ends = recording.checked_band(band, size / recording.rate, "window is")
    with threads_for(recording.layout.points):
        clearest = _clearest(recording, starts, size, ends)
        if band is None and clearest:
            ends = coherent_band([each.lines for each in clearest], recording.crossing)
        known = _known_faults(recording, clearest, ends)
        signs, windows = polarities(known, len(recording.layout.points))[:, None], []
        for start in tqdm(starts, unit=" windows", disable=not progress):
            values = signs * recording.channels.read(start, start + size)
            windows.append(_fit(recording, values, ends))
    heard = [doa for doa in windows if len(doa.angles_deg)]
    silent = np.flatnonzero(~np.nan_to_num([doa.gains for doa in windows]).any(axis=0))
    if len(silent) == len(signs):
        raise ValueError("samples hold no signal: in no window did two sensors record one")
    blamed = _verdict(heard, max(BLAMED[0] * len(heard), min(BLAMED[1], len(heard))))
    faults = dict(sorted((dict.fromkeys(silent.tolist(), "dead") | blamed | known).items()))
    if ambiguities := [message for doa in heard for message in doa.ambiguities]:
        warnings.warn(ambiguities[0], UserWarning, stacklevel=2)
    windows = [_with_faults(doa, faults, known) for doa in windows]
    return Track((starts + size / 2) / recording.rate, tuple(windows), faults)


def _windows(recording: Recording, window: float, step: float | None) -> tuple[Array, int]:
    """Return the first sample of each window, and the number of samples in one."""
    rate, T = recording.rate, recording.channels.length
    window = as_positive("window", window)
    size = max(round(window * rate), 1)
    hop = rate * (window if step is None else as_positive("step", step))
    if size > T:
        raise ValueError(
            f"window is {window:g} s, but samples last only {T / rate:.4g} s: "
            "is window in seconds, and rate in samples per second?"
        )
    if size * len(recording.layout.points) > MOST_SAMPLES:
        raise ValueError(f"window is {window:g} s, which is too long for one transform")
    if hop < 1 - 1e-9 and step is not None:
        raise ValueError(f"step is {step:g} s, which is less than one sample, {1 / rate:.3g} s")
    return np.arange(0, T - size + 0.5, max(hop, 1)).round().astype(int), size


def _clearest(
    recording: Recording, starts: Array, size: int, band: tuple[float, float]
) -> list[Excerpt]:
    """Return the most coherent window of each part of the record, the clearest first."""

    def candidates(part: Array) -> Iterator[Excerpt]:
        for start in part[:: 1 + len(part) // CANDIDATES]:
            excerpt = recording.excerpt(recording.channels.read(start, start + size), band)
            if excerpt and recording.has_baseline(excerpt.lines):
                yield excerpt

    def clarity(excerpt: Excerpt) -> float:
        return float(coherence(excerpt.lines, recording.crossing)[0].sum())

    parts = np.array_split(starts, PARTS)
    chosen = [max(candidates(part), key=clarity, default=None) for part in parts]
    return sorted(filter(None, chosen), key=clarity, reverse=True)


def _known_faults(
    recording: Recording, clearest: list[Excerpt], band: tuple[float, float]
) -> dict[int, str]:
    """Search windows in full, until one blames nobody or two agree on whom to blame."""
    answers: list[Directions] = []
    for excerpt in clearest:
        excerpt = replace(excerpt, lines=excerpt.lines.within(*band))
        recording.check_delays(excerpt.lines)
        doa = answer(recording, excerpt, None, multistart, TURN)
        if doa.explained:
            if not doa.faults or doa.faults in [each.faults for each in answers]:
                return doa.faults
            answers.append(doa)
    return _verdict(answers, len(answers) // 2 + 1)


def _fit(recording: Recording, values: Array, band: tuple[float, float]) -> Directions:
    excerpt = recording.excerpt(values, band)
    if excerpt is None or not recording.has_baseline(excerpt.lines):
        doa = silence(recording.layout, np.isfinite(values), None)
        doubt = "Fewer than two sensors recorded a signal."
        return replace(doa, sample_inlier_probability=doa.inlier_probability, doubt=doubt)
    doa = answer(recording, excerpt, None, short_search, TURN)
    turn = movement(recording, excerpt, doa)
    return answer(recording, excerpt, None, short_search, TURN + turn) if turn else doa


def _verdict(answers: list[Directions], votes: float) -> dict[int, str]:
    """Return the sensors that so many answers blame, each with its most usual fault."""
    kinds: dict[int, list[str]] = {}
    for m, kind in (fault for doa in answers for fault in doa.faults.items()):
        kinds.setdefault(m, []).append(kind)
    return {m: max(each, key=each.count) for m, each in kinds.items() if len(each) >= votes}


def _with_faults(doa: Directions, faults: dict[int, str], known: dict[int, str]) -> Directions:
    """Return a window's answer in terms of the channels as recorded, and of the record's faults."""
    signs = polarities(known, len(doa.gains))
    own, aside = dict(known), list(doa.set_aside)
    for m, kind in doa.faults.items():
        if own.get(m) == kind == "reversed":  # at this time, it should not have been turned back
            del own[m]
        elif m in faults and np.isfinite(signs[m]):
            own[m] = kind
        elif m not in faults and len(doa.angles_deg):
            aside.append(f"sensor {m}, which looked {kind} in this window but in few others")
    own = dict(sorted(own.items())) if len(doa.angles_deg) else {}
    trust = np.where(np.isin(range(len(signs)), list(own)), 0.0, 1.0)
    return replace(
        doa,
        faults=own,
        set_aside=tuple(aside),
        gains=doa.gains * signs,
        inlier_probability=trust,
        sample_inlier_probability=trust,
        missing=doa.missing[np.isfinite(signs[doa.missing])],
    )
