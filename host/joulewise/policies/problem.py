"""What a policy is fitted to, and what a fitted policy offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from joulewise_codegen.integers import U16_MAX
from joulewise_codegen.program import FULL, Frame, Program, Rule

from ..base.errors import InputError
from ..base.types import Floats
from ..base.units import HOTTEST_C
from ..node.file import NodeSpec
from ..node.light import Light
from ..node.policy import PolicySection
from ..simulate.budget import check_mean_power, full_reserve, least_reserve
from ..simulate.guard import Guard, build_guard
from ..simulate.loop import Decide
from ..simulate.plant import Plant, averaged
from ..simulate.utility import Utility, utility_of
from .frame import build_frame


@dataclass(frozen=True, eq=False)
class Problem:
    """`light` holds training days only. `full_reserve` is the most that the guard's reserve could usefully be.

    With `screening`, a search on a long trace stops early.
    """

    spec: NodeSpec
    plant: Plant
    light: Light
    utility: Utility
    guard: Guard
    full_reserve: float
    frame: Frame
    screening: bool = False

    @property
    def options(self) -> PolicySection:
        return self.spec.policy

    @property
    def reserve(self) -> float:
        return self.guard.reserve

    @cached_property
    def floor(self) -> float:
        """The level under which no task runs, even on a warm day."""
        return float(self.guard.floor(self.light.temperatures.max()))

    @property
    def kept_anyway(self) -> float:
        """The joules that tasks leave even on a warm day, as a reserve or for their sag."""
        told = self.light.temperatures.max() if self.plant.thermometer else self.guard.coldest
        return max(self.reserve, self.plant.level_at(float(self.guard.sag_volts(told))))

    @cached_property
    def _averaged(self) -> tuple[Plant, Light]:
        return averaged(self.plant, self.light)

    @property
    def mean_plant(self) -> Plant:
        """The plant as the solvers see it: ideal, with its mean gain and leakage."""
        return self._averaged[0]

    @property
    def usable_light(self) -> Light:
        """The light, less what comes while the store is too cold or hot to charge."""
        return self._averaged[1]

    @property
    def span(self) -> float:
        """The joules that a policy has to work with."""
        return self.plant.capacity - self.floor

    @cached_property
    def usual_spend(self) -> float:
        """About what the node can spend in an average slot."""
        plant = self.mean_plant
        mean = self.usable_light.mean
        income = max(mean * plant.gain.mean() - plant.drain.mean(), 0.02 * mean)
        return float(min(income, plant.max_spend, self.span))

    @property
    def quantum(self) -> float:
        return self.plant.task / (1 << self.frame.rate_shift)

    @property
    def rule_budget(self) -> int:
        """Bytes of table that the gauge leaves for a rule."""
        return int(self.options.flash_budget) - sum(table.size_bytes for table in self.frame.tables())

    def to_levels(self, joules: ArrayLike) -> tuple[int, ...]:
        return _to_uint16(np.asarray(joules) / self.plant.capacity * FULL)

    def to_rates(self, joules: ArrayLike) -> tuple[int, ...]:
        return _to_uint16(np.asarray(joules) / self.quantum)

    def floor_at(self, celsius: float | None) -> float:
        """The level under which no task runs, at a temperature that may not be known."""
        degree = round(HOTTEST_C - (self.guard.coldest if celsius is None else celsius))
        return float(self.guard.floor_by_degree[min(max(degree, 0), len(self.guard.floor_by_degree) - 1)])

    def with_reserve(self, reserve: float) -> "Problem":
        guard = build_guard(self.plant, self.light, reserve, self.guard.each_run_checked)
        return replace(self, guard=guard, frame=_frame(self.spec, guard, self.light))

    def limit(self, spend: float, level: float, celsius: float | None = None) -> float:
        """What the frame makes of a wanted `spend`, without its rounding."""
        plant = self.plant
        affordable = max(level - self.floor_at(celsius), 0.0) * self.guard.step_share
        return min(max(spend, plant.min_spend), plant.max_spend, affordable)

    def program(self, rule: Rule, about: tuple[str, ...] = ()) -> Program:
        program = Program(self.frame, rule, about)
        if program.table_bytes > self.options.flash_budget:
            raise InputError(
                f"[policy] flash_budget is {self.options.flash_budget:.0f} bytes, and the tables need at least "
                f"{program.table_bytes}. Raise it, or choose a smaller kind, such as linear."
            )
        return program


def build_problem(spec: NodeSpec, plant: Plant, training: Light, *, each_run_checked: bool = True) -> Problem:
    check_mean_power(plant, training)
    guard = build_guard(plant, training, least_reserve(plant, training, spec.storage.reserve), each_run_checked)
    full = full_reserve(plant, training, spec.storage.reserve)
    return Problem(spec, plant, training, utility_of(spec, training.mean), guard, full, _frame(spec, guard, training))


def _frame(spec: NodeSpec, guard: Guard, training: Light) -> Frame:
    return build_frame(spec.name, guard, min(training.mean, guard.plant.capacity))


def _to_uint16(values: Floats) -> tuple[int, ...]:
    return tuple(np.clip(np.round(values), 0, U16_MAX).astype(int).ravel().tolist())


@dataclass(frozen=True, eq=False)
class PolicyMap:
    """A policy's spend by [phase, level], over a cycle of `period_s`. It has one row if time does not matter."""

    levels: Floats
    spend: Floats
    period_s: int = 0


@dataclass(frozen=True, eq=False)
class Policy(ABC):
    """A fitted policy in floating point."""

    problem: Problem

    def with_reserve(self, reserve: float) -> "Policy":
        """Levels that it states as shares of the problem's span move up with the floor, so it slows down in time."""
        return replace(self, problem=self.problem.with_reserve(reserve))

    @abstractmethod
    def rule(self) -> Rule:
        """The policy in integers."""

    @abstractmethod
    def start(self, now: int | None) -> Decide:
        """A fresh controller, from each slot's level to its spend in joules, within the problem's limits."""

    def as_map(self) -> PolicyMap | None:
        """The policy as a map, if its spend is a function of charge and time."""
        return None


@dataclass(frozen=True, eq=False)
class Fit:
    """`gap` bounds the share of steady rate that a better solution of the solver's own problem could add."""

    policy: Policy
    gap: float
    method: str


def gap_between(utility: Utility, low: float, high: float) -> float:
    """Two bounds on the mean utility, as a share of the higher one's steady rate."""
    best = utility.steady(high)
    return max(1 - utility.steady(low) / best, 0.0) if best > 0 else 0.0
