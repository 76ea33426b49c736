"""The picture of what `estimate_doa` found."""

import numpy as np
from matplotlib.axes import Axes

from rbcs.arrays.directions import Directions
from rbcs.display.canvas import DescribedFigure, figure
from rbcs.display.styles import COLOURS, colour


def plot_directions(doa: Directions) -> DescribedFigure:
    """Draw the sources with their 95% intervals, above each sensor's residual."""
    angles = ", ".join(f"{angle:z.1f}°" for angle in doa.angles_deg) or "no angle"
    faulty = ", ".join(map(str, doa.outliers)) or "none"
    alt = f"Sources at {angles}, above the residual of each sensor. Faulty sensors: {faulty}."
    fig, (top, bottom) = figure(alt, 2, height=4.4)
    _draw_sources(top, doa)
    _draw_sensors(bottom, doa)
    return fig


def _draw_sources(ax: Axes, doa: Directions) -> None:
    hue = colour("recover")
    ax.vlines(doa.angles_deg, 0, doa.powers, color=hue, linewidth=1)
    ax.errorbar(doa.angles_deg, doa.powers, xerr=1.96 * doa.angle_std_deg, fmt="D", color=hue, ms=4)
    for k in np.argsort(-doa.powers)[:5]:  # more labels would collide
        place = doa.angles_deg[k], doa.powers[k]
        if doa.powers[k] > 0.02 * doa.powers.max():
            label = f"{place[0]:z.1f}°"
            ax.annotate(label, place, xytext=(0, 5), textcoords="offset points", ha="center")
    ax.set(xlim=(-92, 92), ylim=(0, 1.25 * doa.powers.max(initial=0) or 1), ylabel="power")
    ax.set(xticks=range(-90, 91, 30), xlabel="angle (degrees)")
    if not doa.explained:
        ax.set_title("No source explains the data better than noise", fontsize=10)


def _draw_sensors(ax: Axes, doa: Directions) -> None:
    sensors = np.arange(len(doa.positions))
    good = np.delete(sensors, doa.outliers)
    # Relative to the noise, and no lower than a log axis can show.
    ratio = np.maximum(doa.residual_power / (doa.noise_variance or 1), 1e-3)
    ax.axhline(1, color=COLOURS["grey"], linewidth=0.6)
    ax.plot(good, ratio[good], "o", color="black", markersize=3.5, linestyle="", label="good")
    faulty = doa.outliers[~np.isnan(ratio[doa.outliers])]
    ax.plot(faulty, ratio[faulty], "X", color=COLOURS["red"], linestyle="", label="faulty")
    for n, sensor in enumerate(sensors[np.isnan(ratio)]):
        ax.axvline(sensor, color=COLOURS["red"], linestyle=":", label=None if n else "missing")
    ax.set(yscale="log", xlabel="sensor (row of y)", ylabel="residual / noise power")
    ax.locator_params(axis="x", integer=True)
    ax.legend(loc="lower right", bbox_to_anchor=(1, 0.95), ncols=3, frameon=False)
