"""What a run gave its owner: how often the task ran, at worst, and how long the node was silent."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import rebin
from ..base.types import DAY_S, Floats, Ints
from ..node.light import Light
from .loop import Run
from .plant import Plant, averaged
from .state import Status

# A month counts once this much of it was measured, and a day likewise.
_LEAST_OF_A_MONTH = 0.45
_LEAST_OF_A_DAY = 0.9


@dataclass(frozen=True)
class Delivery:
    """What the node did through the whole trace. Rates are runs a second, and dates are seconds since 1970.

    Attributes:
        wanted_rate: From `interval` or `max_rate`, or None if neither is given.
        delivered: Runs made over runs wanted, or None likewise.
        overall_rate: Runs over time.
        worst_month_rate: The rate in the calendar month with the fewest runs.
        worst_month: When that month began, or None if the trace holds no half of a month.
        worst_day_rate: The rate on the day with the fewest runs.
        worst_day: When that day began.
        longest_silence_s: The longest time with no run.
        down_s: All the time that the node was off.
        autonomy_s: How long a full store lasts in the dark, at the wanted rate or else the steady one.
    """

    wanted_rate: float | None
    delivered: float | None
    overall_rate: float
    worst_month_rate: float
    worst_month: int | None
    worst_day_rate: float
    worst_day: int
    longest_silence_s: float
    down_s: float
    autonomy_s: float


def month_edges(light: Light) -> Floats:
    """The start of each calendar month that the light touches, and the end of the last."""
    first, last = np.array([light.start, light.edges[-1] - 1], dtype=np.int64).astype("datetime64[s]")
    months = np.arange(first.astype("datetime64[M]"), last.astype("datetime64[M]") + 2)
    return months.astype("datetime64[s]").astype(np.int64).astype(np.float64)


def measured_means(light: Light, by_slot: Floats, edges: Floats, least: float = 1e-9) -> Floats:
    """The mean of the measured slots between each pair of edges, or NaN where they cover under `least` of it."""
    slots = rebin(light.measured.astype(np.float64), light.edges, edges)
    totals = rebin(by_slot * light.measured, light.edges, edges)
    enough = slots * light.slot_s >= least * np.diff(edges)
    return np.asarray(np.divide(totals, slots, out=np.full(len(slots), np.nan), where=enough))


def runs_by_slot(plant: Plant, run: Run) -> Floats:
    return np.asarray(np.round(run.spend / plant.task, 6))


def share_made(light: Light, rate: float, wanted_rate: float) -> float:
    """Runs made over runs wanted. One run short is all of them, since the last may fall just after the light's end."""
    one_run = 1 / (np.count_nonzero(light.measured) * light.slot_s)
    return 1.0 if rate and rate + one_run >= wanted_rate * (1 - 1e-9) else rate / wanted_rate


def delivery_of(plant: Plant, light: Light, run: Run, wanted_rate: float | None, steady_rate: float) -> Delivery:
    rates = runs_by_slot(plant, run) / plant.slot_s
    overall = float(rates[light.measured].mean())

    def worst(edges: Floats, least: float) -> tuple[float, int | None]:
        means = measured_means(light, rates, edges, least)
        return (overall, None) if np.isnan(means).all() else (float(np.nanmin(means)), int(edges[np.nanargmin(means)]))

    month_rate, month = worst(month_edges(light), _LEAST_OF_A_MONTH)
    midnights = DAY_S * np.arange(light.start // DAY_S, light.edges[-1] // DAY_S + 2, dtype=np.float64)
    day_rate, day = worst(midnights, _LEAST_OF_A_DAY)
    return Delivery(
        wanted_rate=wanted_rate,
        delivered=share_made(light, overall, wanted_rate) if wanted_rate else None,
        overall_rate=overall,
        worst_month_rate=month_rate,
        worst_month=month,
        worst_day_rate=day_rate,
        worst_day=light.start if day is None else day,
        longest_silence_s=longest_silence(np.ceil(runs_by_slot(plant, run)).astype(np.int64)) * plant.slot_s,
        down_s=float(np.count_nonzero(run.status != Status.UP)) * plant.slot_s,
        autonomy_s=autonomy_s(plant, light, wanted_rate or steady_rate),
    )


def longest_silence(runs: Ints) -> float:
    """The longest gap between runs, in slots, when each slot's runs are evenly spread from its start."""
    busy = np.flatnonzero(runs)
    if not len(busy):
        return float(len(runs))
    after_last_run = np.diff(busy, append=len(runs)) - 1 + 1 / runs[busy]
    return float(max(after_last_run.max(), busy[0]))


def autonomy_s(plant: Plant, light: Light, rate: float) -> float:
    """From a full store until a run would brown out, at the light's usual temperature."""
    mean_plant, _ = averaged(plant, light)
    per_slot = mean_plant.drain + rate * plant.slot_s * plant.task
    floor = 0.0
    if plant.physics:
        sag = plant.physics.sag_v(plant.physics.task_amps, np.median(light.temperatures))
        floor = plant.level_at(plant.volts[0] + float(sag))
        per_slot += plant.physics.wake.joules * max(1 - rate * plant.slot_s, 0)
    if not per_slot.min() > 0:
        return float("inf")
    levels = np.linspace(floor, plant.capacity, len(per_slot))
    return float(np.trapezoid(1 / np.interp(levels, plant.levels, per_slot), levels)) * plant.slot_s
