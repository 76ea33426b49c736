"""A recording as the model sees it: one sample covariance for each frequency bin."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import j0

from rbcs.arrays.input.geometry import Geometry
from rbcs.foundations.numeric import Array, abs2

# Entries of steering vectors: computed at once, and kept from scan to scan (100 MB).
PART_ENTRIES, KEPT_ENTRIES = 250_000, 12_500_000
# A gain is at most this many times what the sensor's power suggests.
LOUDEST = 1.5


@dataclass(frozen=True, eq=False)
class Spectra:
    """What both entry points hand in: checked snapshots, in the caller's units."""

    bins: list[Array]  # each (M, L), with NaN where a sample is missing
    wavelengths: Array  # (B,)
    counts: Array  # (B,): how many of a bin's snapshots are independent
    blur: Array  # (B,): the share of its power that rounding or the bin's width has disturbed


@dataclass(frozen=True, eq=False)
class Covariances:
    """B bins of M sensors. In each bin the median sensor has a power of 1."""

    geometry: Geometry
    frequencies: Array  # (B,), as shares of the highest
    y: Array  # (B, M, M): y yᴴ is the sample covariance, on which alone the likelihood depends
    counts: Array  # (B,): the independent snapshots behind each covariance
    units: Array  # (B,): the power, in the caller's units, that was scaled to 1
    blur: Array  # (B,), as in `Spectra`

    @property
    def n_sensors(self) -> int:
        return self.y.shape[1]

    @property
    def has_gains(self) -> bool:
        """Whether a wrong gain can be told from noise: not in a single snapshot."""
        return round(self.counts.sum()) > 1

    @cached_property
    def levels(self) -> Array:
        """(M,): each sensor's power over that of the median sensor."""
        levels = np.average(abs2(self.y).sum(axis=2), axis=0, weights=self.counts)
        return levels / np.median(levels)

    @cached_property
    def largest_gains(self) -> Array:
        """(M,): a large gain must show as power. Otherwise crosstalk would pass for a source."""
        return LOUDEST * np.sqrt(np.maximum(self.levels, 1))

    def capped(self, gains: Array) -> Array:
        return gains / np.maximum(abs(gains) / self.largest_gains, 1)

    @cached_property
    def diffuse_fields(self) -> list[Array]:
        """The (B, M, M) covariances of waves from all of space, and from all round the horizon.

        In a band the first comes again as reverberation, which is strongest where the sources are:
        in the bins whose power is furthest above that of their quietest axis.
        """
        p, scale = self.geometry.p, 2 * self.frequencies[:, None, None]
        fields = [np.sinc(scale * cdist(p, p)), j0(np.pi * scale * cdist(p[:, :2], p[:, :2]))]
        if len(self.y) > 1 and self.counts.min() > self.n_sensors:
            axes = np.linalg.svd(self.y, compute_uv=False) ** 2
            excess = axes.mean(axis=1) / axes[:, -1] - 1
            fields.append(fields[0] * (excess / excess.mean())[:, None, None])
        return fields

    def steering_on_grid(self) -> Iterable[Array]:
        """Return the (B, M, G) steering vectors of the grid, in parts along its last axis."""
        return self._kept_steering or self._steering()

    @cached_property
    def _kept_steering(self) -> list[Array]:
        small = len(self.geometry.grid) * self.y[:, :, 0].size <= KEPT_ENTRIES
        return list(self._steering()) if small else []

    def _steering(self) -> Iterator[Array]:
        grid, turns = self.geometry.grid, (2 * np.pi * self.frequencies).astype(np.float32)
        for part in np.array_split(grid, 1 + len(grid) * self.y[:, :, 0].size // PART_ENTRIES):
            phases = turns[:, None, None] * (self.geometry.p @ part.T).astype(np.float32)
            A = np.empty(phases.shape, np.complex64)  # single precision is several times faster
            A.real, A.imag = np.cos(phases), np.sin(phases)
            yield A


def compress(geometry: Geometry, spectra: Spectra) -> Covariances:
    """Compress the snapshots of each bin, with white noise added at the level of `blur`.

    That noise hides what the numbers cannot show, and keeps every covariance invertible.
    """
    M, B = len(geometry.p), len(spectra.bins)
    y, units = np.zeros((B, M, M), complex), np.zeros(B)
    for b, snapshots in enumerate(spectra.bins):
        power = abs2(snapshots).mean(axis=1)
        units[b] = np.sort(power[power > 0])[(np.count_nonzero(power) - 1) // 2]
        scaled = snapshots / np.sqrt(units[b] * snapshots.shape[1])
        floor = np.sqrt(spectra.blur[b]) * np.eye(M)
        y[b] = np.transpose(np.linalg.qr(np.vstack([scaled.T, floor]), mode="r"))
    frequencies = spectra.wavelengths.min() / spectra.wavelengths
    return Covariances(geometry, frequencies, y, spectra.counts, units, spectra.blur)
