"""Probability factors, and the linear algebra behind q(x)."""
