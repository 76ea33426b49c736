"""The paper's hierarchical model as a directed graph."""

from matplotlib.patches import Circle, FancyArrowPatch, FancyBboxPatch

from rbcs.display.canvas import DescribedFigure, figure
from rbcs.display.styles import COLOURS

_VARIABLES = {
    r"\alpha_n": (0, 1.5),
    "x_n": (0, 0),
    r"\pi_m": (2.4, 3),
    "z_m": (2.4, 1.5),
    "y_m": (2.4, 0),
    r"\gamma": (4.6, 0),
}
_CONSTANTS = {"a, b": (0, 2.9), "e, f": (2.4, 4.3), "c, d": (4.6, 1.4)}
_ARROWS = [
    ("a, b", r"\alpha_n"),
    (r"\alpha_n", "x_n"),
    ("x_n", "y_m"),
    ("e, f", r"\pi_m"),
    (r"\pi_m", "z_m"),
    ("z_m", "y_m"),
    ("c, d", r"\gamma"),
    (r"\gamma", "y_m"),
]
# Each plate's label, lower left corner and height.
_PLATES = [(r"n = 1, \dots, N", (-0.85, -1), 3.1), (r"m = 1, \dots, M", (1.55, -1), 4.6)]
_ROLES = {"the signal": 0, "the measurements": 2.4, "the noise": 4.6}


def plot_graphical_model() -> DescribedFigure:
    """Draw variables as circles, constants as bare letters and repetition as plates."""
    fig, ax = figure(
        "Three chains of arrows meet at the observed y_m: from a and b through alpha_n and x_n; "
        "from e and f through pi_m and z_m; and from c and d through gamma.",
        width=5,
        height=4.4,
    )
    outlines = {}
    for name, place in _VARIABLES.items():
        fill = "0.8" if name == "y_m" else "white"
        outlines[name] = ax.add_patch(Circle(place, 0.42, facecolor=fill, edgecolor="black"))
    for name, place in _CONSTANTS.items():
        outlines[name] = ax.add_patch(Circle(place, 0.25, color="none"))
    places = _VARIABLES | _CONSTANTS
    for name, place in places.items():
        ax.text(*place, f"${name}$", size=14, ha="center", va="center")
    for parent, child in _ARROWS:
        arrow = FancyArrowPatch(
            places[parent],
            places[child],
            patchA=outlines[parent],
            patchB=outlines[child],
            arrowstyle="-|>",
            mutation_scale=14,
            color="black",
        )
        ax.add_patch(arrow)
    for label, (left, bottom), height in _PLATES:
        plate = FancyBboxPatch((left, bottom), 1.7, height, boxstyle="round,pad=0.08", fill=False)
        ax.add_patch(plate).set_edgecolor(COLOURS["blue"])
        ax.text(left + 0.85, bottom + 0.1, f"${label}$", ha="center", color=COLOURS["blue"])
    for role, centre in _ROLES.items():
        ax.text(centre, -1.5, role, ha="center")
    ax.set(xlim=(-1.1, 5.4), ylim=(-1.7, 4.6), aspect="equal")
    ax.set_axis_off()
    return fig
