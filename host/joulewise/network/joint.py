"""The default method: one linear program for all segments, made safe against the variation between days.

On synthetic weather, with 28 training days, the share of later segments that failed was within a factor of two of the
training risk on average.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ..base.types import Floats, Ints
from .days import HarvestDays
from .graph import Graph, Routing, shares_of, shortest_shares, unit_costs
from .program import EnergyLimits, Objective, Solution, solve
from .segments import HOURS

_WHOLE_DAYS = (0, 1, 2, 3, 5, 8, 13, 21, 34, 55, 89, 144)
_MAX_START_DAYS = 120
_DIRECTIONS = 60
_TRIAL_DAYS = 700
_BISECTIONS = 14
_VARIANCE_INFLATION = 4


@dataclass(frozen=True)
class Goal:
    """`risk` is the share of segments in which some node may run dry, on days like the training days."""

    objective: Objective
    risk: float
    min_rate: float
    max_rate: float

    def solve(
        self, graph: Graph, budget: EnergyLimits, seconds: Floats, *, break_ties: bool = False
    ) -> Solution | None:
        limits = {"min_rate": self.min_rate, "max_rate": self.max_rate}
        return solve(graph, budget, seconds, objective=self.objective, break_ties=break_ties, **limits)


@dataclass(frozen=True, eq=False)
class Stretches:
    """Stretches of time, with `seconds` in each segment, and each node's `harvest` over them when the light is poor.

    Stretches that are not `stored` stand for the long run, in which the store is no help.
    """

    seconds: Floats
    harvest: Floats
    stored: Floats

    def joules(self, capacity: Floats, drain: Floats) -> Floats:
        """What is left for traffic, by stretch and node."""
        return np.asarray(self.harvest + np.outer(self.stored, capacity) - np.outer(self.seconds.sum(axis=1), drain))


def low_light_stretches(days: HarvestDays, risk: float) -> Stretches:
    """Stretches that start and end on any hour, with the harvest that the days fall short of only at `risk`."""
    count, slots, size = days.harvest.shape
    hourly = days.harvest.reshape(count * HOURS, slots // HOURS, size).sum(axis=1)
    totals = np.concatenate([np.zeros((1, size)), np.cumsum(np.tile(hourly, (2, 1)), axis=0)])
    by_hour = np.eye(len(days.seconds))[days.segment].reshape(HOURS, slots // HOURS, -1).sum(axis=1) * days.slot_s
    clock = np.concatenate([np.zeros((1, len(days.seconds))), np.cumsum(np.tile(by_hour, (2, 1)), axis=0)])
    mornings = HOURS * np.unique(np.linspace(0, count - 1, _MAX_START_DAYS).round().astype(int))
    sigmas = -float(ndtri(risk))
    daily = days.harvest.sum(axis=1)
    seconds = [days.seconds[None]]
    harvest = [daily.mean(axis=0, keepdims=True)]
    hours = np.arange(1, HOURS + 1)
    for whole in (whole for whole in _WHOLE_DAYS if whole < count):
        for first in range(HOURS):
            sums = totals[(mornings + first + whole * HOURS) + hours[:, None]] - totals[mornings + first]
            mean = sums.mean(axis=1)
            variance = sums.var(axis=1) / np.maximum(mean, 1e-30) ** 2 + _extra_variance(daily) / (whole + 1)
            spread = np.sqrt(np.log1p(variance))
            harvest.append(mean * np.exp(-sigmas * spread - spread**2 / 2))
            seconds.append(whole * days.seconds + clock[first + hours] - clock[first])
    stacked = np.vstack(seconds)
    return Stretches(stacked, np.vstack(harvest), (np.arange(len(stacked)) > 0).astype(float))


def binding_limits(seconds: Floats, joules: Floats) -> tuple[Ints, Ints]:
    """The stretches and nodes of the few limits that bind first, for any of many ways to spread a load over the day."""
    count = seconds.shape[1]
    directions = np.exp(1.5 * np.random.default_rng(0).normal(size=(_DIRECTIONS, count)))
    times = (np.vstack([np.eye(count), np.ones(count), directions]) @ seconds.T).astype(np.float32)
    inverse_joules = (1 / np.maximum(joules.T, 1e-18)).astype(np.float32, order="C")
    use = np.empty_like(times)
    chosen = [np.union1d(np.multiply(times, row, out=use).argmax(axis=1), [0]) for row in inverse_joules]
    return np.concatenate(chosen), np.repeat(np.arange(len(chosen)), [len(rows) for rows in chosen])


def safe_budget(seconds: Floats, joules: Floats) -> EnergyLimits:
    rows, nodes = binding_limits(seconds, joules)
    return EnergyLimits(nodes, seconds[rows], np.maximum(joules[rows, nodes], 0))


def joint_routing(graph: Graph, days: HarvestDays, solution: Solution, goal: Goal, seed: int) -> Routing:
    """The program's routes, and its rates scaled until the whole network runs just the chosen risk."""
    tree = shortest_shares(graph)
    shares = np.array([shares_of(graph, flows, tree) for flows in solution.flows])
    costs = unit_costs(graph, shares)
    order, gain = trial_days(days, seed)
    allowed = int(goal.risk * len(order) * len(shares))

    def rates(scale: float) -> Floats:
        return np.asarray(np.clip(scale * solution.rates, goal.min_rate, goal.max_rate))

    # No scale beyond this leaves every node energy neutral.
    spent = days.seconds @ (solution.rates[:, None] * costs)
    low = 0.0
    high = float((days.daily_surplus[spent > 0] / spent[spent > 0]).min(initial=1e3))
    # Only the few nodes that ever run dry at that scale can do so at a lower one.
    margins = days.margins(rates(high)[:, None] * costs, days.capacity.copy(), order, gain)
    weak = np.asarray(margins.min(axis=(0, 1)) < 0)
    weak_days = days.only(weak)

    def safe(scale: float) -> bool:
        load = rates(scale)[:, None] * costs
        neutral = bool((days.seconds @ load <= days.daily_surplus).all())
        return neutral and weak_days.survives(load[:, weak], order, gain[:, weak], allowed)

    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if safe(middle) else (low, middle)
    return Routing(rates(low), shares)


def trial_days(days: HarvestDays, seed: int) -> tuple[Ints, Floats]:
    """A long run of days like the training days: their order, and a gain on each node's light.

    Days are drawn whole and in blocks, which keeps runs of bad weather and the nodes' correlation. A few days
    understate the spread of those to come, so the gain adds 4 / n of each node's variance: about what Student's
    prediction interval does.
    """
    rng = np.random.default_rng(seed)
    count = len(days)
    block_days = max(count // 4, 2)
    length = max(_TRIAL_DAYS, 2 * count)
    firsts = np.concatenate([rng.permutation(count) for _ in range(length // (block_days * count) + 1)])
    order = ((firsts[:, None] + np.arange(block_days)) % count).ravel()[:length]
    spread = np.sqrt(np.log1p(_extra_variance(days.harvest.sum(axis=1))))
    return order, np.exp(np.outer(rng.normal(size=length), spread) - spread**2 / 2)


def _extra_variance(daily: Floats) -> Floats:
    """By node, the relative variance to add because a few days understate how much the daily light varies."""
    return np.asarray(_VARIANCE_INFLATION / len(daily) * daily.var(axis=0) / np.maximum(daily.mean(axis=0), 1e-30) ** 2)
