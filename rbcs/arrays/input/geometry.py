"""Which waves an array can tell apart, and where to look for them.

A wave is its slowness vector times the speed of the medium: a vector u that points to the
source, and has length 1 in three dimensions. An array sees only the part of u that lies in the
line, plane or space that its sensors span, so everything is kept in those coordinates.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rbcs.foundations.numeric import Array

# An array that is thinner than this many wavelengths, and this share of its length, along an axis
# has no such axis.
FLAT, THIN = 0.01, 0.05
# Two grid points per beamwidth lose at most 20% of a peak along each axis. Lines can afford more.
POINTS_PER_BEAM = {1: 8, 2: 3, 3: 3}
FEWEST_POINTS = (8, 8, 3)  # along a radius: a small array resolves far less than a beamwidth
# A wave reaches a level array all at once if it is shorter than the first of these, and if its
# phases differ by fewer radians than the second, rms, as errors of calibration could make them.
AT_ONCE = (0.1, 0.3)
NO_DELAY = 1e-6  # the length of electrical noise: at 0, it would have no direction to move in
# An array is level if the sine of its slope is under this.
LEVEL = 0.3
COMMON_SIGNAL = (
    "a signal that reaches all channels at once: electrical noise, or a source straight overhead"
)


@dataclass(frozen=True, eq=False)
class Geometry:
    """An array in its own coordinates, and the waves that may reach it."""

    p: Array  # (M, D) positions about their mean, in units of the shortest wavelength
    axes: Array  # (D, 3): the directions of those coordinates in space
    slack: float  # the speed is known to this share of itself
    sector: tuple[float, float] | None  # azimuths in degrees, anticlockwise from one to the other
    crosstalk: bool = False  # whether the channels may share electrical noise

    @property
    def dimension(self) -> int:
        return len(self.axes)

    @property
    def lengths(self) -> tuple[float, float]:
        """The least and the greatest length of u."""
        return 1 / (1 + self.slack) if self.dimension == 3 else 0.0, 1 / (1 - self.slack)

    @cached_property
    def reach(self) -> Array:
        """(D,): the steps of `grid` from its middle to its edge, along each axis."""
        beams = POINTS_PER_BEAM[self.dimension] * np.ptp(self.p, axis=0) * self.lengths[1]
        return np.maximum(np.ceil(beams), FEWEST_POINTS[: self.dimension]).astype(int)

    @cached_property
    def grid(self) -> Array:
        """(G, D): waves so close together that each peak of a beam has one on it."""
        low, high = self.lengths
        axes = [np.linspace(-high, high, 2 * steps + 1) for steps in self.reach]
        points = np.stack(np.meshgrid(*axes), -1).reshape(-1, self.dimension)
        half = high / self.reach / 2
        nearest = np.linalg.norm(np.maximum(abs(points) - half, 0), axis=1)
        points = points[(nearest <= high) & (np.linalg.norm(abs(points) + half, axis=1) >= low)]
        if self.dimension == 3:  # the array is least able to notice a move along its thinnest axis
            room = np.maximum(
                np.square(self.lengths)[:, None] - (points[:, :2] ** 2).sum(axis=1), 0
            )
            height = np.copysign(np.clip(abs(points[:, 2]), *np.sqrt(room)), points[:, 2])
            points[:, 2] += np.clip(height - points[:, 2], -half[2], half[2])
            points = np.vstack([points, np.full((int(self.crosstalk), 3), NO_DELAY)])
        return self.allowed(points)

    def allowed(self, u: Array) -> Array:
        """Return the nearest waves, (K, D), that the medium can carry."""
        length = np.linalg.norm(u, axis=1, keepdims=True)
        wanted = np.clip(length, *self.lengths)
        if self.crosstalk:  # in three dimensions, electrical noise is shorter than any wave
            wanted[length < self.lengths[0] / 2] = NO_DELAY
        return u * wanted / np.where(length > 0, length, 1)

    def steering(self, u: Array, frequencies: Array) -> Array:
        """Return (B, M, K) steering vectors. The highest frequency is 1."""
        return np.exp(2j * np.pi * frequencies[:, None, None] * (self.p @ u.T))

    def in_space(self, u: Array, side: Array | None = None) -> Array:
        """Return (K, 3) vectors, with the part that the array cannot see on the given `side`."""
        if self.dimension == 3:
            return u @ self.axes
        unseen = np.sqrt(np.maximum(1 - (u**2).sum(axis=1), 0))
        return u @ self.axes + np.outer(
            unseen * (self.side(u) if side is None else side), self.normal
        )

    def side(self, u: Array) -> Array:
        """Return 1, for above a plane or left of a line, or −1 if the sector holds only that."""
        if self.sector is None:
            return np.ones(len(u))
        usual, mirrored = (self.holds(self.in_space(u, sign * np.ones(len(u)))) for sign in (1, -1))
        return np.where(mirrored & ~usual, -1, 1)

    def in_sector(self, u: Array) -> Array:
        """Return which waves are reported. The others are fitted too, as interference."""
        wanted = ~self.at_once(u)
        return wanted if self.sector is None else wanted & self.holds(self.in_space(u))

    def at_once(self, u: Array) -> Array:
        """Return which waves have no delays, like electrical noise, and so no bearing either."""
        if not self.crosstalk or self.dimension == 1:
            return np.zeros(len(u), bool)
        level = (self.axes[:2, 2] ** 2).sum() < LEVEL**2
        along = np.linalg.norm(u[:, :2], axis=1)
        overhead = level & (along < AT_ONCE[0])
        if overhead.any():
            overhead &= 2 * np.pi * (u[:, :2] @ self.p[:, :2].T).std(axis=1) < AT_ONCE[1]
        return overhead | (np.linalg.norm(u, axis=1) < self.lengths[0] / 2)

    @cached_property
    def normal(self) -> Array:
        """A unit vector at right angles to a line or a plane: level for a line, else upwards."""
        normal = np.cross([0, 0, 1], self.axes[0]) if self.dimension == 1 else np.cross(*self.axes)
        size = np.linalg.norm(normal)
        if size < 1e-9:  # an upright line
            return np.array([1.0, 0, 0])
        return normal / size * (-1 if normal[2] < 0 else 1)

    def holds(self, vectors: Array) -> Array:
        """Return whether each of (K, 3) vectors points into the sector."""
        low, high = self.sector or (0, 360)
        return (azimuth_deg(vectors) - low + 1e-9) % 360 <= high - low + 2e-9


def describe(
    positions: Array, slack: float, sector: tuple[float, float] | None, crosstalk: bool = False
) -> Geometry:
    """Return the geometry of (M, 3) positions, given in units of the shortest wavelength."""
    centred = positions - positions.mean(axis=0)
    axes = np.linalg.eigh(centred.T @ centred)[1].T[::-1]
    extent = np.ptp(centred @ axes.T, axis=0)
    axes = axes[extent > min(FLAT, THIN * extent.max())]
    if not abs(centred[:, 2]).any() and len(axes) == 2:
        axes = np.eye(3)[:2]  # any axes would do, and a square's would be left to rounding
    axes = axes * np.sign(axes[np.arange(len(axes)), abs(axes).argmax(axis=1)])[:, None]
    return Geometry(centred @ axes.T, axes, slack, sector, crosstalk)


def most_sources(n_sensors: int, n_snapshots: int) -> int:
    """Return the most sources that a fit can determine: K < (M + min(K, L)) / 2."""
    return min(n_sensors - 1, (n_sensors + n_snapshots - 1) // 2)


def azimuth_deg(vectors: Array) -> Array:
    """Return the azimuths of (K, 3) vectors: anticlockwise from +x, from 0 to 360."""
    return np.rad2deg(np.arctan2(vectors[:, 1], vectors[:, 0])) % 360


def elevation_deg(vectors: Array) -> Array:
    return np.rad2deg(np.arctan2(vectors[:, 2], np.hypot(vectors[:, 0], vectors[:, 1])))
