"""The picture of what `track_arrivals` found."""

from typing import Any

import numpy as np

from rbcs.arrays.tracking import Track
from rbcs.display.canvas import DescribedFigure, figure
from rbcs.display.directions import Z95
from rbcs.display.styles import COLOURS, colour


def plot_track(track: Track) -> DescribedFigure:
    """Draw each source's bearing with its 95% interval, and its power, against time."""
    is_line = np.ndim(track.windows[0].positions) == 1
    rows = [
        (time, *source, doa.explained)
        for time, doa in zip(track.times, track.windows, strict=True)
        for source in zip(
            doa.angles_deg if is_line else doa.back_azimuth_deg,
            doa.angle_std_deg,
            doa.powers,
            strict=True,
        )
    ]
    times, bearings, errors, powers, trusted = np.reshape(rows, (-1, 5)).T
    faulty = ", ".join(f"{m} {kind}" for m, kind in track.faults.items()) or "none"
    alt = (
        f"Bearing and power against time. {len(set(times))} of {len(track.times)} windows have a "
        f"source. Faulty sensors: {faulty}."
    )
    fig, (top, bottom) = figure(alt, 2, height=4.2, sharex=True, height_ratios=[2, 1])
    for label, chosen in ("source", trusted == 1), ("doubted", trusted == 0):
        hue = colour("recover") if label == "source" else COLOURS["red"]
        look: dict[str, Any] = {"marker": "o" if label == "source" else "x", "color": hue}
        look |= {"markersize": 3, "linestyle": ""}
        if chosen.any():
            reach = Z95 * errors[chosen]
            top.errorbar(times[chosen], bearings[chosen], reach, elinewidth=0.6, **look)
            bottom.plot(times[chosen], powers[chosen], label=label, **look)
    noise = [doa.noise_variance or np.nan for doa in track.windows]
    bottom.plot(track.times, noise, color=COLOURS["grey"], linestyle="-", lw=1, label="noise")
    name, low, high = ("angle", -90, 90) if is_line else ("back-azimuth", 0, 360)
    top.set(ylabel=f"{name} (degrees)", ylim=(low, high), yticks=np.linspace(low, high, 5))
    top.grid(axis="y", color="0.9", linewidth=0.6)
    ambiguous = any(doa.ambiguities for doa in track.windows)
    caution = "\nOther directions look the same: print a window to see which." * ambiguous
    top.set_title(f"faulty sensors: {faulty}{caution}", fontsize=10)
    scale = "log" if np.isfinite(noise).any() else "linear"
    bottom.set(xlabel="time (s)", ylabel="power", yscale=scale)
    bottom.set_xlim(0, track.times[0] + track.times[-1])
    fig.legend(loc="outside lower center", ncols=3, frameon=False)
    return fig
