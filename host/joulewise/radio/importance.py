"""Send or drop each slot's packet, by its importance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize, minimize_scalar

from joulewise_codegen.radio import Memory, RadioProgram, importance_program

from ..base.checks import check_integer
from ..base.types import Floats
from ..solve.action_process import ExactProcess, action_chances
from ..solve.markov import ACTION_RESTART, ActionChain, PolicyValue
from .packets import Packets, packets_from, quantise
from .policy import ClosedLoop, Policy, send_chance_of
from .recent import daylight_of, memory_for
from .recorded import RecordedSolver, most_importance
from .source import Source, spells_of
from .supply import Solver, Supply, contexts_of, solver_for, spells_in
from .task import Task

MAX_CAPACITY = 4000
_MAX_REMEMBERING_CAPACITY = 1000


@dataclass(frozen=True, eq=False)
class ImportanceModel:
    source: Supply
    capacity: int
    packets: Packets

    @property
    def longest_cycle(self) -> float:
        spells = spells_in(self.source)
        return spells.good_slots + spells.bad_slots

    @cached_property
    def solver(self) -> Solver:
        return solver_for(self.source, Task.spending(self.capacity, 2))

    def by_state(self, share: ArrayLike) -> Floats:
        """The chance of sending for each level and context: `share`, except with an empty store."""
        shape = (self.capacity + 1, contexts_of(self.source))
        table = np.broadcast_to(np.asarray(share, dtype=np.float64), shape).copy()
        table[0] = 0
        return table

    def evaluate_policy(self, share: ArrayLike) -> PolicyValue:
        table = self.by_state(share)
        return self.solver.evaluate_choice(action_chances(table, 2), self.packets.delivered(table).ravel())

    def policy(self, name: str, share: ArrayLike, **figures: float) -> Policy:
        table = self.by_state(share)
        long_run = self.evaluate_policy(share)
        threshold = np.where(table < 1, self.packets.threshold(table), 0.0)
        threshold[0] = np.inf
        return Policy(name, long_run.gain, threshold, _figures(long_run) | figures, None, self, table)

    @cached_property
    def optimal(self) -> Policy:
        """The thresholds with the highest value, by policy iteration."""
        if isinstance(self.solver, RecordedSolver):
            light = self.solver.light
            return replace(self, source=replace(light, memory=self._memory)).fitted()
        process = _ThresholdProcess(self, self.solver.chain)
        solution = process.solve(self.by_state(min(self.source.mean, 1)))
        long_run = self.evaluate_policy(solution.policy)
        price = process.prices(solution.values)
        # What the last round could still add in any state bounds what any policy can add.
        before = process.last_evaluated
        extra = self.packets.delivered(solution.policy) - self.packets.delivered(before)
        gap = float((extra - price * (solution.policy - before)).max())
        price[0] = np.inf
        return Policy("optimal", long_run.gain, price, _figures(long_run), gap, self, solution.policy)

    @cached_property
    def _memory(self) -> Memory | None:
        """How a policy that is fitted to a trace follows the season, if its tables have the room."""
        if isinstance(self.source, Source) or self.capacity > _MAX_REMEMBERING_CAPACITY:
            return None
        return memory_for(self.source.harvest, self.capacity, self.source.slot_s)

    def fitted(self) -> Policy:
        solver = self.solver
        assert isinstance(solver, RecordedSolver)

        def choose(future: Floats) -> Floats:
            return self.by_state(self.packets.share_above(-future[:, 1].reshape(self.capacity + 1, -1)))

        start = self._ramp(self.source.mean / 2, 2 * self.source.mean)
        return self.policy("optimal", solver.fit(start, lambda table: self.packets.delivered(table).ravel(), choose))

    def _ramp(self, empty: float, full: float) -> Floats:
        """Chances that rise by an even factor from each level to the next."""
        return self.by_state(np.geomspace(empty, full, self.capacity + 1).clip(max=1)[:, None])

    def threshold(self) -> Policy:
        """The best ramp. For exponential importance, its threshold is a straight line against the level."""

        def ramp(logs: Floats) -> Floats:
            return self._ramp(*np.exp(logs.clip(-30, 30)))

        start = np.log(min(self.source.mean, 1)) + np.array([[-0.7, 0.7], [-1.7, 0.7], [-0.7, 1.7]])
        options = {"initial_simplex": start, "xatol": 0.02, "fatol": np.inf, "maxfev": 80}
        found = minimize(  # type: ignore[call-overload]  # the stubs lack these options
            lambda logs: -self.evaluate_policy(ramp(logs)).gain, start[0], method="Nelder-Mead", options=options
        )
        return self.policy("threshold", ramp(found.x))

    def optimal_balanced(self) -> Policy:
        """The best pair of chances, for after a bad and a good slot, that spends what is harvested on average."""
        good = spells_of(self.source).share if isinstance(self.source, Source) else float(self.source.good.mean())
        mean = min(self.source.mean, 1)
        if good in (0, 1):
            return self.policy("optimal-balanced", mean, after_bad=mean, after_good=mean)

        def pair(after_bad: float) -> tuple[float, float]:
            return after_bad, min(max(mean - (1 - good) * after_bad, 0) / good, 1)

        def loss(after_bad: float) -> float:
            return -self.evaluate_policy(pair(after_bad)).gain

        grid = np.linspace(max((mean - good) / (1 - good), 0), min(mean / (1 - good), 1), 13)
        best = int(np.argmin([loss(point) for point in grid]))
        low, high = sorted((grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]))
        found = minimize_scalar(loss, bounds=(low, high), method="bounded", options={"xatol": 1e-8}).x
        bad_chance, good_chance = pair(min(float(found), float(grid[best]), mean, key=loss))
        return self.policy("optimal-balanced", (bad_chance, good_chance), after_bad=bad_chance, after_good=good_chance)

    def balanced(self) -> Policy:
        mean = min(self.source.mean, 1)
        spells = spells_in(self.source)
        depletion = self.capacity / spells.bad_slots
        figures = {"power_to_depletion": depletion}
        if spells.units == 1:
            ceiling = float(self.packets.delivered(np.array(mean)))
            figures["approximation"] = ceiling * (mean + (1 - mean) * depletion / (depletion + mean))
        return self.policy("balanced", mean, **figures)

    def policies(self, *, only_optimal: bool = False) -> dict[str, Policy]:
        if only_optimal:
            return {"optimal": self.optimal}
        tuned = [] if isinstance(self.source, Source) else [self.threshold()]
        found = (self.optimal, *tuned, self.optimal_balanced(), self.balanced(), self.policy("greedy", 1.0))
        return {policy.name: policy for policy in found}

    @cached_property
    def scale(self) -> float:
        """One scale serves all of a model's policies, so that a node can change among them."""
        balanced = float(self.packets.threshold(np.array(min(self.source.mean, 1))))
        return self.packets.scale(max(float(self.optimal.table[1:].max()), balanced))

    def lower(self, policy: Policy) -> RadioProgram:
        send_chance = send_chance_of(policy)
        threshold, skip = self.packets.to_integers(policy.table[1:], send_chance[1:], self.scale)
        if isinstance(self.source, Source) or policy.name != "optimal":
            return importance_program(threshold, skip, self.scale)
        daylight = daylight_of(self.source.harvest, self.source.day_s, self.source.slot_s)
        return importance_program(threshold, skip, self.scale, self._memory, daylight)

    def score(self, trial: ClosedLoop) -> dict[str, float]:
        importance = self.packets.draw(trial.rng, len(trial.good))
        sent = trial.run(self.capacity, (0, 1), quantise(importance, self.scale)).action
        return {"value": trial.mean(sent * importance), "sent": trial.mean(sent)}

    def clairvoyant(self, harvest: Floats, trials: Sequence[ClosedLoop], figures: dict[str, float]) -> float:
        """It knows the packets as well: those that `score` draws."""
        bounds = []
        for trial in trials:
            importance = self.packets.draw(trial.rng, len(trial.good))[trial.scored]
            # A node file's store holds a part of a unit more than is counted.
            capacity = self.capacity + bool(trial.real and trial.real.store)
            bounds.append(most_importance(np.resize(harvest, len(importance)), importance, capacity))
        return float(np.mean(bounds))


