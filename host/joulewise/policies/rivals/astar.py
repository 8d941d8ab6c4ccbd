"""`astar`: hold the charge in a band, by additive and multiplicative changes of rate (AsTAR, Yang et al. 2019)."""

from dataclasses import dataclass

import numpy as np

from joulewise_codegen.integers import U16_MAX
from joulewise_codegen.rival_rules import AstarRule

from ...base.types import Floats
from ...simulate.loop import Decide
from ..problem import Fit, Policy, Problem
from ..tune import tune


@dataclass(frozen=True, eq=False)
class AstarPolicy(Policy):
    """The paper's step is one run. Here it is tuned, since a slot may hold hundreds."""

    low: float
    high: float
    step: float

    def rule(self) -> AstarRule:
        problem = self.problem
        return AstarRule(*problem.to_levels([self.low, self.high]), *problem.to_rates([self.step, problem.usual_spend]))

    def start(self, now: int | None) -> Decide:
        problem = self.problem
        rate = problem.usual_spend
        last = 0.0
        most = min(problem.plant.max_spend, U16_MAX * problem.quantum)

        def decide(level: float, celsius: float | None = None) -> float:
            nonlocal rate, last
            if level < self.low:
                rate = rate + self.step if level > last else rate / 2
            elif level > self.high:
                rate = rate - self.step if level < last else rate * 2
            rate = max(min(rate, most), self.step)
            last = level
            return problem.limit(rate, level, celsius)

        return decide


def fit(problem: Problem) -> Fit:
    def make(parameters: Floats) -> AstarPolicy:
        low, width, octaves = parameters
        bottom, top = problem.floor + problem.span * np.array([low, low + width * (0.99 - low)])
        return AstarPolicy(problem, bottom, top, problem.usual_spend * 2**octaves)

    return tune(problem, make, [(0.02, 0.95), (0, 1), (-8, 0)])
