"""Tries one cell and one store: fits a controller for them, and runs its C against the target."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..base.errors import CheckError, InputError
from ..base.types import DAY_S
from ..compiler.choice import best_candidates
from ..compiler.study import Study, prepare, try_kind
from ..node.file import Node, spec_of
from ..node.light import Light, hold_out
from ..policies.curve import CurvePolicy
from ..policies.problem import build_problem
from ..policies.reserve import build_controller, weigh_reserve
from ..simulate.plant import build_plant
from ..traces.trace import Trace
from .cells import CellPart
from .fitted import FittedNode
from .margin import WorseYears
from .stores import StorePart
from .target import Performance, Target

_SLOW_KINDS = ("auto", "forecast")
_SEARCH_EFFORT = 0.02


@dataclass(frozen=True, eq=False)
class PartTrial:
    """`shortfall` is zero or less if the target is met. It is infinite if there is no controller, with a `refusal`.

    `without_margin` is the shortfall on the trace's own years. `miss` says what failed, where `performance` does not.
    """

    cell: CellPart
    store: StorePart
    shortfall: float
    without_margin: float = math.inf
    queue: int = 0
    performance: Performance | None = None
    fitted: FittedNode | None = None
    refusal: str = ""
    miss: str = ""

    @property
    def meets(self) -> bool:
        return self.shortfall <= 0


@dataclass(frozen=True, eq=False)
class PartEvaluator:
    """Judges parts. `light` is all of `trace` for the node file's own cell, and `sizing_light` its sizing days.

    With a margin, parts must also get through the worse years of the sizing days, or of all days.
    """

    node: Node
    target: Target
    trace: Trace
    light: Light
    sizing_light: Light
    worse_of_sizing_days: WorseYears | None
    worse_of_all_days: WorseYears | None
    _tried: dict[tuple[str, CellPart, StorePart], PartTrial] = field(default_factory=dict)

    @property
    def search_settings(self) -> dict[str, Any]:
        """What is changed in `[policy]` to make a fit quick."""
        if self._is_held:
            return {"policy.kind": "linear"}
        if spec_of(self.node).policy.kind not in _SLOW_KINDS:
            return {}
        return {"policy.kind": "forecast", "policy.effort": _SEARCH_EFFORT}

    def settings(self, cell: CellPart, store: StorePart) -> dict[str, Any]:
        return cell.settings(spec_of(self.node)) | store.settings() | self.target.load_settings(spec_of(self.node))

    def on_sizing_days(self, cell: CellPart, store: StorePart) -> PartTrial:
        """A quick fit that sees nothing of the other days."""
        return self._trial("sizing days", cell, store)

    def on_all_days(self, cell: CellPart, store: StorePart) -> PartTrial:
        """A quick fit, judged like `as_compiled`."""
        return self._trial("all days" if self.search_settings else "compiled", cell, store)

    def as_compiled(self, cell: CellPart, store: StorePart) -> PartTrial:
        """The controller that `compile` gives, judged on the whole trace and on the days that `compile` reports."""
        return self._trial("compiled", cell, store)

    def best_miss(self) -> PartTrial:
        """The trial that came closest. One that met the target was of a size that is not on sale."""
        trials = self._tried.values()
        return min(trials, key=lambda one: (one.meets, one.shortfall, -one.cell.output, -one.store.size))

    def overrated_stores(self, cell: CellPart) -> list[StorePart]:
        """Those that a quick fit passed and the full one did not, with this cell or a larger."""
        return [
            trial.store
            for (how, _, _), trial in self._tried.items()
            if self.search_settings and how == "compiled" and not trial.meets and trial.cell.output >= cell.output
        ]

    def with_no_margin(self) -> "PartEvaluator":
        """An evaluator for the trace's own years, which keeps what this one has learnt of them."""
        tried = {key: replace(trial, shortfall=trial.without_margin) for key, trial in self._tried.items()}
        return replace(self, worse_of_sizing_days=None, worse_of_all_days=None, _tried=tried)

    @property
    def _is_held(self) -> bool:
        """Whether the rate has no room to vary, so that every kind of policy does the same."""
        return self.target.holds_rate(spec_of(self.node))

    def _trial(self, how: str, cell: CellPart, store: StorePart) -> PartTrial:
        if (how, cell, store) not in self._tried:
            try:
                study = self._study(how, cell, store)
                fitted = self._fit(study, skip_tuning=self._is_held and how != "compiled")
            except (InputError, CheckError) as refusal:
                self._tried[how, cell, store] = PartTrial(cell, store, math.inf, refusal=str(refusal))
            else:
                worse = self.worse_of_sizing_days if how == "sizing days" else self.worse_of_all_days
                self._tried[how, cell, store] = _score_parts(cell, store, fitted, study, worse)
        return self._tried[how, cell, store]

    def _fit(self, study: Study, *, skip_tuning: bool) -> FittedNode:
        problem = study.problem
        plant = problem.plant
        if skip_tuning:
            policy = CurvePolicy(problem, np.array([0, plant.capacity]), np.full(2, plant.max_spend))
            kind = "linear"
            luck_removed = 1.0
            _, (program, _, controller) = weigh_reserve(policy, build_controller(problem.program(policy.rule())))
        else:
            try:
                best = best_candidates(study)[0]
            except InputError:
                # `auto` passes over a kind that does not fit the flash, so its stand-in must too.
                if spec_of(self.node).policy.kind != "auto":
                    raise
                best = try_kind(study, "linear")
            kind = best.kind
            luck_removed = best.luck_removed
            program = best.program
            controller = best.controller
        most_runs = program.frame.max_rate / 2**program.frame.rate_shift
        return FittedNode(self.target, problem.spec, kind, plant, problem.utility, controller, most_runs, luck_removed)

    def _study(self, how: str, cell: CellPart, store: StorePart) -> Study:
        node = self.node.replace(self.settings(cell, store) | ({} if how == "compiled" else self.search_settings))
        if how == "compiled":
            growth = cell.output if self.trace.quantity == "power" else 1.0
            return prepare(node, self.trace if growth == 1 else replace(self.trace, values=self.trace.values * growth))
        # Working the light out anew for a tilted panel would take longer than the trial.
        spec = spec_of(node)
        plant = build_plant(spec)
        if how == "sizing days":
            light = self.sizing_light.on_larger_cell(cell.output)
            return Study(node, how, light, light.measured, build_problem(spec, plant, light))
        light = self.light.on_larger_cell(cell.output)
        held_out = hold_out(light, spec.policy.holdout, plant.capacity / light.mean * light.slot_s / DAY_S)
        return Study(node, how, light, held_out, build_problem(spec, plant, light.without(held_out)))


