"""The penalty for a source, and the score (23.19) that says which explanation is the better."""

from functools import lru_cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import betaincc, digamma, gammaln

from rbcs.arrays.fitting import priors
from rbcs.arrays.fitting.model import Explanation
from rbcs.arrays.fitting.refinement import Optimum
from rbcs.arrays.fitting.scan import same_lobe
from rbcs.foundations.numeric import Array, abs2

# The Beta distribution of a share needs a first parameter above one half.
LEAST_TAKEN = 0.51


@lru_cache(maxsize=4096)
def critical_share(n_snapshots: float, freedom: float, path: float) -> float:
    """Return the share of the misfit that one more source takes from noise only by a fluke.

    At a fixed sine the share is Beta(L, freedom). The search adds the expected number of times
    that it rises through a level, as the unit steering vector moves along a `path` this long.
    This is (22.10), for any L.
    """
    log_constant = gammaln(n_snapshots + freedom - 0.5) - gammaln([n_snapshots, freedom]).sum()

    def excess(share: float) -> float:
        log_rate = (n_snapshots - 0.5) * np.log(share) + (freedom - 0.5) * np.log1p(-share)
        crossings = path / np.sqrt(np.pi) * np.exp(log_constant + log_rate)
        return betaincc(n_snapshots, freedom, share) + crossings - priors.FALSE_ALARM

    almost_all = 1 - 1e-15
    if freedom <= 0.5 or excess(almost_all) > 0:
        return almost_all
    return brentq(excess, n_snapshots / (n_snapshots + freedom), almost_all, xtol=1e-15)


def log_odds(one: Optimum, other: Optimum, held: bool = False) -> float:
    """Return the log odds of one explanation against another.

    If the gains were `held`, errors of calibration are in both, even where many sources hide them.
    So the larger dispersion counts. In reverberation the smaller does, since it is all chance.
    """
    better, worse = sorted(each.misfit.dispersion for each in (one, other))
    dispersion = min(better**priors.DISTRUST, worse) if len(one.u) and len(other.u) else better
    redundancy = round(min(each.misfit.redundancy for each in (one, other)), 1)
    terms = (worse, redundancy, 0.0) if held else (dispersion, redundancy, priors.STANDS_OUT)
    fuller, saved = max(one, other, key=lambda each: (len(each.u), -each.misfit.dispersion)), 0.0
    if fuller.misfit.reverberant:
        doublings = max(np.log2(one.fit.data.n_sensors / 4), 0)
        terms = (better, redundancy, priors.ABOVE_REVERBERATION * doublings)
        saved = priors.ECHO_COST * len(one.fit.A) * (echoes(other).sum() - echoes(one).sum())
    return _negative_score(other, *terms) - _negative_score(one, *terms) + saved


def penalty(fit: Explanation, n_sources: int, redundancy: float = 1.0) -> float:
    """Return the fall in cost that noise could give to so many sources by a fluke, (22.13)."""
    geometry, counts, M = fit.geometry, fit.data.counts, int(fit.working.sum())
    speeds = 2 * np.pi * geometry.p.std(axis=0) * np.sqrt(np.mean(fit.data.frequencies**2))
    path = float(np.prod(np.maximum(2 * np.sort(speeds)[-2:], 1)))
    total = 0.0
    for k in range(n_sources):
        added = np.maximum((fit.parameters(k + 1) - fit.parameters(k)) / 2, 0.5)
        left = np.maximum(counts * (M - k) - added, 0.5)
        taken, rest = max(added.sum() / redundancy, LEAST_TAKEN), max(left.sum() / redundancy, 0.5)
        share = critical_share(float(taken), float(rest - (k + 1) * geometry.dimension / 2), path)
        # Each bin has a noise level of its own, so a fluke gains more than it would in their sum.
        apart = (counts * (M - np.minimum(k, counts))) @ (digamma(added + left) - digamma(left))
        total -= apart / redundancy / (digamma(taken + rest) - digamma(rest)) * np.log1p(-share)
    return float(total)


