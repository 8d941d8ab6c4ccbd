"""Recorded light as a supply of energy, and policies that are valued and fitted by walking along it.

No model of the weather comes between, so long dark spells and seasons count as they came.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from joulewise_codegen.radio import Memory

from ..base.types import DAY_S, WEEK_S, Floats, Ints, Mask
from ..native.kernel import kernel
from ..solve.action_process import action_chances
from ..solve.markov import PolicyValue
from .recent import classes_of, moved_days, smoothed
from .source import Source
from .task import Task

# Policies are fitted on the light at each of these brightnesses, since later days will differ.
# One that remembers the recent harvest can tell them apart, and so is shown a wider range.
_BRIGHTNESSES = (1.0, 0.7, 1.4)
_REMEMBERED_BRIGHTNESSES = (1.0, 0.35, 0.6, 1.7, 2.8)
_ROUNDS = 12
_SETTLED = 5e-5
_WARM_UP_SLOTS = 1000
# A state that is never visited takes the mean over all slots, and a rare context leans on the others.
_LEAST_WEIGHT = 1e-7
_BORROWED_SLOTS = 3.0
# With a memory, this share of each slot counts at all levels, or smoothing would run wild where the node seldom is.
# Chosen as the constants of recent.py were.
_SPREAD_WEIGHT = 0.05
# Limits on one walk: slots times states, and slots times moves.
_MAX_KEPT = 20_000_000
MAX_WORK = 150_000_000
_LEAST_RING_SLOTS = 2000
# A policy with a memory sees at least this many at each brightness, as the days come in ever new orders. With a third
# as many, the luck of the order moved a policy's value by 0.2 %.
_LEAST_REORDERED_SLOTS = 36_000


@dataclass(frozen=True, eq=False)
class RecordedLight:
    """By slot: the `harvest` in units, whether it was `good`, and the start in seconds after midnight.

    A node that knows the time tells apart `parts` of the day. `spells` sums the light up in two states. With a
    `memory`, the node goes by its recent harvest, and not by whether the last slot was good.
    """

    harvest: Floats
    good: Mask
    day_s: Ints
    slot_s: int
    spells: Source
    parts: int = 1
    memory: Memory | None = None

    @property
    def mean(self) -> float:
        return float(self.harvest.mean())

    @property
    def contexts(self) -> int:
        return self.parts * (self.memory.classes if self.memory else 1 + bool(self.good.any()))

    def context(self, arrivals: Ints, contexts: int) -> Ints:
        """The part of the day and what is known of the light, in each slot, if the slots bring `arrivals`."""
        light = classes_of(self.memory, arrivals) if self.memory else np.roll(self.good, 1).astype(np.int64)
        part = self.day_s * self.parts // DAY_S
        return np.asarray(part * (contexts // self.parts) + light)

    def taken(self, slots: Ints | Mask) -> "RecordedLight":
        return replace(self, harvest=self.harvest[slots], good=self.good[slots], day_s=self.day_s[slots])

    def repeated(self, slots: int) -> "RecordedLight":
        """Whole repeats, to at least `slots`."""
        count = len(self.harvest)
        return self.taken(np.arange(math.ceil(slots / count) * count) % count)


def spread_slots(count: int, most: int, slot_s: int) -> Ints:
    """All of `count` slots, or about the `most`: weeks or shorter blocks that are spread over the whole."""
    day = max(DAY_S // slot_s, 1)
    if count <= max(most, day):
        return np.arange(count)
    block = min(max(WEEK_S // slot_s, 1), max(most // (8 * day), 1) * day)
    firsts = np.linspace(0, count // block - 1, max(most // block, 1)).round().astype(np.int64) * block
    return np.asarray(firsts[:, None] + np.arange(block)).ravel()


def whole_units(harvest: Floats) -> Ints:
    """The whole units that come in each slot, as the fractions add up. A loss is made good from later slots."""
    totals = np.maximum.accumulate(np.cumsum(np.append(0, harvest)))
    return np.diff(np.ceil(totals - 1e-9)).astype(np.int64)


class _Walk:
    """The kernel's `walk_t`. Its arrays are by context, place, action and level, where Python's start with level."""

    def __init__(self, task: Task, arrivals: Ints, context: Ints, contexts: int) -> None:
        self.native = kernel(__file__, "walk")
        self.slots = len(arrivals)
        self.shape = (contexts, *task.cost.shape, task.capacity + 1)
        self._arrays = {"cost": task.cost, "after": task.after, "chance": task.chance, "arrivals": arrivals}
        self._arrays |= {"context": context, "scratch": np.empty(3 * task.states)}
        sizes = dict(zip(("places", "actions", "outcomes"), task.after.shape, strict=True))
        warm_up = min(max(_WARM_UP_SLOTS, 10 * task.capacity), self.slots)
        self.walk: Any = self.native.struct(
            "walk_t", **self._arrays, **sizes, levels=task.capacity + 1, slots=self.slots, warm_up=warm_up
        )

    def inward(self, by_state: Floats) -> Floats:
        contexts, places, _, levels = self.shape
        return np.ascontiguousarray(by_state.reshape(levels, contexts, places, -1).transpose(1, 2, 3, 0))

    def outward(self, amounts: Floats) -> Floats:
        return amounts.transpose(3, 0, 1, 2).reshape(-1, amounts.shape[2])

    def zeros(self, actions: int = 1) -> Floats:
        return np.zeros((*self.shape[:2], actions, self.shape[3]))

    def visits(self, choice: Floats, by_slot: np.ndarray[Any, Any] | None = None) -> Floats:
        """The share of slots in each state."""
        visits = self.zeros()
        kept = np.empty(1, np.float32) if by_slot is None else by_slot
        self.native.walk_forward(self.walk, self.inward(choice), visits, by_slot is not None, kept)
        return np.asarray(self.outward(visits)[:, 0] / self.slots)


@dataclass(frozen=True, eq=False)
class RecordedSolver:
    """Values and fits a task's policies on recorded light. Each walk takes at most `work` steps."""

    light: RecordedLight
    task: Task
    work: int = MAX_WORK
    # The share of a value by which a fitted policy may miss the best.
    tolerance = 1e-3

    def _walk(self, brightnesses: tuple[float, ...], *, reordered: bool = False) -> _Walk:
        slots = min(_MAX_KEPT // self.task.states, self.work // (self.task.after.size * (self.task.capacity + 1)))
        light = self.light.repeated(_LEAST_REORDERED_SLOTS if reordered else _LEAST_RING_SLOTS)
        once = spread_slots(len(light.harvest), slots // len(brightnesses), light.slot_s)
        order = np.tile(once, len(brightnesses))
        if reordered:
            order = (order + moved_days(len(order), light.slot_s)) % len(light.harvest)
        light = light.taken(order)
        arrivals = whole_units(np.repeat(brightnesses, len(once)) * light.harvest)
        return _Walk(self.task, arrivals, light.context(arrivals, self.light.contexts), self.light.contexts)

    @cached_property
    def _as_recorded(self) -> _Walk:
        return self._walk((1.0,))

    @cached_property
    def _varied(self) -> _Walk:
        return self._walk(_REMEMBERED_BRIGHTNESSES, reordered=True) if self.light.memory else self._walk(_BRIGHTNESSES)

    def evaluate_choice(self, choice: Floats, reward: Floats) -> PolicyValue:
        visits = self._as_recorded.visits(choice)
        return PolicyValue(float(visits @ reward), np.zeros(0), visits[:, None] * choice)

    def evaluate(self, reward: Floats, table: Floats) -> PolicyValue:
        return self.evaluate_choice(action_chances(table, self.task.actions), _earned(reward, table))

    def best(self, reward: Floats, start: Floats) -> tuple[Floats, None]:
        def choose(future: Floats) -> Floats:
            return np.asarray((reward + future).argmax(axis=1).reshape(start.shape), dtype=np.float64)

        return self.fit(start, lambda table: _earned(reward, table), choose), None

    def fit(self, start: Floats, earned: Callable[[Floats], Floats], choose: Callable[[Floats], Floats]) -> Floats:
        """Policy iteration on tables of mean actions, which returns the best that it meets.

        A table `earned` a reward in each state. `choose` makes the next one from what each action leaves to be earned
        later, as the mean over the slots in which the node was in that state. That need not settle, so it is damped.
        """
        walk = self._varied
        by_slot = np.empty((walk.slots, self.task.states), np.float32)
        table = best = start
        gains: list[float] = []
        future = None
        least_weight = _SPREAD_WEIGHT / self.task.states if self.light.memory else _LEAST_WEIGHT
        for _ in range(_ROUNDS):
            choice = action_chances(table, self.task.actions)
            reward = earned(table)
            gains.append(float(walk.visits(choice, by_slot) @ reward))
            best = table if gains[-1] >= max(gains) else best
            if len(gains) > 2 and np.ptp(gains[-3:]) <= _SETTLED * abs(gains[-1]):
                break
            totals = walk.zeros(self.task.actions)
            weight = walk.zeros()
            arguments = (walk.inward(choice), walk.inward(reward), by_slot, least_weight, totals, weight)
            walk.native.walk_backward(walk.walk, *arguments)
            totals -= totals[:, :, :1]
            latest = walk.outward(self._means(totals, weight))
            future = latest if future is None else (future + latest) / 2
            table = choose(future)
        return best

    def _means(self, totals: Floats, weight: Floats) -> Floats:
        if self.light.memory:
            return smoothed(totals, weight, self.light.parts)
        pooled = totals.sum(axis=0) / weight.sum(axis=0)
        return np.asarray((totals + _BORROWED_SLOTS * pooled) / (weight + _BORROWED_SLOTS))


def _earned(reward: Floats, table: Floats) -> Floats:
    choice = action_chances(table, reward.shape[1])
    return np.asarray((choice * np.where(choice > 0, reward, 0)).sum(axis=1))


def foreseen_gain(task: Task, reward: Floats, harvest: Floats) -> float:
    """A bound on the mean `reward`, by level, place and action, if `harvest` is known and repeats for ever."""
    ring = np.tile(harvest, math.ceil(_LEAST_RING_SLOTS / len(harvest)))
    walk = _Walk(task, whole_units(ring), np.zeros(len(ring), np.int64), 1)
    rewards = walk.inward(task.by_state(reward, 1))
    values = np.zeros(task.states)
    walk.native.walk_foreseen(walk.walk, rewards, values)
    before = values.copy()
    walk.native.walk_foreseen(walk.walk, rewards, values)
    return float((values - before).max() / len(ring))


def most_importance(harvest: Floats, importance: Floats, capacity: float, last: float | None = None) -> float:
    """The most importance a slot, with every harvest and packet known, from half full to `last` or half full again."""
    gains = np.diff(np.maximum.accumulate(np.cumsum(np.append(0, harvest))))
    scratch = np.empty(4 * (len(gains) + 1))
    ends = (capacity / 2, capacity / 2 if last is None else last)
    total = kernel(__file__, "walk").most_importance(len(gains), gains, importance, capacity, *ends, scratch)
    return float(total / len(gains))
