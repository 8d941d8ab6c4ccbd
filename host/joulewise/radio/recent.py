"""What a policy learns from its own harvest: how bright the last days were, and the time of day.

Constants were chosen on ten splits of four traces of bench/radio_traces.py, so those are not unseen evidence.

On a trace, with up to 1,000 units, the "optimal" importance policy ignores `harvested`, and goes by 6 to 12 classes of
recent harvest, which it reads from the level. Without a clock, it estimates the time from any daily peak of light.
"""

import numpy as np
from scipy.signal import lfilter

from joulewise_codegen.radio import MEMORY_BITS, MEMORY_MOST_UNITS, WEATHER_PARTS, Daylight, Memory

from ..base.types import DAY_S, Floats, Ints

# The season is a fading mean over this many fillings of the store, or days if that is longer.
_MEMORY_STORES = 1.5
_MEMORY_DAYS = 8
# The weather is a mean over 2 to the power of this times fewer slots, and has this share of the recent harvest.
_WEATHER_OCTAVES = 4
_WEATHER_SHARE = 0.3
# Its classes part between these multiples of the trace's mean, at even steps of the square root.
_FIRST_EDGE = 0.25
_LAST_EDGE = 2.1
# A large store has fewer classes, so that its tables leave room for the parts of the day.
_LEAST_CLASSES = 6
_MOST_CLASSES = 12
_TABLE_ENTRIES = 850
# A node sends at most one packet a slot, so it need not tell apart brighter light.
_MOST_MEAN = 0.5
# Days are moved in runs of this mean length, and by up to so many days, which keeps them in their season.
_RUN_DAYS = 2
_MOST_MOVED_DAYS = 30
# Not tuned: the weight, in slots, that holds each term of a smoothed value toward zero.
_RIDGE_SLOTS = 0.3
# The time of day is estimated from the harvest of this many days, and at first from a third of that.
_DAYLIGHT_DAYS = 3
# Not tuned: light that gathers less than this around one hour, from 0 for even light to 1, tells no time.
_LEAST_FOCUS = 0.3


def memory_for(harvest: Floats, capacity: int, slot_s: int) -> Memory:
    """For a store of `capacity` units, on light that yields `harvest` units in its slots."""
    mean = min(float(harvest.mean()), _MOST_MEAN)
    shift = Memory.shift_for(max(_MEMORY_STORES * capacity / mean, _MEMORY_DAYS * DAY_S / slot_s))
    classes = min(max(_TABLE_ENTRIES // capacity, _LEAST_CLASSES), _MOST_CLASSES)
    edges = mean * np.linspace(_FIRST_EDGE**0.5, _LAST_EDGE**0.5, classes - 1) ** 2
    gains = harvest.clip(0, MEMORY_MOST_UNITS)
    return Memory(
        season_shift=shift,
        weather_shift=max(shift - _WEATHER_OCTAVES, 1),
        weather_parts=round(_WEATHER_SHARE * WEATHER_PARTS),
        # The brighter a slot, the likelier it is to fill the store.
        filling_units=max(round(float(np.average(gains, weights=gains))), 1),
        edges=tuple(np.rint(edges * 2**MEMORY_BITS).astype(int).tolist()),
        start=round(mean * 2**MEMORY_BITS),
    )


def classes_of(memory: Memory, arrivals: Ints) -> Ints:
    """The class of the recent harvest in each slot, if the slots bring `arrivals` and repeat."""
    twice = np.tile(arrivals.clip(max=MEMORY_MOST_UNITS), 2)
    steps = (2.0**-memory.season_shift, 2.0**-memory.weather_shift)
    season, weather = (lfilter([0, step], [1, step - 1], twice)[len(arrivals) :] for step in steps)
    recent = season + (weather - season) * memory.weather_parts / WEATHER_PARTS
    return np.asarray(np.searchsorted(memory.edges, recent * 2**MEMORY_BITS, side="right"))


def daylight_of(harvest: Floats, day_s: Ints, slot_s: int) -> Daylight | None:
    """When the `harvest` of slots that start at `day_s` reaches a node, unless it has no clear time."""
    gains = harvest.clip(0, MEMORY_MOST_UNITS)
    seen_s = day_s + slot_s
    centre = np.average(np.exp(2j * np.pi * seen_s / DAY_S), weights=gains)
    if abs(centre) < _LEAST_FOCUS:
        return None
    # The node's estimate rests where the mean of its errors is zero, which is only near the circular mean.
    near_s = np.angle(centre) / (2 * np.pi) * DAY_S
    errors_s = (seen_s - near_s + DAY_S / 2) % DAY_S - DAY_S / 2
    middle_s = round(float(near_s + np.average(errors_s, weights=gains))) % DAY_S
    return Daylight.around(middle_s, _DAYLIGHT_DAYS * min(float(gains.mean()), _MOST_MEAN) * DAY_S / slot_s)


def moved_days(count: int, slot_s: int) -> Ints:
    """How many slots away to take each of `count` slots from, so that runs of days meet in other orders."""
    rng = np.random.default_rng(0)
    day = max(DAY_S // slot_s, 1)
    days = count // day + 1
    run = np.cumsum(rng.random(days) < 1 / _RUN_DAYS)
    moves = rng.integers(-_MOST_MOVED_DAYS, _MOST_MOVED_DAYS + 1, days + 1)
    return np.repeat(day * moves[run], day)[:count]


def smoothed(totals: Floats, weight: Floats, parts: int) -> Floats:
    """`totals / weight`, whose first axis is by part of the day and then class, as a smooth function of those.

    It is a weighted least-squares fit: a parabola in the class, and a straight line for each part. Alone, a class would
    learn the few days that fell in it by heart.
    """
    classes = len(totals) // parts
    light = np.tile(np.linspace(-1, 1, classes), parts)[:, None]
    part = np.repeat(np.eye(parts), classes, axis=0)
    terms = np.hstack([light ** np.arange(3), part, part * light])
    ridge = np.diag(np.append(0, np.full(terms.shape[1] - 1, _RIDGE_SLOTS)))
    normal = np.einsum("c...,ci,cj->...ij", weight, terms, terms) + ridge
    factors = np.linalg.solve(normal, np.einsum("c...,ci->...i", totals, terms)[..., None])
    return np.asarray(np.einsum("ci,...i->c...", terms, factors[..., 0]))
