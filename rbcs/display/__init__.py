"""Plots and explorers. This is the only layer that imports Matplotlib."""

from rbcs.display.canvas import figure
from rbcs.display.explorer import Control, explore
from rbcs.display.plots import draw_curve, draw_measurements, draw_signal
from rbcs.display.source import show_source
from rbcs.display.styles import COLOURS, colour, style

__all__ = [
    "COLOURS",
    "Control",
    "colour",
    "draw_curve",
    "draw_measurements",
    "draw_signal",
    "explore",
    "figure",
    "show_source",
    "style",
]
