"""Directions that look alike to the working sensors: grating lobes and mirror images."""

import numpy as np

from rbcs.arrays.fitting.priors import USUAL_PHASE
from rbcs.arrays.fitting.refinement import Optimum
from rbcs.arrays.fitting.scan import same_lobe
from rbcs.arrays.input.covariances import PART_ENTRIES
from rbcs.arrays.input.geometry import azimuth_deg
from rbcs.foundations.numeric import Array

# Sines span 2. A lobe at a shift beyond this confuses only the two end-fire directions.
END_FIRE_SHIFT = 1.95
# The correlation between two steering vectors above which noise easily confuses them, and that
# above which a grid point may be near such a twin.
CONFUSABLE, NEAR_TWIN = 0.99, 0.75
# A twin may be this share outside the field of view. It is tried at these quantiles of the band.
OUT_OF_VIEW, TRIED = 0.05, (0, 0.3, 0.7, 1)
# A mirror image matters beyond this many degrees: ground that slopes a little gives less.
MIRROR_DEG = 3


def grating_lobes(best: Optimum, covariances: Array, from_broadside: bool) -> list[str]:
    """Return a warning if some source has a twin in the sector."""
    fit, geometry = best.fit, best.fit.geometry
    for k, u in enumerate(best.u):
        reach = geometry.lengths[1] + min(3 * np.sqrt(np.trace(covariances[k])), OUT_OF_VIEW)
        twins = _twins(best, u)
        twins = twins[(np.linalg.norm(twins, axis=1) <= reach) & geometry.in_sector(twins)]
        if not len(twins):
            continue
        shift = np.linalg.norm(twins - u, axis=1).min()
        if shift > END_FIRE_SHIFT and geometry.dimension == 1:
            return [
                "a direction near end-fire is ambiguous: with sensors half a wavelength apart, "
                "+90° and −90° look alike, so its sign may be wrong"
            ]
        angles = azimuth_deg(geometry.in_space(np.vstack([u, twins[:3]]))) - 90 * from_broadside
        view = np.rad2deg(np.arcsin(min(shift / 2, 1)))
        return [
            f"directions are ambiguous: {angles[0]:z.0f}° has a grating lobe at "
            f"{', '.join(f'{angle:z.0f}°' for angle in angles[1:])}, since the working sensors are "
            f"about {fit.data.frequencies.mean() / shift:.3g} wavelengths apart (or multiples "
            f"of that). An angle is right only if its source is within ±{view:.3g}° of broadside. "
            "Give a `sector` or a wider band. Are positions and wavelength in the same unit?"
        ]
    return []


def mirror_images(best: Optimum, errors_deg: Array) -> list[str]:
    """Return a warning if the mirror image of some source has another azimuth in the sector."""
    geometry, u = best.fit.geometry, best.u
    found, differs = geometry.in_space(u), geometry.in_sector(u)
    if geometry.dimension == 3:  # so nearly flat that errors of calibration would decide
        images = geometry.in_space(u * [1, 1, -1])
        differs &= 2 * np.pi * geometry.p[:, 2].std() < USUAL_PHASE
    else:
        images = geometry.in_space(u, -geometry.side(u))
    apart = abs((azimuth_deg(images) - azimuth_deg(found) + 180) % 360 - 180)
    differs &= (apart > np.maximum(errors_deg, MIRROR_DEG)) & geometry.holds(images)
    if not differs.any():
        return []
    pairs = zip(azimuth_deg(found[differs]), azimuth_deg(images[differs]), strict=True)
    shape = "line" if geometry.dimension == 1 else "plane"
    return [
        f"directions are ambiguous: the sensors lie in a {shape}, so they cannot tell an azimuth "
        "from its mirror image "
        f"({'; '.join(f'{one:.0f}° from {other:.0f}°' for one, other in pairs)}). Give a `sector`"
    ]


def _twins(best: Optimum, u: Array) -> Array:
    """Return the other waves, in view or just outside it, that have this one's steering vector."""
    fit, geometry = best.fit, best.fit.geometry
    p = geometry.p[fit.working]
    phases = 2 * np.pi * (p - p.mean(axis=0))
    frequencies = np.quantile(fit.data.frequencies, TRIED, method="nearest")

    def beam(waves: Array) -> Array:
        return np.exp(1j * np.unique(frequencies)[:, None, None] * ((waves - u) @ phases.T))

    parts = np.array_split(geometry.grid, 1 + len(geometry.grid) * len(p) // PART_ENTRIES)
    waves = np.vstack([w[abs(beam(w).mean(axis=2)).min(axis=0) > NEAR_TWIN] for w in parts])
    for _ in range(2):  # near a twin, the phases that are left are linear in the miss
        vectors = beam(waves)[-1]
        left = np.angle(vectors * vectors.mean(axis=1, keepdims=True).conj())
        waves = waves - left @ np.linalg.pinv(frequencies[-1] * phases).T
    alike = abs(beam(waves).mean(axis=2)).min(axis=0) > CONFUSABLE
    alike &= np.linalg.norm(waves, axis=1) > (1 - OUT_OF_VIEW) * geometry.lengths[0]
    waves = waves[alike & ~same_lobe(fit, waves, u)]
    return waves[np.sort(np.unique(waves.round(3), axis=0, return_index=True)[1])]
