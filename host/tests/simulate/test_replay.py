"""The open loop, against closed forms and against the closed loop."""

import numpy as np
import pytest
from support import make_node, synthetic_trace

from joulewise.node.file import spec_of
from joulewise.node.light import build_light
from joulewise.simulate.loop import SteadyController, run_loop
from joulewise.simulate.plant import build_plant
from joulewise.simulate.replay import Record, Start, replay

CURRENTS = {"load.sleep": "2 uA", "load.task": "1 mC", "load.wake": "0.1 mC", "storage.leakage": "1 uA"}


def record(edges, **given):
    count = len(edges) - 1
    usual = {"runs": 0.0, "wakes": 0.0, "celsius": 21.0, "silent": False, "follow": np.nan, "reset": np.nan}
    return Record(edges, **{name: np.broadcast_to(value, count).copy() for name, value in (usual | given).items()})


def in_the_dark(steps, start_v=3.5, off_v=2.2):
    plant = build_plant(spec_of(make_node(CURRENTS)))
    return replay(plant, steps, np.zeros(len(steps.runs)), Start(start_v), off_v=off_v, rated=0)


def test_irregular_steps_lose_the_charge_that_was_drawn():
    rng = np.random.default_rng(0)
    edges = np.append(0, np.cumsum(rng.uniform(1, 900, 100)))
    runs = rng.integers(0, 4, 100).astype(float)
    coulombs = 3e-6 * edges + np.append(0, np.cumsum(1.1e-3 * runs + 1e-4))
    assert in_the_dark(record(edges, runs=runs, wakes=1.0)).volts == pytest.approx(3.5 - coulombs / 0.6, abs=1e-6)


def test_a_silent_node_stops_drawing_where_it_would_be_off():
    edges = 600.0 * np.arange(101)
    assert in_the_dark(record(edges), 3.0, 3.1).volts[-1] == pytest.approx(3 - 3e-6 * 60_000 / 0.6)
    assert in_the_dark(record(edges, silent=True), 3.0, 3.1).volts[-1] == pytest.approx(3 - 1e-6 * 60_000 / 0.6)


def test_it_repeats_the_closed_loop_and_recovers_its_harvest():
    spec = spec_of(make_node({"storage.capacitance": "6 F"}))
    plant = build_plant(spec)
    light = build_light(spec, synthetic_trace(days=5))
    run = run_loop(plant, light, SteadyController(light.mean, np.zeros(len(light.harvest))))
    start = {"start": Start(run.volts[0]), "off_v": 2.2, "rated": 0}
    runs = run.spend / plant.task
    assert replay(plant, record(light.edges, runs=runs), light.harvest, **start).volts == pytest.approx(run.volts)
    led = record(light.edges, runs=runs, follow=run.volts[1:])
    assert replay(plant, led, 0 * light.harvest, **start).harvest == pytest.approx(light.harvest, abs=1e-6)


def test_one_replays_swing_does_not_reach_the_next():
    plant = build_plant(spec_of(make_node(CURRENTS | {"storage.hysteresis": "10 mV"})))
    steps = record(600.0 * np.arange(3), runs=1.0)
    usual, fast, again = (
        replay(plant, steps, np.zeros(2), Start(3.5), off_v=2.2, rated=0, swing=swing).volts[-1] for swing in (1, 2, 1)
    )
    assert fast < usual == again
