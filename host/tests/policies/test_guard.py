"""The emitted C is safe on every part within the declared ranges, and is not needlessly cautious."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest
from real_support import CURRENTS, LIPO, frosty_trace, real_node
from simulators import need_simulators

from joulewise import InputError, compare_node, compile_node
from joulewise.compiler.study import prepare, try_kind
from joulewise.node.figures import ranges_of
from joulewise.policies.curve import CurvePolicy
from joulewise.policies.reserve import build_controller
from joulewise.simulate.loop import run_loop
from joulewise.simulate.plant import plant_with
from joulewise.targets.footprint import CONTROLLER_TARGETS, TARGETS, footprint
from joulewise.targets.probe import run_on_target

STORES = {
    "lipo": {},
    "lifepo4": {"storage.chemistry": "lifepo4", "storage.v_min": "2.6 V"},
    "coin": {
        "storage": {"chemistry": "supercapacitor", "capacitance": "30 F", "v_min": "2 V", "v_max": "5 V"}
        | {"resistance": "3 ohm", "tolerance": 0.2}
    },
    "switching": {"load.regulator": {"voltage": "3 V", "efficiency": 0.9}, "load.peak": "130 mA"},
    "no thermometer": {"gauge.thermometer": False, "storage.resistance": "0.4 ohm"},
}
# 1 F with 10 mA through 20 ohm, which doubles in 20 K. Nothing else is in doubt.
PLAIN = {
    "storage.resistance": "20 ohm",
    "storage.resistance_doubling": "20 K",
    "gauge.thermometer": True,
    "slot": "1 h",
}


def greedy(problem):
    """A controller that wants all there is, so that only the guard holds it back."""
    everything = CurvePolicy(problem, np.array([0, problem.plant.capacity]), np.full(2, problem.plant.capacity))
    return build_controller(problem.program(everything.rule()))


@cache
def plain():
    return greedy(prepare(real_node(CURRENTS, PLAIN), frosty_trace(20, 1e-4)).problem)


def lowest_allowed(controller):
    return next(millivolts for millivolts in range(2000, 65_536) if controller.can_run(millivolts))


@pytest.mark.parametrize("store", STORES)
def test_no_part_within_the_ranges_browns_out_in_a_run(store):
    study = prepare(real_node(LIPO, STORES[store]), frosty_trace(40))
    spec = study.problem.spec
    controller = greedy(study.problem).controller
    ranges = ranges_of(spec)
    rng = np.random.default_rng(0)
    corners = [ranges.at({name: rng.choice([-1, 1]) for name in ranges.by_name}) for _ in range(12)]
    for figures in [ranges.worst(), *corners, *ranges.sample(6, rng)]:
        plant = plant_with(spec, figures).aged(spec.storage.lifetime - 0.12)
        run = run_loop(plant, study.light, controller)
        assert run.overdraws == 0
        assert run.spend.sum() > 0.3 * run.harvested


def test_the_same_test_fails_for_a_part_outside_the_ranges():
    study = prepare(real_node(LIPO), frosty_trace(40))
    worst = ranges_of(study.problem.spec).worst()
    plant = plant_with(study.problem.spec, replace(worst, resistance=1.4 * worst.resistance)).aged(5)
    assert run_loop(plant, study.light, greedy(study.problem).controller).overdraws > 0


@pytest.mark.parametrize("celsius", [60, 28, 25, 10, 0, -7, -17, -30])
def test_one_run_is_allowed_just_above_its_sag_at_3_kelvin_colder(celsius):
    controller = plain().controller
    controller.temperature(celsius)
    sag_mv = 200 * 2 ** (max(25 - (celsius - 3), 0) / 20)
    assert 2000 + sag_mv + 1 <= lowest_allowed(controller) <= 2000 + 1.02 * sag_mv + 25
    assert controller.step(int(2000 + sag_mv)) == 0
    assert 60 <= controller.step(int(2100 + 1.02 * sag_mv)) <= 100 + 0.02 * sag_mv


@pytest.mark.parametrize(
    ("change", "needed_mv"),
    [
        # The error is of the voltage that is read there, and not of v_max.
        ({"gauge.tolerance": 0.02}, 1.02 * 2200),
        # The reading includes it, and a run of a three-thousandth of the store reverses about 7 % of the gap.
        ({"storage.hysteresis": "50 mV"}, 2207),
        # Age adds 30 % in five years, which the tolerance does not add to.
        ({"storage.resistance_growth": 0.06, "storage.tolerance": 0.2}, 2260),
        ({"storage.resistance_growth": 0.02, "storage.tolerance": 0.2}, 2240),
    ],
)
def test_each_doubt_raises_the_voltage_for_a_run_by_its_own_size(change, needed_mv):
    controller = greedy(prepare(real_node(CURRENTS, PLAIN | change), frosty_trace(20, 1e-4)).problem).controller
    controller.temperature(40)
    assert needed_mv < lowest_allowed(controller) < needed_mv + 8


def test_with_no_usable_temperature_the_coldest_weather_is_assumed():
    controller = plain().controller
    controller.init(None)
    untold = lowest_allowed(controller)
    # The training days reach −14 °C. Five kelvin under that, and three more, give 47 K of cooling.
    assert untold == pytest.approx(2000 + 200 * 2 ** (47 / 20), abs=45)
    assert abs(untold - plain().program.frame.one_run_mv) < 25
    for absurd in (-127, 126, 32_767, -32_768):
        controller.temperature(20)
        controller.temperature(absurd)
        assert lowest_allowed(controller) == untold
    controller.temperature(20)
    controller.resume(None)
    assert lowest_allowed(controller) == untold
    controller.temperature(-60)
    assert not controller.can_run(65_535)


def test_a_store_that_could_never_carry_the_load_is_refused_with_the_cure():
    with pytest.raises(InputError, match=r"No run is safe.*thermometer = true"):
        prepare(real_node(LIPO, {"gauge.thermometer": False, "storage.resistance": "2 ohm"}), frosty_trace(20))


@cache
def forecast():
    return try_kind(prepare(real_node(LIPO, {"policy.effort": 0.3}), frosty_trace(120)), "forecast")


def test_forecast_uses_the_temperature_and_stays_within_6_kib():
    candidate = forecast()
    assert "cold" in [term.name for term in candidate.fit.policy.terms]
    assert candidate.score.brownouts == 0
    assert 0.75 < candidate.score.share < 0.97
    assert abs(candidate.quantisation_loss()) < 0.03
    for target in TARGETS:
        size = footprint(candidate.sources, target)
        assert 4000 < size.flash_bytes <= 6 * 1024
        assert size.ram_bytes <= 96


@pytest.mark.parametrize("target", CONTROLLER_TARGETS)
def test_the_processors_give_the_hosts_answers_at_any_temperature(target):
    need_simulators()
    driver = """
        #include "node.h"
        static node_state_t state;
        uint32_t probe(uint32_t input) {
            if (input == 0) { node_init(&state, NODE_TIME_UNKNOWN); return 0; }
            node_temperature(&state, (int16_t)(input >> 16));
            return (uint32_t)node_can_run(&state, (uint16_t)input) << 16 | node_step(&state, (uint16_t)input);
        }
    """
    cases = list(product((-128, -56, -20, -3, 0, 14, 40, 200), (3300, 3560, 3700, 3810, 4200, 65_535))) * 2
    inputs = [0, *((celsius & 0xFFFF) << 16 | millivolts for celsius, millivolts in cases)]
    found = run_on_target(forecast().sources.files() | {"_driver.c": driver}, target, inputs).outputs[1:]
    host = forecast().controller
    host.init(None)
    expected = []
    for celsius, millivolts in cases:
        host.temperature(celsius)
        expected.append(host.can_run(millivolts) << 16 | host.step(millivolts))
    assert found == expected
    assert len(set(found)) > 10


def test_the_stress_cases_bring_cold_heat_age_and_a_costlier_task():
    compiled = compile_node(real_node(LIPO), trace=frosty_trace(60))
    rate = {name: score.mean_rate / compiled.score.mean_rate for name, score in compiled.stress.items()}
    assert rate["cold"] < 0.9 < 1.1 < rate["heat"]
    assert 0.85 < rate["costly_task"] < 0.97
    assert rate["worst_parts"] < rate["aged"] < 1
    assert all(score.overdraws == 0 for score in compiled.stress.values())


def test_a_fixed_interval_browns_out_where_a_cut_off_saves_it_and_the_controller_does_better():
    node = real_node(LIPO, {"load.interval": "3 min"})
    ranking = compare_node(node, kinds=["fixed-interval", "cut-off", "threshold"], trace=frosty_trace(60)).ranking
    scores = {entry.kind: entry.score for entry in ranking}
    assert scores["fixed-interval"].brownouts > scores["cut-off"].brownouts == scores["threshold"].brownouts == 0
    assert scores["cut-off"].mean_rate <= 1 / 180
    assert scores["cut-off"].steady_rate < scores["threshold"].steady_rate


def test_a_raised_reserve_is_approached_as_gently_as_the_one_that_was_fitted():
    fitted = forecast().fit.policy
    problem = fitted.problem
    raised = fitted.with_reserve(0.4 * problem.plant.capacity)
    assert raised.problem.floor > problem.floor + 0.3 * problem.plant.capacity

    def first_runs(policy, share):
        controller = build_controller(policy.problem.program(policy.rule())).controller
        controller.temperature(25)
        return controller.step(round(1000 * problem.plant.volts_at(policy.problem.floor + share * policy.problem.span)))

    for share in (0.15, 0.5):
        assert first_runs(raised, share) == pytest.approx(first_runs(fitted, share), abs=1)
    assert first_runs(raised, 0.15) < 0.7 * first_runs(raised, 0.5)


def test_no_reserve_is_tried_that_the_sag_keeps_anyway():
    # At 3 K under 28 °C, a run of 10 mA through 20 ohm leaves 0.2 V of the 2 V.
    problem = prepare(real_node(CURRENTS, PLAIN), frosty_trace(20, 1e-4)).problem
    assert problem.kept_anyway == pytest.approx(0.1 * problem.plant.capacity, rel=0.05)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        # 10 mA through 40 ohm, against 12 mA through 50 ohm: 0.2 V of the 2 V.
        (
            {},
            "At 30 °C a run typically sags by 400 mV, and the guard allows for 600 mV. The difference keeps 10 % of "
            "the store from the task. To win some back, measure the task's current and lower [load] tolerance; or use",
        ),
        ({"storage.chemistry": "supercapacitor"}, "give its resistance_doubling; or set [gauge] thermometer = true"),
        ({"load.tolerance": 0}, None),
        ({"storage.reserve": "30 %"}, None),
        ({"load.interval": "1 day"}, None),
    ],
)
def test_a_note_says_what_doubt_about_the_sag_costs_where_that_matters(change, words):
    parts = {"slot": "1 h", "storage.resistance": "40 ohm", "storage.tolerance": 0.25, "load.tolerance": 0.2}
    trace = frosty_trace(20, 1e-4)
    trace = replace(trace, temperature=np.full_like(trace.values, 30))
    notes = compile_node(real_node(CURRENTS, parts | change), trace=trace).summary()["notes"]
    assert [words in note for note in notes if "sags by" in note] == [True] * bool(words)


def test_a_task_that_is_nothing_beside_the_sleep_is_never_silenced_for_a_reserve():
    node = real_node(LIPO, {"load.sleep": "0.35 mA", "load.task": "10 mA for 0.1 s", "load.interval": "1 h"})
    compiled = compile_node(node, trace=frosty_trace(60, 4e-3))
    assert compiled.reserve == 0
    assert compiled.score.idle - compiled.score.down < 0.02
