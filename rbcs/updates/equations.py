"""One pure function for each factor of q, as in Wan, Duan, Fang and Li.

The arguments `alpha`, `gamma` and `z` are the means ⟨α⟩, ⟨γ⟩ and ⟨z⟩. Complex data use the
same equations, with conjugate transposes and squared moduli, and keep every ½.
"""

from scipy.special import expit

from rbcs.foundations.covariance import posterior_covariance
from rbcs.foundations.factors import Bernoulli, Beta, Gamma, Gaussian, per_snapshot
from rbcs.foundations.numeric import Array, abs2


def update_x(A: Array, y: Array, alpha: Array, gamma: float, z: Array) -> Gaussian:
    """Return q(x), the Gaussian with mean μ and covariance Φ."""
    Phi = posterior_covariance(A, gamma * z, alpha)  # Φ = (⟨γ⟩ Aᴴ D_z A + D_α)⁻¹
    mu = Phi.regress(y)  # μ = ⟨γ⟩ Φ Aᴴ D_z y
    return Gaussian(mu, Phi)


def update_alpha(q_x: Gaussian, a: float, b: float | Array) -> Gamma:
    """Return q(α). The paper has one snapshot, so that the shape is a + ½."""
    return Gamma(a + q_x.n_snapshots / 2, b + q_x.second_moment / 2)


def expected_squared_residual(A: Array, y: Array, q_x: Gaussian) -> Array:
    """Return ρ, with ρ_m = ⟨|y_m − A_m: x|²⟩ = |y_m − A_m: μ|² + A_m: Φ A_m:ᴴ."""
    return abs2(y - A @ q_x.mean) + per_snapshot(q_x.covariance.fitted_diagonal, y)


def update_gamma(rho: Array, z: Array, c: float, d: float) -> Gamma:
    """Return q(γ), from expected squared residuals ρ and a ⟨z⟩ for each of them."""
    return Gamma(c + z.sum() / 2, d + (z * rho).sum() / 2)


def update_z(rho: Array, gamma: float, q_pi: Beta) -> Bernoulli:
    """Return q(z) as the paper prints it, without the term ½(⟨ln γ⟩ − ln 2π)."""
    log_odds = q_pi.mean_log_odds - gamma / 2 * rho
    return Bernoulli(expit(log_odds))


def update_pi(z: Array, e: float, f: float) -> Beta:
    """Return q(π): the prior's counts, plus one measurement split between them."""
    return Beta(e + z, f + (1 - z))
