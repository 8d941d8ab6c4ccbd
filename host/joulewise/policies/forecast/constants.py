"""Every constant that `forecast` rests on, with its reason.

"Tuned" means chosen with the 22 cases of `bench/shares.py` (eight measured sites) in view, so those cases are not
unseen evidence. The others follow from a budget or from arithmetic.
"""

from typing import NamedTuple

# The tables.

# Knots of the three running means of the harvest, in usual spends. Tuned: each spans what its mean reaches.
KNOTS = {
    "fast": (0.0, 0.15, 0.5, 1.2, 2.5, 5.0, 12.0),
    "recent": (0.04, 0.12, 0.3, 0.6, 1.0, 1.6, 2.6, 4.5),
    "slow": (0.1, 0.25, 0.5, 0.8, 1.2, 2.0, 3.5),
}
# Their memories in days, by cycle: the light now, the weather, and the season. Tuned.
MEMORY_DAYS = {"day": (1 / 24, 2 / 3, 8), "year": (2, 8, 64)}
# Knots before compression, which removes those that earn least. They need only be more than enough.
PHASE_KNOTS = 24
LEVEL_KNOTS = 8
WEEK_KNOTS = 28
YEAR_KNOTS = 8
COLD_KNOTS = 6
# A table by temperature is worth its bytes only if the training days differ by this much.
LEAST_SPREAD_K = 12
# These keep code and tables within 6 KiB.
ENOUGH_BYTES_WITH_THERMOMETER = 1792
# More bytes of table add under 0.001 to the share, and these keep code and tables within 5 KiB.
ENOUGH_BYTES = 1280
# Where several options add code, the tables give way to keep these totals.
TOTAL_BYTES = 5120
TOTAL_BYTES_WITH_THERMOMETER = 6144
# What linking adds on an AVR, whose code is the largest: vectors, start-up and arithmetic. Measured at 392, with room
# for the code to change as the tables are compressed.
LINKED_BYTES = 420
# Terms for the weekday and the date are worth their cycles only if the clock holds for half a year.
DATED_DAYS = 180

# The MDP, which only gives training its start and so can be coarse.

MDP_LEVELS = 65
MDP_TOLERANCE = 1e-3
MDP_OUTCOMES = 5
# Classes of weather, as multiples of the running mean that is usual for the phase. About an octave apart.
WEATHER_CLASSES = (0.12, 0.3, 0.6, 1.0, 1.6, 3.0)
# Darker and brighter copies of the trace, so that every class has samples.
WEATHER_SCALES = (0.4, 1.0, 1.8)

# Training.

# Batches in all, and steps in each: about two seconds of work.
BATCHES = 300
STEPS_PER_BATCH = 24_000
# Adam's first step, in octaves. Tuned. It falls to a fortieth of this.
LEARNING_RATE = 0.08
# The share of Adam's mean gradient, and of its mean square, that a batch replaces. Short, since batches are few.
GRADIENT_MEMORY = 0.2
SQUARE_MEMORY = 0.03
# Penalties on a table's bends, and on the size of a correcting term. Tuned; they fill cells that are seldom visited.
SMOOTHNESS = 1e-2
DECAY = 1e-3
# A table's byte reaches eight octaves each way.
MAX_OCTAVES = 7.9
# The share of episodes that lack the time. A node loses it at a brown-out, or soon if its clock drifts.
UNTIMED_SHARE = 0.12
UNTIMED_SHARE_WITH_DRIFT = 0.8
LASTING_CLOCK_DAYS = 100
# How many nodes, from all over the tolerances and the chemistry's ranges, the episodes are shared among.
BUILT_NODES = 32
# What a slot of being down costs, in the utility of a slot at the usual rate. An idle slot costs 3, and a node that is
# down also loses its clock and waits for its restart.
OUTAGE_COST = 10.0
# The floor is blurred over this many kelvin each way, about what an hour changes. From 1 to 4 all train alike.
FLOOR_BLUR_K = 2

# Synthetic episodes.

# Shorter slots are pooled into steps of half an hour, which is as fine as the tables see the day.
MAX_STEP_S = 1800
# These two bound the memory and the time.
POOL_STEPS = 700_000
MAX_EPISODE_STEPS = 4000
# Long enough for the slow mean to forget its start.
EPISODE_DAYS = 28
# A day is borrowed from about this many days away in the year, over which the season changes little.
SEASON_DAYS = 12
# The share of episodes whose brightness is far off, as when a node is mounted elsewhere. Tuned.
FAR_SHARE = 0.3


class ByLength(NamedTuple):
    """A value for a trace of a year or more, and one for a trace of a few days, which says less about the future."""

    long: float
    short: float


# Standard deviations, all tuned: of a shift in time, and of the logarithm of an episode's brightness, of its daily
# drift, and of each day's own factor.
SHIFT_HOURS = ByLength(0.15, 0.75)
BRIGHTNESS = ByLength(0.05, 0.35)
WANDER = ByLength(0.0, 0.06)
DAY_TO_DAY = ByLength(0.05, 0.3)
# The far episodes reach down to exp(-this). A short trace may be of summer, and winter a seventh as bright.
DARKEST = ByLength(1.1, 1.95)
# One year's seasons are a degree or two from the next one's, and a few weeks say little of the rest.
WARMING_K = ByLength(1.5, 4.0)
# For real parts: the days between blackouts, and their mean length. A judgement of how often a blind is left shut.
DAYS_A_BLACKOUT = ByLength(2000, 200)
BLACKOUT_DAYS = 2.5
