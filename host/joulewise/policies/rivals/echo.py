"""`spend-what-you-get`: spend the last slot's harvest (SG in Gorlatova et al.)."""

from dataclasses import dataclass

from joulewise_codegen.program import FULL
from joulewise_codegen.rival_rules import NEARLY_FULL, EchoRule

from ...simulate.loop import Decide
from ..problem import Fit, Policy, Problem
from ..tune import tune

# A full store hides the harvest, so it is taken as 25 % more than was seen, plus this share of the usual spend.
PROBE_SHARE = 1 / 16


def guessed_harvest(problem: Problem, level: float, left: float) -> float:
    """The rise from `left` to `level`, and more at a full store, where a rival would otherwise never speed up."""
    rise = max(level - left, 0.0)
    full = level >= problem.plant.capacity * NEARLY_FULL / FULL
    return 1.25 * rise + PROBE_SHARE * problem.usual_spend if full else rise


@dataclass(frozen=True, eq=False)
class EchoPolicy(Policy):
    gain: float

    def rule(self) -> EchoRule:
        return EchoRule(round(256 * self.gain), *self.problem.to_rates(PROBE_SHARE * self.problem.usual_spend))

    def start(self, now: int | None) -> Decide:
        left = self.problem.plant.capacity

        def decide(level: float, celsius: float | None = None) -> float:
            nonlocal left
            spend = self.problem.limit(self.gain * guessed_harvest(self.problem, level, left), level, celsius)
            left = level - spend
            return spend

        return decide


def fit(problem: Problem) -> Fit:
    return tune(problem, lambda gain: EchoPolicy(problem, gain[0]), [(0.5, 1.5)])
