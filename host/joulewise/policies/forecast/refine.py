"""Improves a lookup policy by gradient ascent on its closed-loop utility.

The MDP assumes that the node knows its weather class. The loop here is the real one: harvest inferred from a noisy
gauge and hidden by a full store, parts off their labels, a drifting clock, and a phase that comes from the light.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ...base.types import Floats
from ...base.units import HOTTEST_C
from ...node.figures import ranges_of
from ...simulate.plant import plant_with
from ...simulate.state import NativePlant
from ..lookup import ESSENTIAL, LookupPolicy, clock_valid_cycles, tables_kernel
from ..problem import Problem
from . import constants
from .episodes import brightness, make_episodes, warming

_SLOPE_POINTS = 1024


class Trainer:
    """Holds the episodes, and the random stream that draws from them."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._rng = np.random.default_rng(0)
        self._episodes = make_episodes(problem, self._rng)
        plant = problem.plant
        utility = problem.utility
        native = tables_kernel()
        steps = self._episodes.harvest.shape[1]
        slots = self._episodes.slots
        usual = problem.usual_spend
        slope_step = 64 / _SLOPE_POINTS**2
        spends = usual * slope_step * np.arange(_SLOPE_POINTS) ** 2
        # Slopes are capped, or one idle slot under a very fair utility would drown a whole batch.
        slopes = np.minimum(((spends + utility.offset) / (usual + utility.offset)) ** -utility.alpha, 200)
        unit = usual * slots
        millivolts = np.arange(math.floor(1000 * plant.volts[0]), math.ceil(1000 * plant.volts[-1]) + 1)
        levels = np.interp(millivolts / 1000, plant.volts, plant.levels) / unit
        floors = problem.guard.floor_by_degree / unit
        self._curves = {
            "levels": levels,
            # Readings beyond either end all give the same level.
            "levels_per_mv": np.pad(np.gradient(levels)[1:-1], 1),
            "floors": floors,
            "blurs": _blurs(floors),
            "slope": slopes,
            "gain": np.cumsum(slopes * np.diff(spends / usual, prepend=0)),
        }
        idle_drain = float(plant.idle_drain(problem.light, 0).mean()) / usual
        self._world = native.struct(
            "world_t",
            steps=steps,
            slots=slots,
            unit=unit,
            rated=problem.light.rated,
            noise_mv=1000 * plant.noise_v,
            lowest_mv=int(millivolts[0]),
            readings=len(millivolts),
            hottest=HOTTEST_C,
            degrees=len(self._curves["floors"]),
            each_run_checked=problem.guard.relies_on_check,
            **self._curves,
            utility_offset=utility.offset / usual,
            change_cost=utility.change_cost / (utility.slope(usual) * usual * slots**2),
            outage_price=constants.OUTAGE_COST / max(idle_drain, 1e-9),
            slopes=_SLOPE_POINTS,
            slope_step=slope_step,
        )
        self._nodes = _built_nodes(problem, self._rng)
        self._records = native.ffi.new("record_t[]", steps)
        self._errors = self._rng.normal(size=4 * steps)

    def _draw(self, policy: LookupPolicy, count: int) -> Any:
        """`episode_t`s, each with its own brightness, warmth, parts, first charge and noise. Some lack the time."""
        rng = self._rng
        episodes = self._episodes
        plant = self._problem.plant
        native = tables_kernel()
        # A clock that drifts is soon ignored, so most episodes must then do without it.
        drifts = policy.cycle == "day" and clock_valid_cycles(plant.drift) < constants.LASTING_CLOCK_DAYS
        untimed_share = constants.UNTIMED_SHARE_WITH_DRIFT if drifts else constants.UNTIMED_SHARE
        picks = rng.integers(0, len(episodes.starts), count)
        factors = brightness(self._problem.light, rng, count)
        warmings = warming(self._problem.light, rng, count)
        draws = zip(picks.tolist(), factors.tolist(), warmings.tolist(), rng.random((count, 4)).tolist(), strict=True)
        steps = episodes.harvest.shape[1]
        harvest, weight, celsius, errors = (
            native.pointer(array) for array in (episodes.harvest, episodes.weight, episodes.celsius, self._errors)
        )
        members = [
            {
                "harvest": harvest + pick * steps,
                "weight": weight + pick * steps,
                "error": errors + int(noise * 0.75 * len(self._errors)),
                "brightness": factor,
                "celsius": celsius + pick * steps,
                "warmer": warmer,
                **self._nodes[int(node * len(self._nodes))][1],
                "initial": initial,
                "phases": policy.phases(float(episodes.starts[pick])),
                "timed": int(timing >= untimed_share),
            }
            for pick, factor, warmer, (node, initial, timing, noise) in draws
        ]
        return native.ffi.new("episode_t[]", members)

    def _gradient(self, policy: LookupPolicy, native_policy: object, size: int, visits: Floats | None = None) -> Floats:
        """The gradient of the mean utility over one batch of episodes."""
        native = tables_kernel()
        steps = self._episodes.harvest.shape[1]
        count = round(constants.STEPS_PER_BATCH / steps)
        gradient = np.zeros(size)
        counted = native.ffi.NULL if visits is None else visits
        # One call for the batch, since each return from C waits for the other threads' Python.
        native.learn(native_policy, self._world, self._draw(policy, count), count, self._records, gradient, counted)
        return gradient / int(count * steps)

    def improve(self, policy: LookupPolicy, batches: int, first_rate: float, last_rate: float) -> LookupPolicy:
        """Adam, with a rate in octaves that falls steadily, and a penalty that keeps the tables smooth."""
        native_policy, arrays = policy.native(self._episodes.slots)
        octaves = arrays["octaves"]
        roughness = _roughness(policy)
        mean = np.zeros_like(octaves)
        square = np.zeros_like(octaves)
        for batch, rate in enumerate(np.linspace(first_rate, last_rate, batches), start=1):
            gradient = self._gradient(policy, native_policy, len(octaves)) - roughness @ octaves
            mean += constants.GRADIENT_MEMORY * (gradient - mean)
            square += constants.SQUARE_MEMORY * (gradient**2 - square)
            mean_filled = 1 - (1 - constants.GRADIENT_MEMORY) ** batch
            square_filled = 1 - (1 - constants.SQUARE_MEMORY) ** batch
            octaves += rate * mean / mean_filled / (np.sqrt(square / square_filled) + 1e-5)
            octaves.clip(-constants.MAX_OCTAVES, constants.MAX_OCTAVES, out=octaves)
        terms = (
            replace(term, octaves=values) for term, values in zip(policy.terms, _split(policy, octaves), strict=True)
        )
        return replace(policy, terms=tuple(terms))

    def visits(self, policy: LookupPolicy, batches: int = 4) -> list[Floats]:
        """For each term, the share of slots that rests on each of its values."""
        native_policy, arrays = policy.native(self._episodes.slots)
        visits = np.zeros_like(arrays["octaves"])
        for _ in range(batches):
            self._gradient(policy, native_policy, len(visits), visits)
        return _split(policy, visits / (batches * constants.STEPS_PER_BATCH))


