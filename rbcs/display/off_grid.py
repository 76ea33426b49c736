"""Figures for the chapter on sources off the grid."""

import numpy as np

import rbcs
from rbcs.display.canvas import DescribedFigure, figure
from rbcs.display.plots import draw_curve
from rbcs.display.styles import COLOURS, colour, style
from rbcs.experiments import Sweep
from rbcs.foundations.numeric import Array


def plot_split(grid: Array, x: Array, angle_deg: float) -> DescribedFigure:
    """Draw the coefficients found on a grid, around the one true source."""
    fig, ax = figure("One source between two grid points is fitted by several columns around it.")
    ax.axvline(angle_deg, color="black", linestyle=":", label="the one source")
    used = abs(x) > 0.005
    ax.vlines(grid, 0, abs(x), color=colour("recover"), linewidth=1)
    ax.plot(grid[used], abs(x[used]), **style("recover", linestyle=""))
    ax.plot(grid, 0 * grid, "|", color=COLOURS["grey"], linestyle="", label="grid")
    ax.set(xlim=(angle_deg - 25, angle_deg + 25), xlabel="angle (degrees)", ylabel="$|x_n|$")
    ax.legend(loc="upper left", frameon=False)
    return fig


def plot_flukes(fixed: Array, searched: Array, critical: float) -> DescribedFigure:
    """Draw how often noise yields a given share, at one angle and at the best of all."""
    fig, ax = figure("Noise yields far larger shares at the best angle than at a fixed angle.")
    chance = np.arange(len(fixed), 0, -1) / len(fixed)
    ax.plot(np.sort(fixed), chance, label="at a fixed angle")
    ax.plot(np.sort(searched), chance, label="at the best angle")
    ax.plot(critical, 1e-3, "o", color="black", linestyle="", label="equation (22.10)")
    ax.axhline(1e-3, color=COLOURS["grey"], linestyle=":", linewidth=0.8)
    ax.set(yscale="log", ylim=(2e-4, 1.3), xlim=(0, 0.55), ylabel="chance of a larger share")
    ax.set_xlabel(r"share $\beta$ of the misfit")
    ax.legend(loc="upper right", frameon=False)
    return fig


def plot_error_against_snr(result: Sweep) -> DescribedFigure:
    """Draw each method's RMSE with its 95% band, without faults and with five."""
    alt = (
        "Angle error against SNR. With no faults estimate_doa and MUSIC follow the bound and "
        "delay-and-sum levels off. With five faulty sensors only estimate_doa follows it."
    )
    fig, axes = figure(alt, 1, 2, height=3.8, sharey=True)
    for ax, T in zip(axes, (0, 5), strict=True):
        for method in "delay_and_sum", "music", "estimate_doa", "bound":
            snr, *squares = result.curve(method, "mean", "squared_error", against="snr_db", T=T)
            rmse, low, high = np.sqrt(np.maximum(squares, 1e-12))
            look = "recover" if method == "estimate_doa" else method
            label = "estimate_doa" if method == "estimate_doa" else style(method)["label"]
            draw_curve(ax, snr, rmse, look, band=(low, high), label=label)
        ax.set(
            yscale="log", ylim=(2e-3, 60), xlabel="SNR (dB)", title=f"{T or 'no'} faulty sensors"
        )
    axes[0].set_ylabel("RMSE (degrees)")
    fig.legend(
        *axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False
    )
    return fig


def plot_pair(y: Array, positions: Array, truth: Array, doa: rbcs.Directions) -> DescribedFigure:
    """Draw delay-and-sum near broadside, under the estimates and their 95% intervals."""
    found = ", ".join(f"{angle:z.1f}°" for angle in doa.angles_deg) or "nothing"
    alt = f"Two sources {np.ptp(truth):.2g}° apart. estimate_doa finds {found}."
    fig, (above, below) = figure(alt, 2, height=3.6, sharex=True, height_ratios=[1, 3])
    look = style("recover", linestyle="", label="estimate_doa", markersize=4)
    rows = np.arange(len(doa.angles_deg)) % 2  # so that neighbours' intervals stay apart
    above.errorbar(doa.angles_deg, rows, xerr=1.96 * doa.angle_std_deg, capsize=4, **look)
    above.set(ylim=(1.7, -0.7), yticks=[])
    above.spines["left"].set_visible(False)

    angles = np.linspace(-10, 10, 201)
    power = rbcs.delay_and_sum(rbcs.steering_matrix(positions, angles, 1), y)
    below.plot(angles, power / power.max(), **style("delay_and_sum", marker=""))
    below.set(xlim=(-10, 10), ylim=(0, 1.05), xlabel="angle (degrees)", ylabel="relative power")
    below.set(xticks=range(-10, 11, 5), yticks=[0, 0.5, 1])
    above.vlines(truth, -0.7, 1.7, color="black", linestyle=":")
    below.vlines(truth, 0, 1.05, color="black", linestyle=":", label="truth")
    fig.legend(loc="outside upper center", ncols=3, frameon=False)
    return fig
