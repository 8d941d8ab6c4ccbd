"""Fits policy kinds on a node's training days, and judges their C on the others."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from joulewise_codegen.emit import Sources
from joulewise_codegen.program import Program

from ..base.errors import CheckError
from ..base.format import duration, si
from ..base.types import DAY_S, Mask, Progress, no_progress
from ..base.version import GENERATOR
from ..node.file import Node, spec_of
from ..node.light import Light, build_light, hold_out
from ..node.season import MissingSeason, missing_season
from ..policies.kinds import FITTERS
from ..policies.problem import Fit, Problem, build_problem
from ..policies.reserve import BuiltController, build_controller, weigh_reserve
from ..simulate.budget import check_mean_power
from ..simulate.loop import Run, run_loop, settled_run
from ..simulate.plant import build_plant
from ..simulate.score import Score, mean_utility, score_run, steady_spend
from ..targets.host import HostController
from ..traces.trace import Trace

# The float policy runs in Python, so it is compared on the start of a long trace.
_FLOAT_SLOTS = 12_000
_BALANCE_TOLERANCE = 1e-8
# Factors on the light, and how much each counts in choosing a policy.
_LIGHTS = {1.0: 0.6, 0.5: 0.2, 2.0: 0.2}


@dataclass(frozen=True, eq=False)
class Study:
    """A node with its light. `problem` knows nothing of the `held_out` slots."""

    node: Node
    trace_name: str
    light: Light
    held_out: Mask
    problem: Problem
    missing_season: MissingSeason | None = None


@dataclass(frozen=True, eq=False)
class Candidate:
    """A fitted policy, and the run of its C through the whole trace.

    `luck_removed` scales its score, for having been chosen on the days that it is scored on.
    """

    study: Study
    kind: str
    fit: Fit
    program: Program
    sources: Sources
    controller: HostController
    run: Run
    luck_removed: float = 1.0

    @property
    def reserve(self) -> float:
        """The joules that its C keeps back."""
        return self.fit.policy.problem.reserve

    @cached_property
    def score(self) -> Score:
        study = self.study
        score = score_run(study.problem.plant, study.problem.utility, study.light, self.run, study.held_out)
        return replace(score, steady_rate=score.steady_rate * self.luck_removed, share=score.share * self.luck_removed)

    @cached_property
    def selection_score(self) -> float:
        return self.selection_score_on(self.study.held_out)

    def selection_score_on(self, days: Mask) -> float:
        """The steady spend on some days, at their own light and also darker and brighter.

        A few days in a large store make almost any policy look perfect. Other light tells them apart.
        """
        problem = self.study.problem
        utilities = [mean_utility(problem.plant, problem.utility, run, days) for run in self._runs_by_light]
        return problem.utility.steady(float(np.average(utilities, weights=list(_LIGHTS.values()))))

    @cached_property
    def _runs_by_light(self) -> list[Run]:
        plant = self.study.problem.plant
        light = self.study.light
        start = float(self.run.level[0])
        return [
            self.run if factor == 1 else run_loop(plant, light.scaled(factor), self.controller, initial=start)
            for factor in _LIGHTS
        ]

    def quantisation_loss(self) -> float:
        """The share of the float policy's steady rate that integers, whole runs and the gauge cost."""
        plant = self.study.problem.plant
        utility = self.study.problem.utility
        light = self.study.light.first(_FLOAT_SLOTS)
        runs = (run_loop(plant, light, self.fit.policy.start), run_loop(plant, light, self.controller))
        ideal, real = (steady_spend(plant, utility, run) for run in runs)
        return 1 - real / ideal if ideal else 0.0


def prepare(node: Node, trace: Trace | None = None, progress: Progress = no_progress) -> Study:
    """Read the node's trace, unless one is given, and set days aside."""
    spec = spec_of(node)
    plant = build_plant(spec)
    trace = trace or spec.trace.read(node.folder, progress)
    light = build_light(spec, trace)
    storage_days = plant.capacity / max(light.mean, 1e-30) * light.slot_s / DAY_S
    held_out = hold_out(light, spec.policy.holdout, storage_days)
    check_mean_power(plant, light)
    return Study(
        node,
        trace.name,
        light,
        held_out,
        build_problem(spec, plant, light.without(held_out)),
        missing_season(spec, trace),
    )


def try_kind(study: Study, kind: str) -> Candidate:
    """Fit one kind, emit it, weigh its reserve, and run the C in closed loop."""
    return with_weighed_reserve(fit_kind(study, kind))


def fit_kind(study: Study, kind: str, *, screening: bool = False) -> Candidate:
    """The same, with the least reserve."""
    problem = study.problem
    plant = problem.plant
    fit = FITTERS[kind](replace(problem, screening=True) if screening else problem)
    about = (
        f"{GENERATOR}, policy {kind}, fitted to {study.trace_name}",
        f"A slot is {duration(plant.slot_s)} and a run takes {si(plant.task, 'J')}. The store holds "
        f"{si(plant.capacity, 'J')} from {plant.volts[0]:g} V to {plant.volts[-1]:g} V.".replace("µ", "u"),
    )
    built = build_controller(problem.program(fit.policy.rule(), about))
    return Candidate(study, kind, fit, *built, _checked_run(study, built.controller))


def with_weighed_reserve(candidate: Candidate) -> Candidate:
    """A candidate from `fit_kind`, with the reserve that is worth most on the training days."""
    fitted = BuiltController(candidate.program, candidate.sources, candidate.controller)
    policy, built = weigh_reserve(candidate.fit.policy, fitted)
    if built is fitted:
        return candidate
    run = _checked_run(candidate.study, built.controller)
    return replace(candidate, **built._asdict(), fit=replace(candidate.fit, policy=policy), run=run)


def _checked_run(study: Study, controller: HostController) -> Run:
    plant = study.problem.plant
    run = settled_run(plant, study.light, controller)
    if abs(run.imbalance) > _BALANCE_TOLERANCE * (run.harvested + plant.capacity):
        raise CheckError(f"The simulation lost track of {si(run.imbalance, 'J')}. Please report this, with the node.")
    return run