def _score_parts(
    cell: CellPart, store: StorePart, fitted: FittedNode, study: Study, worse: WorseYears | None
) -> PartTrial:
    target = fitted.target
    queue = _shortest_queue(fitted, study)
    figures, energy_deficit, level = _run_twice(fitted, study, queue)
    shown = max(figures, key=target.shortfall)
    shortfall = target.shortfall(shown)
    miss = ""
    if energy_deficit > max(shortfall, 0):
        miss = "it lives on the charge that it came with"
        shortfall = energy_deficit
    if target.dark_days:
        days = fitted.days_in_dark(study.light, target.dark_days)
        if (lacking := 1 - days / target.dark_days) > max(shortfall, 1e-9):
            miss = f"a full store lasts {days:.3g} days in the dark"
            shortfall = lacking
    seen = shortfall
    if worse and seen > 0:
        shortfall = 1 + seen  # further off than any parts that miss only the margin
    elif worse:
        worn = fitted.worn(study.light.days)
        for adjective, light in zip(("darker", "colder"), worse.lights, strict=False):
            got = worn.second_lap(light.on_larger_cell(cell.output), level * worn.plant.capacity)
            if not got.meets and (lacking := min(target.shortfall(got), 1.0)) > shortfall:
                miss = f"it would miss the target in a {adjective} year"
                shortfall = lacking
    if seen <= 0:
        shown = max(figures[:2], key=target.shortfall)
    return PartTrial(cell, store, shortfall, seen, queue, replace(shown, meets=seen <= 0), fitted, miss=miss)


def _shortest_queue(fitted: FittedNode, study: Study) -> int:
    """The shortest that keeps the loss, since a longer one only adds delay and cost."""
    target = fitted.target
    low = 0
    high = target.max_queue if target.event_rate else 0
    while low < high:
        middle = (low + high) // 2
        loss = max(got.loss or 0.0 for got in _run_twice(fitted, study, middle)[0])
        low, high = (low, middle) if loss <= (target.loss or 0.0) else (middle + 1, high)
    return low


def _run_twice(fitted: FittedNode, study: Study, queue: int) -> tuple[list[Performance], float, float]:
    """Twice through the light; the share of the need that the harvest leaves unpaid; and how full the store ends.

    The first lap starts new and half full. The second starts where the first ended, and ends with the store's life.
    It and the energy balance keep a large store from meeting the target on its initial charge.
    """
    light = study.light
    plant = fitted.plant
    first = fitted.run(light, queue)
    second = fitted.aged(light.days).run(light, queue, float(first[0].level[-1]))
    figures = [fitted.measure(first, light.measured), fitted.measure(second, light.measured)]
    if study.held_out is not light.measured:
        figures += fitted.as_reported(light, study.held_out, first)
    # Gaps are not scored, but `compile` counts a brown-out in one.
    figures += [fitted.measure(lap, np.ones_like(light.measured)) for lap in (first, second) if lap[0].brownouts]
    run = second[0]
    work = fitted.target.least_rate(fitted.spec) * plant.task * plant.slot_s * len(run.spend)
    return figures, 1 - run.harvested / (work + run.leaked + run.slept), float(run.level[-1]) / plant.capacity
