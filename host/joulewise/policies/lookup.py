"""Policies that sum interpolated tables in the logarithm of the spend."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, get_args

import numpy as np

from joulewise_codegen import lookup_rule as ints
from joulewise_codegen.integers import U16_MAX
from joulewise_codegen.program import HARVEST_BIAS

from ..base.types import DAY_S, WEEK_S, YEAR_S, Floats
from ..base.units import HOTTEST_C
from ..native.kernel import kernel
from ..native.library import Library
from ..simulate.loop import Decide
from ..simulate.state import PLANT_SOURCE
from .planning import main_period
from .problem import Policy, PolicyMap

AVERAGES = ("fast", "recent", "slow")
# These terms carry a policy. Any others correct them, and can be dropped whole.
ESSENTIAL = ("plan", "no_phase")
PERIODS = {"day": DAY_S, "week": WEEK_S, "year": YEAR_S}
_STEPS_PER_OCTAVE = ints.CODES_PER_OCTAVE // ints.CODES_PER_STEP
# The tables' offset keeps their logarithm finite at a spend of zero.
_OFFSET = 0.05
# A clock is believed until it may be this far off, as a share of the cycle: an hour a day.
_MAX_CLOCK_ERROR = 1 / 24
# Light overrules a clock only if its fading sum is this share of a cycle's usual harvest. Usual days give about 1.
_LEAST_LIGHT = 1 / 8
_MIN_TRIM = 0.001
_MAX_TRIM = 0.2


@dataclass(frozen=True, eq=False)
class Axis:
    """Knots along a signal. The level is a share of the span, averages are usual spends, and cycles are turns."""

    name: str
    signal: str
    knots: Floats

    @property
    def cyclic(self) -> bool:
        return self.signal in PERIODS


@dataclass(frozen=True, eq=False)
class Term:
    """`octaves`, over the axes' knots, multiply the usual spend. Only the last axis may be the level."""

    name: str
    axes: tuple[Axis, ...]
    octaves: Floats
    when: ints.When = "always"


def octaves_for(usual_spends: Floats) -> Floats:
    """What the terms must sum to, for a policy to want this many usual spends."""
    return np.log2((usual_spends + _OFFSET) / (1 + _OFFSET))


def level_axis(count: int) -> Axis:
    """Knots crowd towards empty, where the logarithm of the spend bends most, and a little towards full."""
    knots = 1 - np.cos(np.linspace(0, 2.7, count))
    return Axis("level", "level", knots / knots[-1])


def cycle_axis(signal: str, count: int) -> Axis:
    return Axis(signal, signal, np.arange(count) / count)


def clock_valid_cycles(drift: float) -> int:
    return min(math.ceil(_MAX_CLOCK_ERROR / max(drift, 1e-12)), ints.FOREVER)


@cache
def tables_kernel() -> Library:
    return kernel(__file__, "tables", PLANT_SOURCE, Path(__file__).with_name("decide.h"))


