"""Weighs a larger reserve against the work that it costs a fitted policy."""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from joulewise_codegen.emit import Sources, emit
from joulewise_codegen.program import Program

from ..base.errors import InputError
from ..simulate.loop import run_loop
from ..simulate.score import brownout_discount, mean_utility
from ..targets.host import HostController
from .problem import Policy

# The full reserve guards against darker days than the trace had, which is worth this share of the work. A judgement.
_WORTH_OF_FULL_RESERVE = 0.004
# The reserves that are tried, as shares of the way to the full one.
_SHARES = (0.4, 1.0)


class BuiltController(NamedTuple):
    program: Program
    sources: Sources
    controller: HostController


def build_controller(program: Program) -> BuiltController:
    sources = emit(program)
    return BuiltController(program, sources, HostController(sources))


def weigh_reserve(policy: Policy, fitted: BuiltController) -> tuple[Policy, BuiltController]:
    """The policy with the reserve that is worth most, from what it keeps anyway to the full one, and its C.

    Brown-outs count on the training days, and half as much at half their light with the worst parts.
    """
    problem = policy.problem
    plant = problem.plant
    light = problem.light
    least = problem.kept_anyway
    more = problem.full_reserve - least
    if more <= 0:
        return policy, fitted
    worst = (plant.worst or plant).with_capacity(1 - plant.tolerance)

    def worth(built: BuiltController, share: float) -> float:
        run = run_loop(plant, light, built.controller)
        starved = run_loop(worst, light.scaled(0.5), built.controller).brownouts
        steady = problem.utility.steady(mean_utility(plant, problem.utility, run))
        safety = brownout_discount(run.brownouts) * brownout_discount(starved) ** 0.5
        # A lowest rate is a promise, which only a brown-out is reason enough to break.
        if plant.min_spend and run.level.min() <= least + share * more + plant.min_spend:
            share = -share
        return float(steady * safety * (1 + _WORTH_OF_FULL_RESERVE * share))

    def choice(share: float) -> tuple[float, Policy, BuiltController]:
        try:
            raised = policy.with_reserve(least + share * more)
            built = build_controller(raised.problem.program(raised.rule(), fitted.program.about))
        except InputError:  # it leaves no room for a run
            return -math.inf, policy, fitted
        return worth(built, share), raised, built

    with ThreadPoolExecutor(len(_SHARES)) as pool:
        raised_choices = pool.map(choice, _SHARES)
        choices = [(worth(fitted, 0), policy, fitted), *raised_choices]
    return max(choices, key=lambda choice: choice[0])[1:]