def _blurs(floors: Floats) -> Floats:
    """How far each degree's floor moves for a little warmer or colder, where that is more than a usual spend."""
    reach = constants.FLOOR_BLUR_K
    padded = np.pad(floors, reach, mode="edge")
    blurs = padded[2 * reach :] - padded[: -2 * reach]
    return np.where(blurs > 1, blurs, 0.0)


def _built_nodes(problem: Problem, rng: np.random.Generator) -> list[tuple[NativePlant, dict[str, object]]]:
    """Nodes from all over the declared ranges and the store's life, each with its members of an `episode_t`."""
    spec = problem.spec
    label = problem.plant
    count = constants.BUILT_NODES if label.physics or label.tolerance else 1
    nodes: list[tuple[NativePlant, dict[str, object]]] = []
    for figures in ranges_of(spec).sample(count, rng):
        plant = plant_with(spec, figures).aged(rng.uniform(0, spec.storage.lifetime))
        native = NativePlant(plant)
        aged_size = float(plant.physics.aged_size()) if plant.physics else 1.0
        load = plant.task / label.task
        size = plant.capacity / label.capacity / load
        pointer = tables_kernel().ffi.cast("void *", native.kernel.address(native.struct))
        nodes.append((native, {"plant": pointer, "size": size, "load": load, "aged_size": aged_size}))
    return nodes


def _split(policy: LookupPolicy, flat: Floats) -> list[Floats]:
    parts = np.split(flat, np.cumsum([term.octaves.size for term in policy.terms])[:-1])
    return [part.reshape(term.octaves.shape) for part, term in zip(parts, policy.terms, strict=True)]


def _roughness(policy: LookupPolicy) -> sparse.csr_array:
    """The Hessian of a penalty on each table's bends, and on the size of the terms that only correct others."""
    blocks = []
    for term in policy.terms:
        shape = term.octaves.shape
        size = term.octaves.size
        block = sparse.eye_array(size) * (constants.DECAY * (term.name not in ESSENTIAL))
        for at, axis in enumerate(term.axes):
            count = len(axis.knots)
            identity = np.eye(count)
            if axis.cyclic:
                bends = (identity - np.roll(identity, 1, axis=1)) * np.sqrt(count * 0.1)
            else:
                bends = np.diff(identity, 2, axis=0) * (0.3 if axis.signal == "level" else 1)
            outer = sparse.eye_array(int(np.prod(shape[:at])))
            inner = sparse.eye_array(int(np.prod(shape[at + 1 :])))
            block = block + constants.SMOOTHNESS * sparse.kron(sparse.kron(outer, bends.T @ bends), inner)
        blocks.append(block / size)
    return sparse.csr_array(sparse.block_diag(blocks))
