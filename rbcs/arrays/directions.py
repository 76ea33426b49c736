"""What `estimate_doa` and `find_arrivals` return."""

import textwrap
from dataclasses import dataclass, field
from functools import partial
from html import escape
from typing import Any

import numpy as np

from rbcs.foundations.numeric import Array

_empty = partial(np.empty, 0)


@dataclass(frozen=True, repr=False, eq=False)
class Directions:
    """The sources that an array hears, and the sensors that disagree with them.

    Sources ascend in angle if the positions have shape (M,). Otherwise the strongest is first.

    Attributes
    ----------
    angles_deg : ndarray of shape (K,)
        For positions of shape (M,), degrees from broadside, with the sign of `steering_matrix`.
        Otherwise the same as `azimuth_deg`.
    angle_std_deg : ndarray of shape (K,)
        Standard errors of the angles and azimuths: ± 1.96 of them is a 95% interval. They count
        noise and random errors of calibration, but not a wrong number of sources.
    azimuth_deg : ndarray of shape (K,)
        Towards the source, anticlockwise from +x. A line lies along x, and faces +y.
    elevation_deg, elevation_std_deg : ndarray of shape (K,)
        Above the horizon; NaN for a line. A flat array infers it from the apparent speed, and
        cannot tell it from the same angle below.
    apparent_speed : ndarray of shape (K,)
        How fast the wave crosses the ground, or runs along a line. From `estimate_doa` it is a
        multiple of the speed in the medium.
    powers : ndarray of shape (K,)
        The mean squared amplitude of each source at one sensor, in the units of the data,
        squared. Sources that mostly cancel each other share the power that they deliver.
    gains : ndarray of shape (M,)
        Complex, and about 1 for a good sensor. NaN if it recorded nothing.
    faults : dict of int to str
        For each faulty sensor: "reversed", "dead", "loud", "weak", "noisy" or "unrelated".
    inlier_probability : ndarray of shape (M,)
    sample_inlier_probability : ndarray, shaped like y, or (M,) from `find_arrivals`
    missing : ndarray of int
        These three are as in `Fit`.
    noise_variance : float
        The mean squared modulus of what the sources leave unexplained on a good sensor.
    residual_power : ndarray of shape (M,)
        The mean squared residual of each sensor; NaN if it recorded nothing. On a good sensor
        it is near `noise_variance`.
    explained : bool
        False if there is no source, or a reason not to trust those found.
    doubt : str
        That reason, and what to check. Empty when `explained` is True.
    ambiguities : tuple of str
        The warnings about grating lobes and mirror images.
    set_aside : tuple of str
        From `find_arrivals`: what it kept from passing for a source, such as clicks or hum.
        From either function: echoes, in reverberation.
    converged : bool
        False if the search reached its limit, or if the sources and the list of faulty sensors
        were still changing each other.
    positions : ndarray
        As given.
    band, block_seconds, frequencies
        From `find_arrivals`: the band in hertz, the length of the block that was transformed,
        and the middle of each bin.
    """

    angles_deg: Array
    angle_std_deg: Array
    powers: Array
    inlier_probability: Array
    sample_inlier_probability: Array
    missing: Array
    noise_variance: float
    explained: bool
    converged: bool
    positions: Array
    residual_power: Array
    azimuth_deg: Array = field(default_factory=_empty)
    elevation_deg: Array = field(default_factory=_empty)
    elevation_std_deg: Array = field(default_factory=_empty)
    apparent_speed: Array = field(default_factory=_empty)
    gains: Array = field(default_factory=_empty)
    faults: dict[int, str] = field(default_factory=dict)
    doubt: str = ""
    ambiguities: tuple[str, ...] = ()
    band: tuple[float, float] | None = None
    block_seconds: float | None = None
    frequencies: Array = field(default_factory=_empty)
    set_aside: tuple[str, ...] = ()

    @property
    def back_azimuth_deg(self) -> Array:
        """Towards each source, clockwise from +y, which is north."""
        return (90 - self.azimuth_deg) % 360

    @property
    def outliers(self) -> Array:
        """The faulty sensors, as ascending rows of y; those missing altogether are among them."""
        return np.flatnonzero(self.inlier_probability < 0.5)

    def plot(self) -> Any:
        """Draw the sources and the sensors, and return the Matplotlib figure."""
        from rbcs.display.directions import plot_directions  # Matplotlib loads only on request

        return plot_directions(self)

    def __repr__(self) -> str:
        columns = [[heading, *cells] for heading, cells in self._columns().items()]
        padded = [[cell.rjust(max(map(len, column))) for cell in column] for column in columns]
        table = ["   ".join(row) for row in zip(*padded, strict=True)]
        return "\n".join(table + [textwrap.fill(note, 88) for note in self._notes()])

    def _repr_html_(self) -> str:
        columns = self._columns()
        head = "".join(f"<th>{heading}</th>" for heading in columns)
        rows = zip(*columns.values(), strict=True)
        body = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in rows)
        table = (
            f'<table class="dataframe"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'
        )
        return f"<div>{table if body else ''}<p>{'<br>'.join(map(escape, self._notes()))}</p></div>"

    def _columns(self) -> dict[str, list[str]]:
        if not len(self.angles_deg):
            return {}
        # Enough decimals for two digits of the smallest standard error, within reason.
        decimals = 1 - int(np.floor(np.log10(np.clip(self.angle_std_deg.min(), 1e-3, 1))))
        angles = {"angle (°)": self.angles_deg}
        if np.ndim(self.positions) == 2:
            angles = {"azimuth (°)": self.azimuth_deg, "back-azimuth (°)": self.back_azimuth_deg}
            angles = {name: each.round(decimals) % 360 for name, each in angles.items()}
        angles["std. error (°)"] = self.angle_std_deg
        columns = {name: [f"{a:z.{decimals}f}" for a in each] for name, each in angles.items()}
        if np.isfinite(self.elevation_deg).any():
            pairs = zip(self.elevation_deg, self.elevation_std_deg, strict=True)
            columns["elevation (°)"] = [f"{angle:z.0f} ± {std:.0f}" for angle, std in pairs]
        if self.band:
            columns["apparent speed"] = [f"{speed:.4g}" for speed in self.apparent_speed]
        return columns | {"power": [f"{power:#.3g}".rstrip(".") for power in self.powers]}

    def _notes(self) -> list[str]:
        faulty = ", ".join(map(str, self.outliers)) or "none"
        notes = [] if len(self.angles_deg) else ["No source found."]
        notes.append(f"Faulty sensors ({len(self.outliers)} of {len(self.positions)}): {faulty}")
        for kind in dict.fromkeys(self.faults.values()):
            named = ", ".join(str(m) for m, fault in self.faults.items() if fault == kind)
            notes.append(f"  {kind}: {named}")
        if len(self.missing):
            notes.append(f"Sensors with missing samples: {', '.join(map(str, self.missing))}")
        notes += [f"Set aside: {what}" for what in self.set_aside]
        notes.append(f"Noise variance: {self.noise_variance:.2g}")
        if self.band:
            notes.append(
                f"Band: {self.band[0]:.4g} to {self.band[1]:.4g} Hz, as {len(self.frequencies)} "
                f"bins from one block of {self.block_seconds:.4g} s"
            )
        if not self.explained:
            notes.append(
                ("Do NOT trust this answer. " if len(self.angles_deg) else "") + self.doubt
            )
        if not self.converged:
            notes.append("NOT converged: the sources or the faulty sensors were still changing.")
        return notes + [f"Warning: {message}" for message in self.ambiguities]
