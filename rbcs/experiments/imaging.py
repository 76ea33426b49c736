"""Images seen through masks, blurs, projections and k-space, with injected garbage.

The photographs are those of PyWavelets: `camera` (Lav Varshney, CC0), `ascent` and `aero`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pywt
from scipy import sparse
from scipy.fft import dctn, fft2, idctn, ifft2, irfft2, rfft2
from scipy.sparse.linalg import LinearOperator

from rbcs.foundations.checks import as_count
from rbcs.foundations.numeric import Array, abs2
from rbcs.foundations.operators import Product
from rbcs.solvers.products import gaussian

Rng = np.random.Generator
PHOTOGRAPHS = ("camera", "ascent", "aero")
# Each wavelet basis, and the side of its coarsest band.
WAVELETS = {"haar": 1, "db2": 4, "db4": 8}


class Pair(NamedTuple):
    """A linear map and its adjoint."""

    forward: Product
    adjoint: Product


@dataclass(frozen=True, eq=False)
class ImagingProblem:
    """Readings y = A x + noise, `outliers` apart, of an image with coefficients x.

    Grey levels run from 0 to 1, and the basis is orthonormal.
    """

    A: LinearOperator
    y: Array
    x: Array
    outliers: Array
    noise_variance: float
    shape: tuple[int, int]
    basis: Pair

    def image(self, x: Array) -> Array:
        """Return the image that has these coefficients."""
        return self.basis.forward(x.reshape(self.shape))

    def psnr(self, x: Array) -> float:
        """Return the peak signal-to-noise ratio of an estimate of x, in decibels."""
        return float(-10 * np.log10(np.mean(abs2(x - self.x))))


def imaging_problem(
    kind: str, picture: str, basis: str, *, side: int = 64, seed: int = 0
) -> ImagingProblem:
    """Draw a problem. The seed also sets the sampling, the blur, the noise and the garbage's share.

    Parameters
    ----------
    kind : {"inpainting", "blur", "ct", "mri"}
        Inpainting keeps 40 to 80% of the pixels, and a blur is Gaussian with a standard deviation
        of 1 to 2 pixels. Both get 3 to 15% of salt and pepper, or hot pixels if the picture is of
        stars. CT has a quarter to a half as many views as `side`, and 4 to 10% of dead detectors.
        MRI samples a third of k-space, most densely at its centre, and 1 to 6% are hit by spikes.
    picture : {"camera", "ascent", "aero", "phantom", "stars"}
    basis : {"pixels", "cosines", "haar", "db2", "db4"}
    side : int
        The image has `side`² pixels. A power of 2, from 16 to 512.
    """
    if as_count("side", side, least=16) & (side - 1) or side > 512:
        raise ValueError(f"side must be a power of 2 up to 512, but is {side}")
    for name, value, choices in (
        ("kind", kind, _KINDS),
        ("picture", picture, (*PHOTOGRAPHS, "phantom", "stars")),
        ("basis", basis, ("pixels", "cosines", *WAVELETS)),
    ):
        if value not in choices:
            raise ValueError(f"{name} must be one of {', '.join(choices)}, but is {value!r}")
    rng = np.random.default_rng(seed)
    image, synthesis = _picture(picture, side, rng), _basis(basis, side)
    instrument = _KINDS[kind](side, rng)
    clean = instrument.forward(image)
    full_scale = clean.max() / 2 if kind == "ct" else 0.1 if picture == "stars" else 1
    sigma = full_scale * 10 ** rng.uniform(-2.5, -1.7)
    y = clean + sigma * gaussian(rng, len(clean), clean.dtype)
    is_bad = _spoil(y, "hot" if picture == "stars" else kind, side, rng)
    A = LinearOperator(
        (len(y), side * side),
        lambda x: instrument.forward(synthesis.forward(x.reshape(side, side))),
        lambda s: synthesis.adjoint(instrument.adjoint(s.ravel())).ravel(),
        dtype=y.dtype,
    )
    x = synthesis.adjoint(image).ravel()
    return ImagingProblem(A, y, x, np.flatnonzero(is_bad), sigma**2, (side, side), synthesis)


def _picture(name: str, side: int, rng: Rng) -> Array:
    if name in PHOTOGRAPHS:
        full = getattr(pywt.data, name)() / 255
        return full.reshape(side, len(full) // side, side, -1).mean(axis=(1, 3))
    if name == "stars":
        sky, count = np.zeros(side * side), int(side * side * rng.uniform(0.005, 0.025))
        faintest = -rng.uniform(0.5, 1.5)
        sky[rng.choice(len(sky), count, replace=False)] = 10 ** rng.uniform(faintest, 0, count)
        return sky.reshape(side, side)
    u, v = np.meshgrid(*2 * [np.linspace(-1, 1, side)])
    radius = np.hypot(u / rng.uniform(0.65, 0.8), v / rng.uniform(0.8, 0.92))
    head = 1.0 * (radius < 1) - 0.7 * (radius < 0.88)
    for _ in range(5):
        (a, b), (width, height) = rng.uniform(-0.35, 0.35, 2), rng.uniform(0.06, 0.3, 2)
        head += rng.choice([-0.15, 0.2, 0.3]) * (np.hypot((u - a) / width, (v - b) / height) < 1)
    return head


def _basis(name: str, side: int) -> Pair:
    """Return the map from a square of coefficients to the image."""
    if name == "pixels":
        return Pair(np.copy, np.copy)
    if name == "cosines":
        return Pair(lambda x: idctn(x, norm="ortho"), lambda image: dctn(image, norm="ortho"))
    sizes = [2**k for k in range(side.bit_length()) if 2**k > WAVELETS[name]]
    levels = [np.vstack(pywt.dwt(np.eye(n), name, "periodization", axis=0)) for n in sizes]

    def apply(matrices: list[Array]) -> Product:
        def product(square: Array) -> Array:
            square = square.astype(np.result_type(square, float))
            for W in matrices:
                square[: len(W), : len(W)] = W @ square[: len(W), : len(W)] @ W.T
            return square

        return product

    return Pair(apply([W.T for W in levels]), apply(levels[::-1]))


def _mask(is_kept: Array, side: int) -> Pair:
    kept = np.flatnonzero(is_kept)

    def fill(s: Array) -> Array:
        square = np.zeros(side * side, s.dtype)
        square[kept] = s
        return square.reshape(side, side)

    return Pair(lambda square: square.ravel()[kept], fill)


def _inpainting(side: int, rng: Rng) -> Pair:
    return _mask(rng.random(side * side) < rng.uniform(0.4, 0.8), side)


def _blur(side: int, rng: Rng) -> Pair:
    squares = np.fft.fftfreq(side)[:, None] ** 2 + np.fft.rfftfreq(side) ** 2
    response = np.exp(-2 * (np.pi * rng.uniform(1, 2)) ** 2 * squares)

    def blur(image: Array) -> Array:
        return irfft2(response * rfft2(image.reshape(side, side)))

    return Pair(lambda image: blur(image).ravel(), blur)


def _detectors(side: int) -> int:
    return 3 * side // 2  # enough to cover the image's diagonal


def _ct(side: int, rng: Rng) -> Pair:
    """Parallel beams. Each pixel is shared between the two detectors nearest to its shadow."""
    views, count, pixel = (
        rng.integers(side // 4, side // 2 + 1),
        _detectors(side),
        np.arange(side**2),
    )
    u, v, blocks = pixel % side - (side - 1) / 2, pixel // side - (side - 1) / 2, []
    for angle in np.pi * np.arange(views) / views:
        first, share = np.divmod(u * np.cos(angle) + v * np.sin(angle) + (count - 1) / 2, 1)
        where = np.r_[first, first + 1].astype(int), np.tile(pixel, 2)
        blocks.append(sparse.csr_array((np.r_[1 - share, share], where), (count, side**2)))
    R = sparse.vstack(blocks, "csr")
    back = R.T.tocsr()
    return Pair(lambda image: R @ image.ravel(), lambda s: (back @ s).reshape(side, side))


def _mri(side: int, rng: Rng) -> Pair:
    k = np.hypot(*np.meshgrid(*2 * [np.fft.fftfreq(side)])).ravel()
    mask = _mask(rng.random(side * side) * k**1.3 < rng.uniform(0.1, 0.17) ** 1.3, side)
    return Pair(
        lambda image: mask.forward(fft2(image, norm="ortho")),
        lambda s: ifft2(mask.adjoint(s), norm="ortho"),
    )


def _spoil(y: Array, fault: str, side: int, rng: Rng) -> Array:
    """Inject garbage in place, and return a mask of the rows hit."""
    M = len(y)
    if fault == "ct":
        is_dead = np.resize(rng.random(_detectors(side)) < rng.uniform(0.04, 0.1), M)
        y[is_dead] = 0
        return is_dead
    is_bad = rng.random(M) < (
        rng.uniform(0.01, 0.06) if fault == "mri" else rng.uniform(0.03, 0.15)
    )
    if fault == "mri":
        y += is_bad * 10 ** rng.uniform(0, 1.3) * gaussian(rng, M, y.dtype)
    elif fault == "hot":
        y += is_bad * 10 ** rng.uniform(-0.7, 0) * rng.uniform(0.2, 1, M)
    else:
        y[is_bad] = rng.integers(2, size=is_bad.sum())
    return is_bad


_KINDS: dict[str, Callable[[int, Rng], Pair]] = {
    "inpainting": _inpainting,
    "blur": _blur,
    "ct": _ct,
    "mri": _mri,
}
