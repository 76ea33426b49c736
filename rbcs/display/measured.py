"""Pictures of the measured data: source maps, the microphone array and the ECG."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.patches import Rectangle

from rbcs.display.canvas import DescribedFigure, figure
from rbcs.display.styles import COLOURS, colour, style
from rbcs.foundations.numeric import Array

_DYNAMIC_RANGE_DB = 15
# The corner, chord and span in metres, as Acoular's example draws the airfoil.
_AIRFOIL = ((-0.48, -0.25), 0.2, 0.5)


def plot_array(alt: str, positions: Array, marked: int) -> DescribedFigure:
    """Draw the microphones in front of the airfoil, with the `marked` one as a square."""
    fig, ax = figure(alt, height=3.4)
    ax.add_patch(Rectangle(*_AIRFOIL, color=COLOURS["sky"], alpha=0.5, label="airfoil"))
    ax.plot(*positions.T[:2], "o", color="black", markersize=3.5, label="microphone")
    ax.plot(*positions[marked, :2], "s", color=COLOURS["red"], label=f"microphone {marked}")
    ax.set(aspect="equal", xlabel="along the chord (m)", ylabel="along the span (m)")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return fig


def plot_maps(alt: str, points: Array, maps: Mapping[str, Array]) -> DescribedFigure:
    """Draw powers at a rectangular grid of points, two maps a row, each in dB below its peak."""
    rows = (len(maps) + 1) // 2
    fig, axes = figure(alt, rows, 2, height=0.7 + 2.3 * rows, sharex=True, sharey=True)
    for ax, (title, power) in zip(axes.flat, maps.items(), strict=False):
        image = _draw_map(ax, points, power)
        ax.set_title(title, fontsize="medium")
        ax.set(aspect="equal", xlabel="along the chord (m)", ylabel="along the span (m)")
        ax.label_outer()
    fig.colorbar(image, ax=axes, label="dB relative to the peak", shrink=0.8, aspect=15 * rows)
    return fig


def _draw_map(ax: Axes, points: Array, power: Array) -> QuadMesh:
    (across, column), (up, row) = (np.unique(each, return_inverse=True) for each in points.T[:2])
    level = np.empty((len(up), len(across)))
    level[row, column] = 10 * np.log10(np.maximum(power / (power.max() or 1), 1e-9))
    image = ax.pcolormesh(across, up, level, vmin=-_DYNAMIC_RANGE_DB, vmax=0, cmap="magma_r")
    ax.add_patch(Rectangle(*_AIRFOIL, fill=False, edgecolor=COLOURS["blue"], linestyle="--"))
    return image


def plot_traces(alt: str, truth: Array, estimates: Mapping[str, Array]) -> DescribedFigure:
    """Draw each method's trace over the true one, in a panel of its own."""
    height = 0.6 + 1.3 * len(estimates)
    fig, axes = figure(alt, len(estimates), height=height, sharex=True)
    for ax, (method, trace) in zip(axes, estimates.items(), strict=True):
        ax.plot(truth, "-", color="black", linewidth=2.5, alpha=0.3)
        ax.plot(trace, "-", color=colour(method), linewidth=0.9)
        ax.set_ylabel(style(method)["label"])
    axes[-1].set(xlabel="sample", xlim=(0, len(truth)))
    return fig
