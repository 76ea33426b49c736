"""The priors of chapter 2: what a Gamma distribution over precisions does to a Gaussian."""

import numpy as np
from scipy import stats

from rbcs.display.canvas import DescribedFigure, figure
from rbcs.display.styles import COLOURS
from rbcs.foundations.numeric import Array


def plot_scale_mixture(samples: Array, grid: Array, density: Array) -> DescribedFigure:
    """Set samples of x_n beside their claimed density, and a Gaussian with the same quartiles."""
    fig, axes = figure(
        "A histogram of the samples follows Student's t density. A Gaussian with the same "
        "quartiles is lower at zero and falls far faster in the tails.",
        ncols=2,
    )
    edges = np.linspace(grid[0], grid[-1], 82)
    heights = np.histogram(samples, edges)[0] / (len(samples) * np.diff(edges))
    gaussian = stats.norm.pdf(grid, scale=stats.iqr(samples, scale="normal"))
    for ax in axes:
        ax.stairs(heights, edges, fill=True, color=COLOURS["sky"], alpha=0.5, label="samples")
        ax.plot(grid, density, "-", color=COLOURS["blue"], label="Student's t")
        ax.plot(grid, gaussian, "--", color=COLOURS["red"], label="Gaussian")
    axes[0].set(xlabel="$x_n$", ylabel="density", xlim=(grid[0] / 2, grid[-1] / 2))
    axes[1].set(xlabel="$x_n$", ylabel="density (log scale)", yscale="log", ylim=(1e-4, 1))
    fig.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return fig


def plot_prior_on_line(a: float, b: float) -> DescribedFigure:
    """Show which solution of x₁ + 2x₂ = 2 the Student's t prior prefers."""

    def penalty(x_1: Array, x_2: Array) -> Array:
        return (a + 0.5) * (np.log(b + x_1**2 / 2) + np.log(b + x_2**2 / 2))

    x_1 = np.linspace(-1, 3, 801)
    x_2 = 1 - x_1 / 2
    along = penalty(x_1, x_2)
    best = along.argmin()
    fig, (plane, profile) = figure(
        f"Contours of the prior for a = {a:g} and b = {b:g}, and its penalty along the line of "
        f"solutions, which is least at x1 = {x_1[best]:.2f}, x2 = {x_2[best]:.2f}.",
        ncols=2,
    )
    grid = np.linspace(-3, 3, 241)
    surface = penalty(*np.meshgrid(grid, grid))
    levels = np.linspace(surface.min(), surface.max(), 12)
    plane.contourf(grid, grid, surface, levels, cmap="Blues_r", alpha=0.75)
    plane.plot(x_1, x_2, "-", color="black")
    plane.set(xlabel="$x_1$", ylabel="$x_2$", xlim=(-1, 3), ylim=(-2, 2), aspect="equal")
    plane.set_title("prior (dark is probable)", size=10)
    profile.plot(x_1, along - along[best], "-", color="black")
    profile.set(xlabel="$x_1$ along the line", ylabel="penalty above the least")
    profile.set(xlim=(-1, 3), ylim=(-0.3, 6))
    profile.set_title(f"best: ({x_1[best]:.2f}, {x_2[best]:.2f})", size=10)
    for ax, height in (plane, x_2[best]), (profile, 0):
        ax.plot(x_1[best], height, "*", color=COLOURS["red"], markersize=13, markeredgecolor="w")
    return fig
