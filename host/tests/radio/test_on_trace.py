"""Online policies on real amounts of light, on a node file's store, and on a fading channel."""

import subprocess
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog
from simulators import need_simulators
from support import need_tool, synthetic_trace, write_toml, write_trace

from joulewise.base.document import with_overrides
from joulewise.native.compiler import STRICT, write_files
from joulewise.radio import Source, fading_policies, queue_policies, run_radio
from joulewise.radio.host import HostDecision, harness_files
from joulewise.radio.queue import queue_model
from joulewise.radio.recorded import RecordedLight, foreseen_gain, most_importance
from joulewise.radio.source import spells_of
from joulewise.radio.task import Task
from joulewise.targets.probe import run_on_target
from joulewise_codegen.emit import Sources

TRACE = {"slot": "1 h", "capacity": 12, "trace": {"path": "light.csv"}}
QUEUE = {"buffer": 4, "burst_slots": 2, "quiet_slots": 6}
MODELS = {
    "importance": {},
    "learning": {"learner": {"slots": 1000}},
    "queue": {"queue": QUEUE},
    "fading": {"queue": QUEUE | {"costs": [1, 3]}, "channel": {"gains": [0.4, 1]}},
    "sensing": {"event": {"event_slots": 3, "quiet_slots": 5}},
    "wear": {"battery": {"quality": 0.9, "retire_at": 0.9}},
}
# Each call sets the time or takes a step, and every answer goes into the next.
PROBE = """
#include "_harness.c"
static radio_state_t state;
uint32_t probe(uint32_t input) {
    if (input == 0) {
        radio_init(&state, 7);
    }
#ifdef RADIO_SLOT_S
    if (input >> 31) {
        radio_set_time(&state, input);
    }
#endif
    return harness__step(&state, (uint16_t)input & 0xFFFu, 0, (uint16_t)(input >> 12), (uint16_t)(input >> 28) & 3u);
}
"""
ABUSE = """
#include <stdlib.h>
#include "_harness.c"
int main(void) {
    radio_state_t state;
    for (long step = 0; step < 50000; step++) {
        uint16_t level = (uint16_t)(rand() % 2 ? rand() % 16 : rand());
        for (size_t i = 0; step % 8 == 0 && i < sizeof state; i++) ((unsigned char *)&state)[i] = (unsigned char)rand();
#ifdef RADIO_SLOT_S
        if (step % 3 == 0) radio_set_time(&state, (uint32_t)rand());
#endif
        if (harness__decide(&state, level, (uint16_t)rand() & 6, (uint16_t)rand(), (uint16_t)rand()) > level) return 1;
    }
    return 0;
}
"""


def on_light(folder, model, trace, mean=0.35, **changes):
    """A run on `trace`, with the unit that makes its mean harvest `mean` units a slot."""
    write_trace(folder / "light.csv", trace)
    unit = f"{trace.values.mean() * 3600 / mean} J"
    settings = TRACE | {"model": model, "source": {"unit": unit}} | MODELS[model]
    return run_radio(write_toml(folder / "radio.toml", with_overrides(settings, changes)))


@pytest.fixture(scope="module")
def on_node(tmp_path_factory):
    """Each model's run on a node file whose store holds 4.06 J, or 3.248 J at the low end of its tolerance."""
    folder = tmp_path_factory.mktemp("node")
    trace = synthetic_trace(days=28)
    write_trace(folder / "light.csv", replace(trace, values=trace.values * 2e-5 / trace.values.mean()))
    store = {"kind": "capacitor", "capacitance": "1 F", "v_min": "2.2 V", "v_max": "3.6 V", "tolerance": 0.2}
    node = {"slot": "1 h", "trace": {"path": "light.csv"}, "storage": store | {"reserve": "0.5 J"}}
    write_toml(folder / "node.toml", node | {"load": {"sleep": "1 uW", "task": "0.2 J"}, "gauge": {"noise": "4 mV"}})
    runs = {}

    def run(model):
        if model not in runs:
            runs[model] = run_radio(
                write_toml(folder / "radio.toml", {"model": model, "node": "node.toml"} | MODELS[model])
            )
        return runs[model]

    return run


def loaded(run):
    sources = Sources("radio", run.header, run.source, 0)
    interfaces = {"clock": run.model != "learning", "gauge": True}
    return HostDecision(sources, run.model, **interfaces), harness_files(sources, run.model, **interfaces)


