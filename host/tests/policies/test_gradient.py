"""The gradient that trains `forecast`, against finite differences of the closed loop."""

from pathlib import Path

import numpy as np
import pytest
from real_support import CURRENTS, LIPO, frosty_trace, real_node

from joulewise.compiler.study import prepare, try_kind
from joulewise.node.file import node_from
from joulewise.policies.forecast.fit import _first_policy
from joulewise.policies.forecast.refine import Trainer
from joulewise.policies.lookup import tables_kernel
from joulewise.simulate.loop import settled_run
from joulewise.simulate.score import score_run

SOAKING = {"storage.slow_share": 0.4, "storage.slow_time": "3 h", "storage.tolerance": 0.2, "slot": "30 min"}


@pytest.mark.parametrize("axis", ["day", "recent", "level"])
def test_the_gradient_has_the_slope_of_the_utility_in_a_store_that_soaks_up_charge(axis):
    gradient, slope = slopes(prepare(real_node(CURRENTS, SOAKING), frosty_trace(40, 5e-5)).problem, axis)
    assert gradient == pytest.approx(slope, rel=0.1)


@pytest.mark.parametrize("axis", ["recent", "level"])
def test_the_gradient_has_the_slope_of_the_utility_where_frosts_lift_the_floor(axis):
    # The gauge has a gain error. The gradient does not see hysteresis, or the steps in a reading.
    smooth = {"storage.hysteresis": "0 mV", "gauge.noise": "0 mV", "gauge.step": "0 mV"}
    node = real_node(LIPO, smooth | {"storage.resistance": "2.5 ohm"})
    gradient, slope = slopes(prepare(node, frosty_trace(120)).problem, axis)
    assert gradient == pytest.approx(slope, rel=0.03)


def slopes(problem, axis):
    """Along a change of the plan by one axis: the gradient, and the finite difference."""
    policy = _first_policy(problem)[0]
    trainer = Trainer(problem)
    native, arrays = policy.native(trainer._episodes.slots)
    octaves = arrays["octaves"]
    plan = policy.terms[0]
    at = [one.name for one in plan.axes].index(axis)
    knots = plan.axes[at].knots
    shape = np.cos(2 * np.pi * knots) if axis == "day" else knots / knots[-1] - 0.5
    direction = np.zeros_like(octaves)
    direction[: plan.octaves.size] = np.moveaxis(
        np.moveaxis(np.ones_like(plan.octaves), at, -1) * shape, -1, at
    ).ravel()
    # What is left at the end is priced by the last eighth's weight, and so is then worth nothing.
    weights = trainer._episodes.weight
    weights[:, -(weights.shape[1] // 8 + 1) :] = 0
    episodes = trainer._draw(policy, 12)
    records = trainer._records
    start = octaves + 1.5 * direction - 0.5

    def run(step):
        octaves[:] = start + step * direction
        gradient = np.zeros_like(octaves)
        total = 0.0
        for index in range(len(episodes)):
            tables_kernel().learn(
                native, trainer._world, episodes + index, 1, records, gradient, tables_kernel().ffi.NULL
            )
            spend, chance = np.array([(record.spend, record.open) for record in records]).T
            total += (weights[0] * chance) @ np.log1p(spend / trainer._world.utility_offset)
        return total * (1 + trainer._world.utility_offset), gradient @ direction

    return run(0)[1], (run(0.1)[0] - run(-0.1)[0]) / 0.2


def test_a_battery_keeps_enough_to_run_through_a_frost():
    """Trained against a sharp floor, which gives no gradient, this node idles through cold spells."""
    settings = {
        "slot": "1 h",
        "trace": {"sample": "sand-point"},
        "harvester": {"power": "25 mW"},
        "storage": {
            "chemistry": "lipo",
            "capacity": "300 mAh",
            "v_min": "3.2 V",
            "v_restart": "3.7 V",
            "tolerance": 0.2,
        },
        "load": {"sleep": "8 uA", "task": "100 mA for 0.2 s", "boot": "100 mA for 2 s", "tolerance": 0.15},
        "gauge": {"noise": "4 mV", "step": "4 mV", "tolerance": 0.01, "thermometer": True},
    }
    study = prepare(node_from(settings, Path(), "frost"))
    plant = study.problem.plant
    run = settled_run(plant, study.light, try_kind(study, "forecast").controller)
    assert 0.92 < score_run(plant, study.problem.utility, study.light, run, study.held_out).share < 1