def own_powers(fit: Explanation) -> Array:
    """Return, for each source, the power at a sensor that no other source could stand in for."""
    spread = abs2(fit.to_sources).sum(axis=2) * fit.data.n_sensors
    powers = fit.source_covariance.diagonal(0, 1, 2).real / np.maximum(spread, 1e-300)
    return np.average(powers, axis=0, weights=fit.data.counts)


def lost_in_blur(fit: Explanation) -> bool:
    """Return whether some source is no more than the rounding or blur of the others."""
    data, u = fit.data, fit.u
    # Whitening has divided the sources' own powers by that of the diffuse field.
    blur = data.blur * np.maximum(1 - fit.variance, 0) / (1 + fit.diffuse)
    blur = np.average(blur, weights=data.counts)
    crowded = [int(same_lobe(fit, u, wave).sum() > 1) for wave in u]
    return len(u) > 1 and bool((own_powers(fit) < np.take(priors.ABOVE_BLUR, crowded) * blur).any())


def echoes(best: Optimum) -> Array:
    """Return which waves, in reverberation, are no more than reflections of the others."""
    fit, K = best.fit, len(best.u)
    if K < 2 or not best.misfit.reverberant:
        return np.zeros(K, bool)
    powers = fit.source_covariance.diagonal(0, 1, 2).real * ~fit.geometry.at_once(best.u) + 1e-300
    faint = (powers / powers.max(axis=1, keepdims=True)).mean(axis=0) < priors.FAINT_ECHO
    across = fit.geometry.in_space(best.u) @ [1, 1j, 0]
    turned = across[:, None] * np.exp(-1j * np.angle(across))  # as seen along each other bearing
    in_line = (abs(turned.imag) < priors.IN_LINE) & (turned.real > -priors.IN_LINE)
    tilt = abs(1 - abs(across))  # a wave that seems too slow is no direct one either
    steeper = tilt[:, None] - tilt > abs(turned.imag) / 2
    return faint | (in_line & steeper & ~faint).any(axis=1)


def _negative_score(
    optimum: Optimum, dispersion: float, redundancy: float, stands_out: float
) -> float:
    """Return minus the score (23.19), with the snapshots discounted for misfit."""
    fit, K = optimum.fit, len(optimum.u)
    misfit = stands_out * (1 - 1 / dispersion) * (fit.parameters(K) - (K > 0)).sum() / 2
    cost = (fit.cost + optimum.prior_cost + _coherence_cost(fit)) / dispersion + misfit
    states = np.log(priors.STATE_PRIOR[optimum.states]).sum()
    prior = occam_factors(optimum).sum() + _repulsion(fit) - states
    return cost / redundancy + penalty(fit, K, redundancy) + prior


def _repulsion(fit: Explanation) -> float:
    """Sources almost in one place are more often one source that the array has distorted."""
    overlaps = abs2(fit.A.conj().mT @ fit.A / fit.data.n_sensors).mean(axis=0)
    return -priors.REPULSION * float(np.log(np.maximum(np.linalg.eigvalsh(overlaps), 1e-9)).sum())


def _coherence_cost(fit: Explanation) -> float:
    """Coherent sources can mimic gains, so their amplitudes pay for precision as gains do."""
    if fit.hypothesis.independent or not fit.data.has_gains:
        return 0.0
    strength = np.sum(fit.data.counts / fit.variance) * fit.data.n_sensors
    return float(np.log1p(strength * np.sort(own_powers(fit))[:-1]).sum())


def occam_factors(optimum: Optimum) -> Array:
    """Return the cost of spreads of size and phase that are far below what their prior allows."""
    spreads, determined = optimum.fit.hypothesis.spreads[:2], optimum.determined[:2]
    if not spreads.all():
        return np.zeros(2)
    plausible = spreads * np.sqrt(len(optimum.states) / np.maximum(determined, 1e-9))
    return np.log(np.maximum(priors.WIDEST_SPREADS[:2] / 2 / plausible, 1))
