"""Policies whose spend is a rising curve over the level."""

from dataclasses import dataclass

import numpy as np

from joulewise_codegen.level_rules import CurveRule

from ..base.types import Floats
from ..simulate.loop import Decide
from .problem import Policy, PolicyMap, Problem


@dataclass(frozen=True, eq=False)
class CurvePolicy(Policy):
    levels: Floats
    spends: Floats

    def rule(self) -> CurveRule:
        return CurveRule(self.problem.to_levels(self.levels), self.problem.to_rates(self.spends))

    def start(self, now: int | None) -> Decide:
        return lambda level, celsius=None: self.problem.limit(
            float(np.interp(level, self.levels, self.spends)), level, celsius
        )

    def as_map(self) -> PolicyMap:
        return level_map(self.problem, self)


def level_map(problem: Problem, policy: Policy) -> PolicyMap:
    """The picture of a policy that remembers nothing."""
    levels = np.linspace(0, problem.plant.capacity, 401)
    decide = policy.start(None)
    usual_celsius = float(np.median(problem.light.temperatures))
    return PolicyMap(levels, np.array([[decide(level, usual_celsius) for level in levels]]))