@dataclass(frozen=True, eq=False)
class LookupPolicy(Policy):
    """`cycle` is the day or the year, and `averages` gives each running mean's memory as a power of two of slots.

    With a `peak`, the phase at which the light is centred, the policy finds the time from the light when it must.
    """

    terms: tuple[Term, ...]
    cycle: str
    averages: Mapping[str, int] = field(default_factory=dict)
    peak: float | None = None

    @property
    def axes(self) -> list[Axis]:
        return list(dict.fromkeys(axis for term in self.terms for axis in term.axes))

    @property
    def size_bytes(self) -> int:
        return sum(term.octaves.size for term in self.terms) + sum(2 * len(axis.knots) for axis in self.axes)

    @property
    def cycles(self) -> tuple[str, str, str]:
        return self.cycle, "week", "year"

    @property
    def _max_trim(self) -> float:
        drift = self.problem.plant.drift
        return min(drift, _MAX_TRIM) if drift >= _MIN_TRIM else 0.0

    @property
    def _inertia(self) -> float:
        """The share of the last step to keep, which best trades a square error against the cost of change."""
        cost = self.problem.utility.change_cost
        return 1 - (math.sqrt(1 + 8 * cost) - 1) / (4 * cost) if cost else 0.0

    def native(self, slots: int = 1) -> tuple[Any, dict[str, Any]]:
        """The kernel's `policy_t` for steps of `slots` slots, and its arrays, which must outlive it."""
        problem = self.problem
        plant = self.problem.plant
        axes = [Axis("none", "level", np.zeros(1)), *self.axes]
        signals = ["level", *AVERAGES, "coldness", *self.cycles]
        knot_starts = np.cumsum([0, *(len(axis.knots) for axis in axes)])
        value_starts = np.cumsum([0, *(term.octaves.size for term in self.terms)])
        axis_rows = [[signals.index(axis.signal), knot_starts[at], len(axis.knots)] for at, axis in enumerate(axes)]
        term_rows = [
            [0] * (3 - len(term.axes))
            + [*map(axes.index, term.axes), value_starts[at], get_args(ints.When).index(term.when)]
            for at, term in enumerate(self.terms)
        ]
        arrays = {
            "axis": np.array(axis_rows, dtype=np.int32),
            "term": np.array(term_rows, dtype=np.int32),
            "knots": np.concatenate([axis.knots for axis in axes]),
            "octaves": np.concatenate([term.octaves.ravel() for term in self.terms]),
        }
        unit = problem.usual_spend * slots
        struct = tables_kernel().struct(
            "policy_t",
            axes=len(axes),
            terms=len(self.terms),
            **arrays,
            memory=[1 - (1 - 2.0 ** -self.averages.get(name, 0)) ** slots for name in AVERAGES],
            turn=[slots * plant.slot_s / PERIODS[name] % 1 for name in self.cycles],
            filter=1 - (1 - 2.0**-problem.frame.filter_shift) ** slots,
            inertia=self._inertia**slots,
            offset=_OFFSET,
            floor=problem.floor / unit,
            span=problem.span / unit,
            safe_share=problem.guard.step_share,
            min_spend=plant.min_spend / problem.usual_spend,
            max_spend=plant.max_spend / problem.usual_spend,
            recovers=self.peak is not None,
            peak=self.peak or 0.0,
            max_trim=self._max_trim,
            least_light=_LEAST_LIGHT * PERIODS[self.cycle] / (slots * plant.slot_s),
            clock_valid_cycles=clock_valid_cycles(plant.drift),
        )
        return struct, arrays

    def phases(self, now: float) -> list[float]:
        return [now / PERIODS[name] % 1 for name in self.cycles]

    def start(self, now: int | None) -> Decide:
        native = tables_kernel()
        problem = self.problem
        usual = problem.usual_spend
        policy = self.native()
        memory = native.struct("memory_t")
        record = native.struct("record_t")
        decide = native.decide
        native.start(policy[0], memory, self.phases(now or 0), now is not None)

        def spend(level: float, celsius: float | None = None) -> float:
            coldness = HOTTEST_C - (problem.guard.coldest if celsius is None else celsius)
            floor = problem.floor_at(celsius) / usual
            return float(usual * decide(policy[0], memory, level / usual, floor, coldness, record))

        return spend

    def as_map(self) -> PolicyMap:
        """Through the usual day or year, so the running means are those of the usual light at each phase."""
        problem = self.problem
        native = tables_kernel()
        period = main_period(problem.plant.slot_s)
        usual = problem.usual_spend
        light = problem.usable_light
        celsius = float(np.median(light.temperatures))
        conditions = (problem.floor_at(celsius) / usual, HOTTEST_C - celsius)
        means = [
            period.usual(*period.running_mean(light, self.averages.get(name, 0))) / light.mean for name in AVERAGES
        ]
        policy = self.native()
        memory = native.struct("memory_t")
        record = native.struct("record_t")
        levels = np.linspace(0, problem.plant.capacity, 61)
        spend = np.empty((min(period.phases, 48), len(levels)))
        for row, column in np.ndindex(spend.shape):
            native.start(policy[0], memory, [row / len(spend), 0, 0], False)
            memory.locked = True
            memory.average = [mean[row * period.phases // len(spend)] for mean in means]
            spend[row, column] = usual * native.decide(policy[0], memory, levels[column] / usual, *conditions, record)
        return PolicyMap(levels, spend, period.seconds)

    def rule(self) -> ints.LookupRule:
        usual = self.problem.usual_spend / self.problem.quantum
        initial = min(round(usual) + HARVEST_BIAS, U16_MAX)
        used = {axis.signal for axis in self.axes} | ({AVERAGES[-1]} if self.peak is not None else set())
        cycles = dict.fromkeys(name for name in self.cycles if name in used)
        return ints.LookupRule(
            base_code=round(ints.CODES_PER_OCTAVE * math.log2(usual * (1 + _OFFSET))),
            offset=round(usual * _OFFSET),
            terms=tuple(self._lower_term(term) for term in self.terms),
            averages=tuple(ints.Average(name, shift, initial) for name, shift in self.averages.items() if name in used),
            cycles=tuple(ints.Cycle(name, PERIODS[name]) for name in cycles),
            recovery=self._lower_recovery(),
            inertia=min(round(self._inertia * ints.CODES_PER_OCTAVE), ints.CODES_PER_OCTAVE - 1),
        )

    def _lower_recovery(self) -> ints.PhaseRecovery | None:
        if self.peak is None:
            return None
        slots = PERIODS[self.cycle] // self.problem.plant.slot_s
        shift = max(slots.bit_length() - 11, 0)
        usual = min(self.problem.usual_spend / self.problem.quantum, U16_MAX)
        return ints.PhaseRecovery(
            peak=round(self.peak * (U16_MAX + 1)) & U16_MAX,
            clock_valid_cycles=clock_valid_cycles(self.problem.plant.drift),
            max_trim=round(self._max_trim * (U16_MAX + 1)),
            ceiling=AVERAGES[-1],
            shift=shift,
            least_light=round(_LEAST_LIGHT * slots * usual) >> shift,
        )

    def _lower_term(self, term: Term) -> ints.Term:
        values = np.clip(np.round(term.octaves * _STEPS_PER_OCTAVE) + ints.NEUTRAL_BYTE, 0, 255).astype(int)
        axes = tuple(ints.Axis(axis.name, axis.signal, self._lower_knots(axis)) for axis in term.axes)
        return ints.Term(term.name, axes, tuple(values.ravel().tolist()), term.when)

    def _lower_knots(self, axis: Axis) -> tuple[int, ...]:
        problem = self.problem
        if axis.cyclic:
            return tuple(round(knot * (U16_MAX + 1)) for knot in axis.knots)
        if axis.signal == "coldness":
            return tuple(round(knot) for knot in axis.knots)
        if axis.signal == "level":
            return problem.to_levels(problem.floor + axis.knots * problem.span)
        return problem.to_rates(axis.knots * problem.usual_spend + HARVEST_BIAS * problem.quantum)
