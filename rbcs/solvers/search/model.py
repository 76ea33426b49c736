"""What `recover` believes before it sees the data. How hard it searches is set elsewhere."""

from dataclasses import dataclass

import numpy as np

# Added to a divisor, or under a logarithm, that may be exactly zero. Its reciprocal is finite.
TINY = 1e-200
# A difference below this share of its terms is rounding error.
ROUNDING = 1e-14


@dataclass(frozen=True)
class Model:
    """The numbers in the priors (18.6) and in the density of an outlier (18.7)."""

    # The share of good rows has a Beta(4, 1) prior: most are expected to be good, none must be.
    good_count: float = 4.0
    bad_count: float = 1.0
    # A non-zero's variance is log-uniform over eight decades.
    log_scale_range: float = np.log(1e8)
    # To call a coefficient non-zero is to expect it two standard errors from zero, at least: this
    # is its least prior variance, in squared standard errors. Snapshots can show weaker ones.
    least_variance: float = 3.0
    # A fault that adds to a reading is five standard deviations of the noise at least. Its tail
    # is heavier than Cauchy's, since it may be of any larger size.
    added_variance: float = 25.0
    added_shape: float = 0.25
    # A fault that replaces a reading is Cauchy, and at least twice as large as the trusted ones.
    replaced_variance: float = 4.0
    replaced_shape: float = 0.5
    # With many snapshots any difference between sensors is significant, and good ones do differ.
    # This penalty on a rejection lets a sensor have about five times the common noise variance.
    tolerance: float = 1.6
    # Log odds by which a cluster of readings must beat chance before they count as stuck.
    stuck_evidence: float = 6.0


MODEL = Model()
