"""Put the caller's time series, an array or an ObsPy Stream, on one grid of times."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbcs.foundations.checks import as_numbers
from rbcs.foundations.numeric import Array

# Times that differ by under this share of a sample are the same, as they are to ObsPy's merge.
SAME_TIME = 0.01
# Traces that fill less of their span than this are separate records, perhaps days apart.
LEAST_FILLED = 0.1
# What ObsPy leaves under the mask of a gap in 32-bit counts, where `np.array` uncovers it.
UNDER_MASK = -(2**31)

# Samples that follow one another, and the time of the first.
Piece = tuple[int, Any]


@dataclass(frozen=True, eq=False)
class Channels:
    """The caller's samples, not copied: they may be mapped from a file larger than the memory."""

    rows: list[list[Piece]]
    lags: Array  # (M,): how many seconds late each row was taken
    begin: int
    length: int

    def read(self, start: int, stop: int) -> Array:
        """Return a copy of these samples as floats, with NaN in the gaps and beyond the ends."""
        values = np.full((len(self.rows), stop - start), np.nan)
        for row, pieces in zip(values, self.rows, strict=True):
            _join(row, pieces, self.begin + start)
        if not (values > -UNDER_MASK / 2).any():  # a signal that clips there swings both ways
            values[values == UNDER_MASK] = np.nan
        return values


def as_channels(samples: Any, rate: float, n_sensors: int) -> Channels:
    """Check an array, a list of rows, a Stream or a list of traces."""
    traces = getattr(samples, "traces", samples)
    listed = isinstance(traces, list | tuple) and len(traces)
    if listed and all(hasattr(trace, "stats") for trace in traces):
        channels = _from_traces(traces, rate, n_sensors)
        if traces is not samples:
            _warn_if_unsorted(traces)
        return channels
    if listed and all(
        isinstance(row, np.ndarray) and row.shape == traces[0].shape for row in traces
    ):
        shape = (len(samples), *samples[0].shape)
    else:
        is_array = isinstance(samples, np.ndarray) and samples.size
        samples = samples.view(np.ndarray) if isinstance(samples, np.matrix) else samples
        samples = samples if is_array else as_numbers("samples", samples)
        shape = samples.shape
    if len(shape) != 2 or shape[0] != n_sensors:
        hint = "; is it transposed? Pass samples.T" if shape[-1:] == (n_sensors,) else ""
        raise ValueError(
            f"samples must have a row for each of the {n_sensors} positions, "
            f"but has shape {shape}{hint}"
        )
    return Channels([[(0, row)] for row in samples], np.zeros(n_sensors), 0, shape[1])


def _from_traces(traces: Any, rate: float, n_sensors: int) -> Channels:
    """Return the traces, over the time in which most of the channels were recording."""
    ids = list(dict.fromkeys(trace.id for trace in traces))
    if len(ids) != n_sensors:
        raise ValueError(
            f"samples must have a trace id for each of the {n_sensors} positions, but has "
            f"{len(ids)}: {', '.join(ids)}. Give each sensor one id, and one position in that "
            "order; stream.select chooses among channels"
        )
    rows: list[list[Piece]] = [[] for _ in ids]
    lags = np.zeros(n_sensors)
    for trace in (trace for trace in traces if len(trace.data)):
        _check_rate(trace, rate)
        m = ids.index(trace.id)
        start = (trace.stats.starttime.ns - traces[0].stats.starttime.ns) * 1e-9 * rate
        if not rows[m]:
            lags[m] = start - round(start)
        first = round(start - lags[m])
        if abs(start - lags[m] - first) > SAME_TIME:
            raise ValueError(
                f"samples: the clock of {trace.id} jumps by a fraction of a sample at "
                f"{trace.stats.starttime}. Use stream.slice to pass what is before or after that"
            )
        rows[m].append((first, trace.data))
    begin, end = _common_span([row for row in rows if row])
    return Channels(rows, lags / rate, begin, end - begin)


def _warn_if_unsorted(traces: Any) -> None:
    """ObsPy's merge moves the traces that it joins to the front, away from their positions."""
    ids = list(dict.fromkeys(trace.id for trace in traces))
    if ids != sorted(ids, key=lambda name: name.split(".")):
        message = (
            f"positions are taken to be in the Stream's order, {', '.join(ids)}, which is not "
            "sorted; stream.merge reorders traces. Call stream.sort() and give the positions in "
            "that order, or pass list(stream) if this order is right"
        )
        warnings.warn(message, UserWarning, stacklevel=5)


def _check_rate(trace: Any, rate: float) -> None:
    if abs(trace.stats.sampling_rate / rate - 1) * len(trace.data) > SAME_TIME:
        raise ValueError(
            f"rate is {rate}, but {trace.id} has {trace.stats.sampling_rate} samples a second: "
            "pass the traces' own rate, after stream.resample if they differ"
        )


def _common_span(rows: list[list[Piece]]) -> tuple[int, int]:
    """Return when more than half of the channels have begun, and when half have ended."""
    begins = sorted(min(first for first, _ in row) for row in rows)
    ends = sorted((max(first + len(data) for first, data in row) for row in rows), reverse=True)
    begin, end = (begins[len(rows) // 2], ends[len(rows) // 2]) if rows else (0, 0)
    recorded = sum(len(data) for row in rows for _, data in row)
    if not 0 < LEAST_FILLED * len(rows) * (end - begin) <= recorded:
        raise ValueError(
            "samples: the traces do not cover one stretch of time together. Check their start "
            "times, and use stream.slice to pass one event"
        )
    return begin, end


def _join(row: Array, pieces: list[Piece], begin: int) -> None:
    """Fill a row that starts at `begin`. Where the pieces overlap and differ is a gap."""
    disputed = np.zeros(len(row), bool)
    for first, data in pieces:
        start, stop = max(first, begin), min(first + len(data), begin + len(row))
        if start < stop:
            new = as_numbers("samples", data[start - first : stop - first])
            if new.dtype.kind == "c":
                raise ValueError(
                    "samples must be real: give spectra or baseband samples to estimate_doa"
                )
            part, known = slice(start - begin, stop - begin), np.isfinite(new)
            disputed[part] |= known & np.isfinite(row[part]) & (row[part] != new)
            np.copyto(row[part], new, where=known)
    row[disputed] = np.nan
