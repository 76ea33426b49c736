"""The maths in the search's snippets."""

import pytest

from tools.search import plain_maths


@pytest.mark.parametrize(
    ("tex", "plain"),
    [
        (r"\mathbf{A}^\mathsf{T}\mathbf{y}", "Aᵀy"),
        (r"\langle z_m\rangle", "⟨zₘ⟩"),
        (r"\boldsymbol{\Phi}_{nn}", "Φₙₙ"),
        (r"\gamma = 10^{-6}", "γ = 10⁻⁶"),
        (r"\frac{a}{b}", "…"),
        (r"x^q", "…"),
        (r"M_\mathcal{I}", "…"),
    ],
)
def test_maths_is_shown_whole_or_not_at_all(tex, plain):
    assert plain_maths(tex) == plain
