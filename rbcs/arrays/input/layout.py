"""The caller's positions and sector, checked against what is asked of them."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import pdist

from rbcs.arrays.input.covariances import Spectra
from rbcs.arrays.input.geometry import Geometry, describe, most_sources
from rbcs.arrays.steering import as_points
from rbcs.foundations.checks import as_count, as_finite
from rbcs.foundations.numeric import Array

# Apertures in wavelengths: below the first all directions look alike, and above the second the
# scan of a line takes minutes. So does that of a grid with more than this many points.
LEAST_APERTURE, MAX_APERTURE = 0.05, 2000
MAX_GRID = 8_000_000


@dataclass(frozen=True, eq=False)
class Layout:
    """Where the sensors are, and where to look."""

    positions: Array  # (M,), (M, 2) or (M, 3), as given
    points: Array  # (M, 3)
    sector: tuple[float, float] | None  # azimuths
    slack: float  # the speed is known to this share of itself
    crosstalk: bool = False  # as in `Geometry`

    @property
    def is_line(self) -> bool:
        """Whether the caller gave one coordinate, and so counts angles from broadside."""
        return self.positions.ndim == 1

    @property
    def aperture(self) -> float:
        return float(pdist(self.points).max())

    def unit_hint(self, partner: str) -> str:
        """Return the likely causes of an array that is far too small."""
        far_away = abs(self.points[:, :2].mean(axis=0)).max() > 3 * self.aperture
        if not self.is_line and far_away and abs(self.points[:, :2]).max() <= 360:
            cause = "look like degrees of latitude and longitude: convert them to metres"
        else:
            cause = "may be in kilometres, or in degrees of latitude and longitude"
        return f"are positions and {partner} in the same unit? The positions {cause}"

    def geometry(self, live: Array, spectra: Spectra, n_sources: int | None) -> Geometry:
        """Return the geometry of the live sensors, if it can answer the question."""
        points = self.points[live] / spectra.wavelengths.min()
        distinct, L = len(np.unique(points, axis=0)), int(np.ceil(spectra.counts.max()))
        if distinct < 2:
            raise ValueError("positions must hold at least two different places that recorded data")
        geometry = describe(points, self.slack, self.sector, self.crosstalk)
        span = pdist(points).max()
        if span > MAX_APERTURE or np.prod(2.0 * geometry.reach) > MAX_GRID:
            raise ValueError(
                f"positions span {span:.3g} wavelengths, which is more than can be searched: are "
                "positions and wavelength in the same unit? If so, use lower frequencies"
            )
        if n_sources is not None and as_count("n_sources", n_sources) > most_sources(distinct, L):
            raise ValueError(
                f"n_sources = {n_sources} is more than the array can resolve: {distinct} sensors "
                f"with {L} snapshot(s) determine at most {most_sources(distinct, L)} sources"
            )
        if span < LEAST_APERTURE:
            message = f"positions span only {span:.2g} wavelengths, so all directions look alike: "
            warnings.warn(message + self.unit_hint("wavelength"), UserWarning, stacklevel=4)
        return geometry


def as_layout(positions: ArrayLike, sector: ArrayLike | None, slack: float = 0.0) -> Layout:
    """Check positions of shape (M,), (M, 2) or (M, 3), and a sector in angles that suit them."""
    given = as_finite("positions", positions, real=True)
    if given.squeeze().ndim < 2:
        given = given.ravel()
        points = np.outer(given, [1, 0, 0])
    else:
        points = as_points("positions", given)[0]
    if not np.ptp(points, axis=0).any():
        raise ValueError("positions must hold at least two different places")
    if sector is None:
        return Layout(given, points, None, slack)
    ends = as_finite("sector", sector, real=True)
    if ends.shape != (2,) or ends[0] == ends[1]:
        raise ValueError(f"sector must be two different angles in degrees, but is {sector!r}")
    low, high = ends
    if given.ndim == 2:
        return Layout(given, points, (low, low + ((high - low) % 360 or 360)), slack)
    if not -90 <= low < high <= 90:
        raise ValueError(
            f"sector of a line must ascend within ±90° of broadside, but is {sector!r}"
        )
    return Layout(given, points, (low + 90, high + 90), slack)
