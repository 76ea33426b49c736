"""What `estimate_doa` returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rbcs.foundations.numeric import Array

_HEADINGS = ("angle (°)", "std. error (°)", "power")


@dataclass(frozen=True, repr=False, eq=False)
class Directions:
    """The sources that a line array hears, and the sensors that disagree with them.

    Attributes
    ----------
    angles_deg : ndarray of shape (K,)
        Degrees from broadside, ascending, with the sign of `steering_matrix`.
    angle_std_deg : ndarray of shape (K,)
        Standard errors: the angle ± 1.96 of them is a 95% interval. They count noise and
        random errors of calibration, but not a wrong wavelength or number of sources.
    powers : ndarray of shape (K,)
        The mean squared amplitude of each source at one sensor, in the units of y, squared.
    inlier_probability : ndarray of shape (M,)
    sample_inlier_probability : ndarray, shaped like y
    missing : ndarray of int
        These three are as in `Fit`.
    noise_variance : float
        The mean squared modulus of what the sources leave unexplained on a good sensor.
    explained : bool
        False when the sources explain y no better than noise and outliers alone would.
    converged : bool
        False if the sources and the list of faulty sensors were still changing each other.
    positions : ndarray of shape (M,)
        As given.
    residual_power : ndarray of shape (M,)
        The mean squared residual of each sensor; NaN if it recorded nothing. On a good sensor
        it is near `noise_variance`.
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

    @property
    def outliers(self) -> Array:
        """The faulty sensors, as ascending rows of y; those missing altogether are among them."""
        return np.flatnonzero(self.inlier_probability < 0.5)

    def plot(self) -> Any:
        """Draw the sources and each sensor's residual, and return the Matplotlib figure."""
        from rbcs.display.directions import plot_directions  # Matplotlib loads only on request

        return plot_directions(self)

    def __repr__(self) -> str:
        rows = [_HEADINGS, *self._rows()] if len(self.angles_deg) else []
        table = ["".join(f"{cell:>16}" for cell in row)[5:] for row in rows]
        return "\n".join(table + self._notes())

    def _repr_html_(self) -> str:
        head = "".join(f"<th>{heading}</th>" for heading in _HEADINGS)
        body = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in self._rows())
        table = (
            f'<table class="dataframe"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'
        )
        return f"<div>{table if body else ''}<p>{'<br>'.join(self._notes())}</p></div>"

    def _rows(self) -> list[tuple[str, str, str]]:
        # Enough decimals for two digits of the smallest standard error, within reason.
        smallest = np.clip(self.angle_std_deg.min(initial=1), 1e-3, 1)
        decimals = 1 - int(np.floor(np.log10(smallest)))
        return [
            (f"{angle:z.{decimals}f}", f"{std:.{decimals}f}", f"{power:#.3g}".rstrip("."))
            for angle, std, power in zip(
                self.angles_deg, self.angle_std_deg, self.powers, strict=True
            )
        ]

    def _notes(self) -> list[str]:
        faulty = ", ".join(map(str, self.outliers)) or "none"
        notes = [] if len(self.angles_deg) else ["No source found."]
        notes.append(f"Faulty sensors ({len(self.outliers)} of {len(self.positions)}): {faulty}")
        if len(self.missing):
            notes.append(f"Sensors with missing samples: {', '.join(map(str, self.missing))}")
        notes.append(f"Noise variance: {self.noise_variance:.2g}")
        if len(self.angles_deg) and not self.explained:
            notes.append("These sources do NOT explain y better than noise: do not trust them.")
        if not self.converged:
            notes.append("NOT converged: the list of faulty sensors was still changing.")
        return notes
