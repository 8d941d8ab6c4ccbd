"""The plant, a moment at a time, for loops in which something else sets the pace: a link, or a virtual board."""

import random
from enum import IntEnum
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ..base.types import Floats
from ..base.units import COLDEST_C, HOTTEST_C
from ..native.kernel import kernel
from ..node.light import ASSUMED_CELSIUS
from .physics import HYSTERESIS_SPAN, Curves, Physics
from .plant import Plant

# For a kernel that steps the plant itself.
PLANT_SOURCE = Path(__file__).with_name("plant.c")
# For a start-up that is given as an energy alone.
_USUAL_BOOT_S = 1.0


class Status(IntEnum):
    """How a slot went. The last two are brown-outs: from sleeping on an empty store, and from too many runs."""

    UP = 0
    DOWN = 1
    STARVED = 2
    OVERDRAWN = 3


class NativePlant:
    """A plant as the kernel's `plant_t`, with the arrays that it points into."""

    def __init__(self, plant: Plant) -> None:
        self.kernel = kernel(__file__, "plant")
        self._arrays: list[Floats] = []
        physics = plant.physics
        dark = physics.dark if physics else np.zeros(len(plant.volts))
        self.struct = self.kernel.struct(
            "plant_t",
            usable=self._curves(
                Curves(plant.volts, plant.gain, dark, plant.leak, plant.sleep_curve), 0, plant.capacity
            ),
            capacity=plant.capacity,
            restart_level=plant.restart_share * plant.capacity,
            step_mv=plant.step_v * 1000,
            gauge_gain=physics.figures.gauge_gain if physics else 1.0,
            task=(plant.task, physics.task_amps if physics else 0.0),
            **(self._real(plant, physics) if physics else {}),
        )

    def _real(self, plant: Plant, physics: Physics) -> dict[str, object]:
        figures = physics.figures
        degrees = np.arange(COLDEST_C, HOTTEST_C + 1)
        return {
            "real": True,
            "below": self._curves(physics.below, -physics.depth * plant.capacity, 0),
            "wake": (physics.wake.joules, physics.wake.amps),
            "boot": (physics.boot.joules, physics.boot.amps),
            "boot_flow": physics.boot.joules / (physics.boot.seconds or _USUAL_BOOT_S) * plant.slot_s,
            "hysteresis_mv": 1000 * figures.hysteresis,
            "swing_per_joule": 2 / (HYSTERESIS_SPAN * plant.capacity),
            "slow_share": figures.slow_share,
            "slow_rate": plant.slot_s / figures.slow_time,
            "coldest_charge": physics.charge_celsius[0],
            "hottest_charge": physics.charge_celsius[1],
            "degrees": len(degrees),
            "coldest": degrees[0],
            "ohms": self._pointer(physics.ohms(degrees)),
            "leak_factor": self._pointer(physics.leak_factor(degrees)),
            "size": self._pointer(physics.cold_size(degrees)),
        }

    def _curves(self, curves: Curves, lowest: float, highest: float) -> dict[str, object]:
        points = len(curves.volts)
        flows = {name: self._pointer(getattr(curves, name)) for name in ("gain", "dark", "leak", "sleep")}
        scale = {"points": points, "lowest": lowest, "points_per_joule": (points - 1) / (highest - lowest)}
        return {**scale, "millivolts": self._pointer(curves.volts * 1000), **flows}

    def _pointer(self, array: Floats) -> object:
        self._arrays.append(np.ascontiguousarray(array, dtype=np.float64))
        return self.kernel.pointer(self._arrays[-1])


@lru_cache(maxsize=4)  # a search runs one plant hundreds of times
def _native_plant(plant: Plant) -> NativePlant:
    return NativePlant(plant)


