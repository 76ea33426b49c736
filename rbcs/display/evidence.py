"""Figures for `recover`: what the judge weighs, and whether its probabilities are honest."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from rbcs.display.canvas import figure
from rbcs.display.styles import COLOURS, style
from rbcs.experiments import wilson_interval
from rbcs.foundations.numeric import Array


def plot_probabilities(title: str, exact: Array, found: Mapping[str, Array]) -> Figure:
    """Draw each measurement's exact inlier probability as a bar, and each method's as a marker."""
    fig, ax = figure(
        f"{title}: inlier probabilities of {len(exact)} measurements. Bars are the exact "
        "posterior, and markers are those of recover and BP-RBCS."
    )
    rows = np.arange(len(exact))
    ax.bar(rows, exact, color=COLOURS["grey"], alpha=0.4, label="exact")
    for offset, (method, probability) in zip((-0.15, 0.15), found.items(), strict=True):
        ax.plot(rows + offset, probability, **style(method, linestyle=""))
    ax.set(xlabel="measurement $m$", ylabel="inlier probability", ylim=(-0.05, 1.05))
    ax.set(xlim=(-0.6, len(exact) - 0.4), xticks=rows)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
    return fig


def plot_reliability(is_good: ArrayLike, said: Mapping[str, ArrayLike]) -> Figure:
    """Draw, for measurements grouped by stated inlier probability, the share that were good."""
    fig, ax = figure(
        "A reliability diagram. The points of recover follow the diagonal. Of the measurements "
        "to which BP-RBCS gives probability zero, nearly half are good."
    )
    ax.plot([0, 1], [0, 1], color=COLOURS["grey"], linewidth=0.8, label="calibrated")
    good = np.ravel(is_good)
    for method, values in said.items():
        stated = np.ravel(values)
        bins = np.digitize(stated, [0.05, 0.4, 0.75, 0.9, 0.97])
        groups = [bins == index for index in np.unique(bins) if (bins == index).sum() >= 5]
        share, *limits = np.array(
            [wilson_interval(good[group].sum(), group.sum()) for group in groups]
        ).T
        centres = [stated[group].mean() for group in groups]
        ax.errorbar(centres, share, abs(np.array(limits) - share), **style(method, linestyle=""))
    ax.set(xlabel="stated inlier probability", ylabel="share that were good")
    ax.legend(loc="lower right")
    return fig
