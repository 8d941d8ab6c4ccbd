"""Synthetic episodes of light, made from the training days, for a policy to train on.

A policy that has met only its trace learns that trace by heart. Episodes splice its days in new orders, shift them in
time, and make them darker and brighter. The shorter the trace, the less it says about the rest of the year, and the
more they vary.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...base.types import DAY_S, WEEK_S, YEAR_S, Floats, Ints
from ...node.light import Light
from ..calendar import has_seasons, has_work_weeks
from ..problem import Problem
from . import constants


@dataclass(frozen=True, eq=False)
class Episodes:
    """By [episode, step], for steps of `slots` slots: the harvest in usual spends, degrees Celsius, and the weight."""

    harvest: Floats
    celsius: Floats
    weight: Floats
    starts: Ints
    slots: int


def make_episodes(problem: Problem, rng: np.random.Generator) -> Episodes:
    light = problem.light
    storage_s = problem.span / problem.usual_spend * light.slot_s
    slots = max(int(min(constants.MAX_STEP_S, storage_s / 8) // light.slot_s), 1)
    step_s = slots * light.slot_s
    length_s = max(constants.EPISODE_DAYS * DAY_S, 8 * storage_s) if light.slot_s <= DAY_S // 2 else 3 * YEAR_S
    steps = int(np.clip(length_s // step_s, 16, constants.MAX_EPISODE_STEPS))
    count = max(round(constants.POOL_STEPS * min(problem.options.effort, 1) / steps), 8)

    starts = light.start + light.slot_s * rng.integers(0, len(light.harvest), count)
    drift = rng.uniform(-1, 1, (count, 1)) * problem.plant.drift
    edges = starts[:, None] + step_s * (1 + drift) * np.arange(steps + 1)
    joules, celsius = _splice(light, edges, rng)
    if problem.plant.physics:
        joules *= _blackouts(light, edges, rng)
    weight = problem.utility.weight_at(((edges[:, 1:] + edges[:, :-1]) / 2).astype(np.int64))
    return Episodes(joules / (problem.usual_spend * slots), celsius, weight / weight.mean(), starts, slots)


def brightness(light: Light, rng: np.random.Generator, count: int) -> Floats:
    """Factors for whole episodes: mostly near 1, and sometimes far off, as when a node is mounted somewhere else."""
    near = rng.normal(0, _for_length(constants.BRIGHTNESS, light), count)
    far = rng.uniform(-_for_length(constants.DARKEST, light), 1.0, count)
    return np.exp(np.where(rng.random(count) < constants.FAR_SHARE, far, near))


def _blackouts(light: Light, edges: Floats, rng: np.random.Generator) -> Floats:
    """A factor by step: 0 behind a closed blind or under snow, which a trace may not have shown, and else 1."""
    days = (edges[:, :-1] - edges[:, :1]) / DAY_S
    chance = days[:, -1:] / _for_length(constants.DAYS_A_BLACKOUT, light)
    first = rng.uniform(0, days[:, -1:] / chance.clip(max=1))
    dark = (days >= first) & (days < first + rng.exponential(constants.BLACKOUT_DAYS, first.shape))
    return np.where(dark, 0.0, 1.0)


def warming(light: Light, rng: np.random.Generator, count: int) -> Floats:
    """Kelvin to add to whole episodes."""
    return rng.normal(0, _for_length(constants.WARMING_K, light), count)


def _for_length(values: constants.ByLength, light: Light, scale: float = 1.0) -> float:
    """The value for this length of trace."""
    shortness = max(1 - light.days * DAY_S / YEAR_S, 0.0) * scale
    return values.long + shortness * (values.short - values.long)


def _splice(light: Light, edges: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The harvest between `edges` and the temperature, with each day taken from a day of the trace that is like it."""
    count = len(edges)
    unit_s = max(DAY_S, light.slot_s)
    first = -(-light.start // unit_s)
    known = (light.start + len(light.harvest) * light.slot_s) // unit_s - first
    totals = np.concatenate([[0.0], np.cumsum(light.harvest)])

    if light.slot_s <= DAY_S // 2:
        edges = edges + rng.normal(0, 3600 * _for_length(constants.SHIFT_HOURS, light), (count, 1))
    day, within = np.divmod(edges / unit_s - first, 1)
    opening = day[:, :1]
    dates = (opening + np.arange((day - opening).max() + 1)).astype(np.int64)
    donors = _donors(light, dates, max(known, 1), unit_s, rng)

    # Weather wanders over days and over weeks, beyond what a short trace has shown.
    wander = np.cumsum(
        rng.normal(0, _for_length(constants.WANDER, light) * np.sqrt(unit_s / DAY_S), dates.shape), axis=1
    )
    wander -= wander.mean(axis=1, keepdims=True)
    spread = _for_length(constants.DAY_TO_DAY, light, min(30 / light.days, 1) ** 0.5)
    factor = np.exp(wander.clip(-1.2, 1.2) + rng.normal(-(spread**2) / 2, spread, dates.shape))

    def place_of(days: ArrayLike) -> Floats:
        return np.asarray((np.add(days, first) * unit_s - light.start) / light.slot_s).clip(
            0, len(light.harvest) - 1e-6
        )

    def total_at(days: ArrayLike) -> Floats:
        place = place_of(days)
        return np.asarray(totals[place.astype(int)] + place % 1 * light.harvest[place.astype(int)])

    before = total_at(donors)
    whole = (total_at(donors + 1.0) - before) * factor
    index = (np.arange(count)[:, None], (day - opening).astype(int))
    earlier = (np.cumsum(whole, axis=1) - whole)[index]
    gathered: Floats = earlier + (total_at(donors[index] + within) - before[index]) * factor[index]
    celsius = light.temperatures[place_of(donors[index] + within)[:, :-1].astype(int)]
    return np.maximum(np.diff(gathered, axis=1), 0), np.ascontiguousarray(celsius)


def _donors(light: Light, dates: Ints, known: int, unit_s: int, rng: np.random.Generator) -> Ints:
    """For each date, the day of the trace to take. Days come in runs, which keeps spells of weather together."""
    year = YEAR_S / unit_s
    if has_seasons(light):
        years = rng.integers(0, max(round(known / year), 1), dates.shape)
        lags = (years - dates // year) * year + rng.normal(0, constants.SEASON_DAYS * DAY_S / unit_s, dates.shape)
    else:  # half from nearby weeks, which keeps a trend, and half from anywhere
        lags = np.where(
            rng.random(dates.shape) < 0.5, rng.normal(0, 7, dates.shape), rng.uniform(0, known, dates.shape)
        )
    stride = WEEK_S // unit_s if has_work_weeks(light) else 1
    jumps = rng.random(dates.shape) < 1 / (14 if has_seasons(light) else 4)
    held = np.maximum.accumulate(np.where(jumps, np.arange(dates.shape[1]), 0), axis=1)
    donors = dates + stride * np.round(np.take_along_axis(lags, held, axis=1) / stride).astype(np.int64)
    if has_seasons(light):
        donors += stride * round(year / stride) * ((donors < 0).astype(int) - (donors >= known))
    return np.where((donors >= 0) & (donors < known), donors, donors % max(known // stride * stride, 1))
