"""`threshold`: a fixed rate above each of a few levels (THR)."""

from dataclasses import dataclass

import numpy as np

from joulewise_codegen.level_rules import StepsRule

from ...base.types import Floats
from ...simulate.loop import Decide
from ..curve import level_map
from ..problem import Fit, Policy, PolicyMap, Problem
from ..tune import tune


@dataclass(frozen=True, eq=False)
class StepsPolicy(Policy):
    thresholds: Floats
    spends: Floats

    def rule(self) -> StepsRule:
        return StepsRule(self.problem.to_levels(self.thresholds), self.problem.to_rates(self.spends))

    def start(self, now: int | None) -> Decide:
        spends = np.concatenate([[0.0], self.spends])
        return lambda level, celsius=None: self.problem.limit(
            float(spends[np.searchsorted(self.thresholds, level)]), level, celsius
        )

    def as_map(self) -> PolicyMap:
        return level_map(self.problem, self)


# For one, two, and three or more steps: bounds on the rates in octaves, and on the thresholds after the first.
_RATE_BOUNDS = ([(-3.0, 1.5)], [(-3.0, 0.5), (-1.0, 2.5)], [(-4.0, 0.0), (-1.5, 1.0), (-0.5, 3.0)])
_THRESHOLD_BOUNDS = ([(0.0, 0.3)], [(0.0, 0.1), (0.1, 0.99)], [(0.0, 0.02), (0.02, 0.7), (0.3, 0.99)])


def fit(problem: Problem) -> Fit:
    """Search the lowest, middle and highest steps, and interpolate any others."""
    count = problem.options.levels
    anchors = min(count, 3)

    def spread(values: Floats) -> Floats:
        return np.asarray(np.interp(np.linspace(0, 1, count), np.linspace(0, 1, anchors), np.sort(values)))

    def make(parameters: Floats) -> StepsPolicy:
        thresholds = problem.floor + problem.span * spread(parameters[anchors:])
        return StepsPolicy(problem, thresholds, problem.usual_spend * 2 ** spread(parameters[:anchors]))

    return tune(problem, make, _RATE_BOUNDS[anchors - 1] + _THRESHOLD_BOUNDS[anchors - 1])
