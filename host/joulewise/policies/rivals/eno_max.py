"""`eno-max`: adaptive linear-quadratic tracking of a target charge (Vigorito et al. 2007)."""

from dataclasses import dataclass

import numpy as np

from joulewise_codegen.rival_rules import EnoMaxRule

from ...base.types import Floats
from ...simulate.loop import Decide
from ..problem import Fit, Policy, Problem
from ..tune import tune


@dataclass(frozen=True, eq=False)
class EnoMaxPolicy(Policy):
    """The paper's B*, μ, α and β, and the spend at a duty of 1."""

    target: float
    step: float
    smoothing: float
    blend: float
    top: float

    def rule(self) -> EnoMaxRule:
        shares = np.round([4096 * self.target, 65_536 * self.step, 4096 * self.smoothing, 4096 * self.blend])
        return EnoMaxRule(*shares.astype(int).tolist(), *self.problem.to_rates(self.top))

    def start(self, now: int | None) -> Decide:
        theta = np.array([2.0, -1.0, 1.0])
        phi = np.array([0.5, 0.5, -self.target])
        mean_duty = 0.5

        def decide(level: float, celsius: float | None = None) -> float:
            nonlocal theta, mean_duty
            charge = level / self.problem.plant.capacity
            theta = (theta + self.step * phi * (charge - phi @ theta) / (phi @ phi)).clip(-8, 8)
            duty = min(max((self.target - theta[0] * charge + theta[2] * self.target) / (theta[1] or -1e-9), 0), 1)
            phi[:2] = charge, duty
            mean_duty += self.smoothing * (duty - mean_duty)
            return self.problem.limit(self.top * (self.blend * duty + (1 - self.blend) * mean_duty), level, celsius)

        return decide


def fit(problem: Problem) -> Fit:
    def make(parameters: Floats) -> EnoMaxPolicy:
        target, step, smoothing, blend, top = parameters
        return EnoMaxPolicy(problem, target, 10**step, 10**smoothing, blend, problem.usual_spend * 2**top)

    return tune(problem, make, [(0.1, 0.9), (-4, -0.5), (-3, 0), (0, 1), (0, 3)])
