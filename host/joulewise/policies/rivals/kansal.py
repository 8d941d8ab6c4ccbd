"""`kansal`: plan each day from a running estimate of each hour's harvest (Kansal et al. 2007)."""

from dataclasses import dataclass

import numpy as np

from joulewise_codegen.rival_rules import KansalRule

from ...base.types import DAY_S, Floats
from ...simulate.loop import Decide
from ..problem import Fit, Policy, Problem
from ..tune import tune
from .echo import PROBE_SHARE, guessed_harvest


@dataclass(frozen=True, eq=False)
class KansalPolicy(Policy):
    """`carry` is the share of a day's error that passes to the next. The paper's is 0; here it is tuned."""

    lowest: float
    highest: float
    learning: float
    carry: float

    def rule(self) -> KansalRule:
        usual = self.problem.usual_spend
        lowest, highest, first, probe = self.problem.to_rates([self.lowest, self.highest, usual, PROBE_SHARE * usual])
        return KansalRule(lowest, highest, round(256 * self.learning), round(256 * self.carry), first, probe)

    def _plan(self, estimates: Floats, balance: float) -> float:
        """The rate for the first of the day's remaining parts."""
        sunny = estimates >= self.highest
        rates = np.where(sunny, self.highest, self.lowest)
        spare = balance + estimates.sum() - rates.sum()
        return float(np.clip(rates[0] + spare / np.sum(sunny == sunny[0]), self.lowest, self.highest))

    def start(self, now: int | None) -> Decide:
        problem = self.problem
        slot_s = self.problem.plant.slot_s
        estimates = np.full(KansalRule.bins(slot_s), problem.usual_spend)
        part_s = DAY_S // len(estimates)
        part, seconds = divmod((now or 0) % DAY_S, part_s)
        balance = 0.0
        rate = self._plan(estimates[part:], 0.0)
        left = 0.0
        harvests: list[float] = []
        spends: list[float] = []

        def decide(level: float, celsius: float | None = None) -> float:
            nonlocal part, seconds, balance, rate, left
            if spends:
                harvests.append(guessed_harvest(problem, level, left))
                seconds += slot_s
            if seconds >= part_s:
                estimates[part] += self.learning * (np.mean(harvests) - estimates[part])
                balance += float(np.mean(harvests) - np.mean(spends))
                part = (part + 1) % len(estimates)
                seconds = seconds % part_s
                balance *= 1 if part else self.carry
                rate = self._plan(estimates[part:], balance)
                del harvests[:], spends[:]
            spends.append(problem.limit(rate, level, celsius))
            left = level - spends[-1]
            return spends[-1]

        return decide


def fit(problem: Problem) -> Fit:
    def make(parameters: Floats) -> KansalPolicy:
        lowest, highest = problem.usual_spend * 2 ** parameters[:2]
        return KansalPolicy(problem, lowest, highest, *parameters[2:])

    return tune(problem, make, [(-5, 0), (0, 3), (0.02, 0.9), (0, 1)])