class _ThresholdProcess(ExactProcess):
    """A policy is each state's chance of sending. A packet is sent if it is worth more than the unit that it takes."""

    def __init__(self, model: ImportanceModel, chain: ActionChain) -> None:
        super().__init__(model.packets.mean)
        self.model = model
        self.moves = chain
        self.last_evaluated = model.by_state(0)

    def long_run(self, policy: Floats) -> PolicyValue:
        self.last_evaluated = policy
        return self.model.evaluate_policy(policy)

    def prices(self, values: Floats) -> Floats:
        """The importance that one stored unit is worth, by level and source state."""
        keep, spend = self.moves.expect(values * self.scale).T
        return np.asarray(np.maximum(keep - spend, 0).reshape(-1, 2))

    def improve(self, values: Floats) -> tuple[Floats, Floats]:
        share = self.model.by_state(self.model.packets.share_above(self.prices(values)))
        following = (action_chances(share, 2) * self.moves.expect(values)).sum(axis=1)
        return self.model.packets.delivered(share).ravel() / self.scale + (1 - ACTION_RESTART) * following, share


def _figures(long_run: PolicyValue) -> dict[str, float]:
    return {"sent": float(long_run.visits[:, 1].sum()), "empty": float(long_run.visits[:2].sum())}


def importance_model(
    source: Supply, *, capacity: int, mean: float | None = None, samples: ArrayLike | None = None
) -> ImportanceModel:
    return ImportanceModel(source, check_integer("capacity", capacity, 1, MAX_CAPACITY), packets_from(mean, samples))


def importance_policies(
    source: Source, *, capacity: int, mean: float | None = None, samples: ArrayLike | None = None
) -> dict[str, Policy]:
    """The policies "optimal", "optimal-balanced", "balanced" and "greedy", valued by the importance sent a slot.

    Each slot brings one packet, which costs one unit to send. Tables hold the threshold by level and the last slot's
    source state.

    Args:
        source: The spells in which units of energy arrive.
        capacity: The most units that the store holds.
        mean: The mean of exponentially distributed importance, in any unit; 1 by default.
        samples: Equally likely importances, in place of `mean`.
    """
    return importance_model(source, capacity=capacity, mean=mean, samples=samples).policies()
