"""The model's six constants, and the five factors that approximate its posterior."""

from dataclasses import dataclass
from typing import Any

from rbcs.foundations.factors import Bernoulli, Beta, Gamma, Gaussian


@dataclass(frozen=True)
class Priors:
    """α_n ~ Gamma(a, b), γ ~ Gamma(c, d) and π_m ~ Beta(e, f), with the paper's values."""

    a: float = 1e-10
    b: Any = 1e-10  # a number, or one for each column
    c: float = 1e-10
    d: float = 1e-10
    e: float = 0.7
    f: float = 0.3


@dataclass(slots=True)
class Posterior:
    """The factors of q. Without `pi` the indicators are given, not inferred, as in SBL.

    Attributes
    ----------
    x : Gaussian
        q(x), the signal.
    alpha : Gamma
        q(α), the precision of each coefficient.
    gamma : Gamma
        q(γ), the precision of the noise.
    z : Bernoulli
        q(z), whose mean is each measurement's inlier probability.
    pi : Beta or None
        q(π), each measurement's reliability.
    """

    x: Gaussian
    alpha: Gamma
    gamma: Gamma
    z: Bernoulli
    pi: Beta | None = None