class PlantState:
    """A node that is up, with `level` joules stored. All its laws are those of `plant.c`.

    `rated` is that of its `Light`. A level under 0 is a store under `v_min`, which only real parts have.
    """

    def __init__(self, plant: Plant, level: float, rated: float = 0.0) -> None:
        self.plant = plant
        self._native = _native_plant(plant)
        self.kernel = self._native.kernel
        # A copy, since a replay changes its own.
        self.native_plant: Any = self.kernel.ffi.new("plant_t *", self._native.struct[0])
        self.native_state = self.kernel.struct("state_t")
        self.kernel.plant_start(
            self.native_state, min(max(level, self._native.struct.below.lowest), plant.capacity), rated
        )
        if self.level < 0:
            self.native_state.status = Status.DOWN
        self._random = random.Random(0)
        self._ageing = (
            (float(plant.physics.aged_size()), float(plant.physics.extra_ohms())) if plant.physics else (1, 0)
        )
        self._mean_volts = float(plant.volts.mean())
        self._most_leak = float(plant.leak.max())
        self._most_sleep = float(plant.sleep_curve.max())
        self.set_temperature(ASSUMED_CELSIUS)

    @property
    def level(self) -> float:
        return float(self.native_state.level)

    @property
    def is_up(self) -> bool:
        return bool(self.native_state.status == Status.UP)

    @property
    def brownouts(self) -> int:
        return int(self.native_state.brownouts)

    @property
    def volts(self) -> float:
        """The store's voltage at rest."""
        return float(self.kernel.raw.plant_millivolts(self.native_plant, self.native_state)) / 1000

    def noisy_volts(self) -> float:
        """The voltage with the gauge's noise, for a simulated ADC that has steps of its own."""
        return max(self.volts * float(self.native_plant.gauge_gain) + self._noise_mv() / 1000, 0.0)

    def reading_mv(self, error_mv: float | None = None) -> int:
        """What the gauge reads, with this much noise or else a random amount."""
        error_mv = self._noise_mv() if error_mv is None else error_mv
        return int(self.kernel.raw.plant_read(self.native_plant, self.native_state, error_mv))

    def restart(self) -> bool:
        """Bring the node up if it is down and there is charge enough, and say whether that happened."""
        return bool(self.kernel.raw.plant_restart(self.native_plant, self.native_state))

    def set_temperature(self, celsius: float) -> None:
        self.kernel.raw.plant_set_conditions(self.native_plant, self.native_state, celsius, *self._ageing)

    def run_tasks(self, runs: int) -> None:
        """Run the node's task. It browns out if it cannot get through every run."""
        self.kernel.raw.plant_draw(
            self.native_plant, self.native_state, self.plant.task, self.native_plant.task.amps, runs
        )

    def draw(self, joules: float, amps: float = 0.0) -> None:
        """Take energy for work other than the task, at a peak of `amps`."""
        self.kernel.raw.plant_draw(self.native_plant, self.native_state, joules, amps, joules > 0)

    def discharge(self, coulombs: float) -> None:
        """Take charge at any level, with no brown-out, for a chip that goes on working under `v_min`."""
        if coulombs:
            state = self.native_state
            fall = coulombs * self._mean_volts * state.level_per_joule
            state.level = max(state.level - fall, self.native_plant.below.lowest)

    def wake(self) -> None:
        """Pay for a wake that led to no run. A run's cost includes its own."""
        self.kernel.raw.plant_wake(self.native_plant, self.native_state)

    def flow(self, seconds: float, harvest: float) -> None:
        """Let time pass, in which the harvester offers `harvest` joules."""
        self.kernel.raw.plant_flow(self.native_plant, self.native_state, seconds / self.plant.slot_s, harvest)

    def safe_s(self) -> float:
        """The node cannot sleep its store empty sooner than this."""
        state = self.native_state
        fall = float((self._most_sleep + self._most_leak * state.leak_factor) * state.level_per_joule)
        return self.level / fall * self.plant.slot_s if self.is_up and fall else float("inf")

    def _noise_mv(self) -> float:
        return self._random.gauss(0, self.plant.noise_v * 1000)
