"""What the model believes before it sees the data. How hard it searches is in `effort`."""

import numpy as np

from rbcs.foundations.numeric import Array, abs2

# What a sensor may be: with a gain near 1, with one near −1, or with any gain and any noise.
GOOD, REVERSED, BROKEN = range(3)
STATE_PRIOR = np.array([0.95, 0.015, 0.035])
USUAL_GAIN = np.array([1.0, -1.0, 0.0])
# Working sensors differ by no more than this in size of gain, in phase (radians) and in ln(noise).
WIDEST_SPREADS = np.array([0.35, 0.25, 0.7])
# However alike the others are, a sensor may differ by this much. About four times these make a
# fault: a gain of 0.3 or 1.7, 35°, or 4 times the noise.
TOLERANCES = np.array([0.17, 0.15, 0.3])
# The prior on those spreads weighs as much as this many sensors. Those on the usual gain and on
# the usual noise weigh as much as this energy (23.8) and this many snapshots.
PRIOR_SENSORS, PRIOR_ENERGY, PRIOR_SNAPSHOTS = 3, 10, 4
# Phase errors that noise hides are still there: they are taken to be this many radians, rms.
USUAL_PHASE = 0.1
# The prior of a logarithm about which nothing is known is flat, with this Gaussian's height.
VAGUE = 4.0
# In one snapshot, a broken sensor's noise variance is at least this many times a good one's.
LEAST_GARBAGE = 30

# The chance that noise alone passes for one more source, wherever in the field of view.
FALSE_ALARM = 0.001
# Where the model does not hold, a source must remove this many times its share of the misfit.
STANDS_OUT = 8
# In reverberation a wave is an echo if, in the average bin, it has under this share of the
# strongest wave's power. So is one from the floor or the ceiling: it is within this sine of a
# source's bearing, and differs from that source more in its tilt.
FAINT_ECHO, IN_LINE = 0.25, 0.3
# An echo is fitted if it earns this much in each bin beyond its penalty. The rest is diffuse noise.
ECHO_COST = 0.7
# There this replaces STANDS_OUT, for each doubling beyond four sensors: more resolve more echoes.
ABOVE_REVERBERATION = 1.2
# A fit that still misses has partly been bent to its errors, so its dispersion is raised to this
# power, though not above that of the fit with which it is compared.
DISTRUST = 4
# A source must bring this many times the power that the recording's `blur` could: apart
# from the others, and on the lobe of one, where the blur's errors lie.
ABOVE_BLUR = (1, 4)
# Two sources half a beamwidth apart pay about 2 in log odds, and at a twentieth, about 20.
REPULSION = 4
# Log odds that decide between exact aliases: for one in the sector, then for broadside.
IN_SECTOR, NEAR_BROADSIDE = 4.0, 0.5


def least_noise(gains: Array) -> Array:
    """A fault may turn down a sensor's noise along with its signal, but not improve the sensor."""
    return np.minimum(abs2(gains), 1)
