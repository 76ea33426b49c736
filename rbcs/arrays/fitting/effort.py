"""How hard the search works: its budgets, and when it gives up. Its beliefs are in `priors`."""

# Scoring steps for independent powers, and the gain per snapshot that is worth another. They
# start from an estimate that is exact without noise.
POWER_STEPS, POWER_GAIN = 3, 1e-4

# Refinement: the most steps, and the shares of each step that are tried in turn.
MAX_STEPS, STEP_LENGTHS = 30, (1, 0.3, 0.1, 0.01)
# Gains in log probability below which it ends: while searching, and for the answer.
ROUGH, FINE = 0.2, 1e-4
# In reverberation, where the error bars are wide, it ends at this gain.
IN_ROOMS = 1.0
# A descent may yet gain this many times its last step.
HOPE = 5
# Updates of the sensors' spreads in one step, and the relative change below which they end.
SPREAD_STEPS, SPREAD_CHANGE = 6, 0.15

# The scan looks at this many leading axes of the residual. Refinement then uses them all.
AXES = 6
# A peak with this share of the highest may be the higher one off the grid. So many are tried.
NEAR_TIE, MOST_LOBES = 0.8, 4
# Sources that fail one by one can pass together, since each is noise to the others.
LOOK_AHEAD = 8
# A new source is given up unless it can earn the first share of its penalty. Where the model
# already holds, it must earn the second for a look beyond it.
PROMISING, NEARLY = 0.4, 0.7
# In reverberation, even a source that is not there earns about its penalty.
HIDING = 1.5
# Dropping a source is given up once it costs this many times its penalty.
DEAREST_REMOVAL = 4
# Any other change is given up once it cannot come within these log odds of what it would replace.
WORTH_A_TRY = 3
# The powers, over the sensors' own noise, at which diffuse noise is first tried.
DIFFUSE_STARTS = (0.5, 30.0)
# A change is taken if it gains more than refinement leaves unsettled, for so many rounds at most.
MARGIN, MAX_ROUNDS = 0.3, 12

# A search ends after so much work, but within these numbers of steps of refinement. A step on M
# sensors counts M³ for each bin, and so many bins more for its linear system. Beyond a large
# array, the steps stay as many and take longer.
WORK, SEARCH_STEPS, SYSTEM_BINS, LARGE_ARRAY = 3.3e9, (100, 5000), 4, 128

# Up to this many sensors, one fault can outvote the rest, so each sensor is left out in turn.
SMALL_ARRAY = 10
# There is no restart if a fit leaves under the first share of the correlation between sensors,
# and has blamed under the second share of them.
WELL_EXPLAINED, MANY_FAULTS = 0.05, 0.25
# The entries of a steering matrix that `recover` searches in about a second.
LARGEST_MATRIX = 200_000
# Local optima within these log odds of the best are refined to the end, and kept as its rivals.
CONTENDING = 20
# Around gaps: searches, fillings before each, and the relative change of noise that ends those.
MAX_SEARCHES, MAX_FILLINGS, FILLING_CHANGE = 6, 40, 1e-3
