"""The paper's equations transcribed literally, with an N × N inverse and nothing from rbcs."""

import numpy as np
from scipy.special import digamma


def printed_sweeps(A, y, a=1e-10, b=1e-10, c=1e-10, d=1e-10, e=0.7, f=0.3, reject=True):
    M, N = A.shape
    AH = A.conj().T
    alpha, gamma, z = np.ones(N), 1.0, np.ones(M)
    while True:
        D_z, D_alpha = np.diag(z), np.diag(alpha)
        gram = AH @ D_z @ A
        Phi = np.linalg.inv(gamma * gram + D_alpha)
        mu = gamma * Phi @ (AH @ (D_z @ y))

        alpha = (a + 0.5) / (b + 0.5 * (abs(mu) ** 2 + np.diag(Phi).real))

        r = y - A @ mu
        trace = np.sum(gram * Phi.T).real
        gamma = (c + 0.5 * z.sum()) / (d + 0.5 * ((r.conj() @ D_z @ r).real + trace))

        if reject:
            squared = abs(r) ** 2 + np.sum((A @ Phi) * A.conj(), axis=1).real
            ln_pi = digamma(e + z) - digamma(e + f + 1)
            ln_not_pi = digamma(1 + f - z) - digamma(e + f + 1)
            p1, p0 = np.exp(ln_pi) * np.exp(-gamma * squared / 2), np.exp(ln_not_pi)
            z = p1 / (p1 + p0)
        yield {"mu": mu, "Phi": Phi, "alpha": alpha, "gamma": gamma, "z": z}


def printed_bp_rbcs(A, y, max_iter=1000, tol=1e-6):
    """Return the last sweep, stopping at a relative change of `tol` in the mean."""
    previous = np.inf
    for n_iter, state in enumerate(printed_sweeps(A, y), start=1):
        mu = state["mu"]
        if n_iter == max_iter or np.linalg.norm(mu - previous) <= tol * np.linalg.norm(mu):
            return state | {"n_iter": n_iter}
        previous = mu