@pytest.mark.parametrize("seed", range(4))
def test_the_clairvoyants_agree_with_a_linear_program(seed):
    rng = np.random.default_rng(seed)
    harvest = rng.exponential(1, 60) * (rng.random(60) < 0.5)
    importance = rng.exponential(1, 60).round(1)
    # Columns: the share of each packet that is sent, and the level after each slot.
    before = np.eye(60, k=-1)
    first = 2.0 * np.eye(60)[0]
    limits = np.block([[np.eye(60), -before], [np.eye(60), np.eye(60) - before]])
    for last, ending in ((None, 2), (0, 0), (3.5, 3.5)):
        bounds = [(0, 1)] * 60 + [(0, 4)] * 59 + [(ending, 4)]
        best = linprog(np.append(-importance, np.zeros(60)), limits, np.append(first, first + harvest), bounds=bounds)
        assert most_importance(harvest, importance, 4, last) == pytest.approx(-best.fun / 60)


def test_with_the_light_known_spending_is_as_even_as_the_store_allows():
    for capacity, spends in ((8, [2, 2, 2, 2]), (6, [2, 2, 1, 1])):
        task = Task.spending(capacity, 9)
        found = foreseen_gain(task, task.if_affordable(np.log1p(task.cost)), np.array([8.0, 0, 0, 0]))
        assert found == pytest.approx(np.log1p(spends).mean(), rel=1e-3)


def test_on_recorded_spells_the_fit_finds_what_the_exact_solver_does():
    source = Source(5, 9)
    good = spells_of(source).sample(np.random.default_rng(0), 60_000)
    light = RecordedLight(good * 1.0, good, np.zeros(len(good), np.int64), 60, source)
    exact = queue_policies(source, capacity=8, **QUEUE, packets=2)
    model = queue_model(light, capacity=8, **QUEUE, packets=2)
    fitted = model.policies()
    for name, policy in exact.items():
        assert fitted[name].value == pytest.approx(policy.value, rel=0.015), name
    assert exact["optimal"].value < 0.92 * exact["greedy"].value
    assert model.clairvoyant(light.harvest[:5000], [], {}) < fitted["optimal"].value


def test_dim_even_light_earns_what_its_mean_allows(tmp_path):
    trace = synthetic_trace(days=28)
    found = on_light(
        tmp_path, "importance", replace(trace, values=trace.values * 0 + 1e-3), 0.25, capacity=40
    ).summary()
    best = 0.25 * (1 - np.log(0.25))
    assert found["held_out"]["clairvoyant"] == pytest.approx(best, rel=0.005)
    assert 0.99 * best < found["held_out"]["value"] < found["held_out"]["clairvoyant"]
    assert found["policies"]["greedy"]["on_trace"] == pytest.approx(0.25, rel=0.01)


@pytest.mark.parametrize("model", MODELS)
def test_each_model_lies_between_its_rivals_and_the_clairvoyant(model, tmp_path):
    run = on_light(tmp_path, model, synthetic_trace(days=56))
    found = run.summary()
    held_out = found["held_out"]
    sign = -1 if model in ("queue", "fading") else 1
    assert 0.97 * held_out["threshold"] ** sign < held_out["value"] ** sign < held_out["clairvoyant"] ** sign
    assert (held_out["value"] / held_out["clairvoyant"]) ** sign > 0.6
    for name, policy in found.get("policies", {}).items():
        assert policy["earned"] == pytest.approx(policy["value"], rel=0.05), name
    run.write(tmp_path / "out")


def test_the_time_of_day_helps_a_small_store_and_held_out_days_shape_nothing(tmp_path):
    trace = synthetic_trace(days=28)
    usual = on_light(tmp_path, "importance", trace, 0.6, capacity=5)
    found = usual.summary()["held_out"]
    timeless = usual.summary()["policies"]["optimal"]
    assert 1.01 * timeless["value"] < timeless["earned"]
    assert 1.01 * found["threshold"] < found["optimal_with_clock"] < found["clairvoyant"]
    assert found["value"] == pytest.approx(found["optimal_with_clock"], rel=0.005)
    write_trace(tmp_path / "light.csv", replace(trace, values=trace.values * np.repeat([1, 0.3], [21 * 24, 7 * 24])))
    dim = run_radio(tmp_path / "radio.toml")
    assert dim.source == usual.source
    assert dim.summary()["held_out"]["value"] < 0.8 * found["value"]


def test_the_learner_is_not_scored_on_days_that_it_has_learned(tmp_path):
    trace = synthetic_trace(days=12)
    values = np.repeat([1e-3, 1e-4], [9 * 24, 3 * 24])
    found = on_light(tmp_path, "learning", replace(trace, values=values), 0.6).summary()["held_out"]
    # Taught by days ten times as bright, it lives on an empty store. Used to the dim days, it would be within 3 %.
    assert 0.5 < found["value"] / found["clairvoyant"] < 0.9


def test_a_node_files_units_are_read_from_millivolts(on_node):
    run = on_node("importance")
    found = run.summary()
    # 3.248 J, less 0.4 J of reserve and 21 mV of margin at 3.6 V, is 13.9 units.
    assert found["capacity"] == 13
    assert found["held_out"]["brownouts"] == 0
    assert 0.9 < found["held_out"]["value"] / found["held_out"]["clairvoyant"] < 1
    host, _ = loaded(run)
    host.init(0)
    first = next(mv for mv in range(2200, 3600) if host.step(mv, 65_535))
    joules = 0.8 * ((first / 1000 - 0.02) ** 2 - 2.2**2) / 2
    assert 0.4 + 0.2 <= joules < 0.4 + 0.4


@pytest.mark.parametrize("target", ["avr", "msp430"])
@pytest.mark.parametrize("model", MODELS)
def test_steps_and_the_clock_agree_with_the_host(on_node, model, target):
    need_simulators()
    host, files = loaded(on_node(model))
    rng = np.random.default_rng(0)
    own = rng.integers(0, 12_000 if model in ("importance", "learning") else 14 if model == "wear" else 4, 500)
    told = (rng.random(500) < 0.05) & (np.arange(500) > 100)
    inputs = [0, *(told << 31 | rng.integers(4, size=500) << 28 | own << 12 | rng.integers(2100, 3700, 500)).tolist()]
    host.init(7)
    expected = []
    for value in inputs:
        if value >> 31 and model != "learning":
            host.set_time(value)
        expected.append(host.step(value & 0xFFF, value >> 12 & 0xFFFF, value >> 28 & 3))
    assert len(set(expected)) > 1
    assert run_on_target(files | {"probe.c": PROBE}, target, inputs).outputs == expected


@pytest.mark.parametrize("model", MODELS)
def test_any_input_and_any_state_is_safe(on_node, model, tmp_path):
    write_files(loaded(on_node(model))[1] | {"main.c": ABUSE}, tmp_path)
    sanitize = ["-fsanitize=undefined,address", "-fno-sanitize-recover=all"]
    subprocess.run([need_tool("gcc"), *STRICT, *sanitize, "main.c", "-o", "main"], cwd=tmp_path, check=True)
    assert subprocess.run(["./main"], cwd=tmp_path).returncode == 0


def test_a_channel_that_hardly_fades_is_the_plain_queue():
    plain = queue_policies(Source(4, 6), capacity=8, **QUEUE)["optimal"]
    fading = fading_policies(Source(4, 6), capacity=8, **QUEUE, gains=[1, 1.01], hold_slots=3)["optimal"]
    assert fading.value == pytest.approx(plain.value, rel=1e-7)


def test_the_drift_policy_approaches_the_best_throughput_as_store_and_buffer_grow():
    # Half a unit a slot pays for 0.4 packets on the good channel, at 1 each, and for 0.1 / 4 more on the poor one.
    case = {"burst_slots": 2, "quiet_slots": 2, "costs": [1], "gains": [0.25, 1], "shares": [0.6, 0.4]}
    small, large = (fading_policies(Source(3, 3), capacity=size, buffer=size, **case) for size in (5, 30))
    sent = [policies["drift"].figures["throughput"] for policies in (small, large)]
    assert large["greedy"].figures["throughput"] < sent[1]
    assert sent[0] < 0.93 * 0.425 < 0.98 * 0.425 < sent[1] <= 0.425
    assert large["optimal"].value < large["drift"].value
    assert small["drift"].compile().earned == pytest.approx(small["drift"].value, rel=0.01)
