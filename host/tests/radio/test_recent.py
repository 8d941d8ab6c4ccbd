"""What the importance policy learns from its own harvest."""

from dataclasses import replace

import numpy as np
import pytest
from simulators import need_simulators

from joulewise.radio import Source
from joulewise.radio.host import HostDecision, harness_files
from joulewise.radio.importance import importance_model
from joulewise.radio.recent import classes_of, daylight_of, memory_for, moved_days, smoothed
from joulewise.radio.recorded import RecordedLight
from joulewise.targets.probe import run_on_target
from joulewise_codegen.radio import Memory, emit_radio, importance_program, with_clock

HOURS = np.arange(24)
# Light from 22:00 to 02:00, so that the estimate must cross midnight.
NIGHT_SHIFT = np.where((HOURS >= 22) | (HOURS < 2), 3, 0)
# Its classes part at 0.4, 0.8, 1.3 and 2.2 units a slot.
SHORT_MEMORY = Memory(4, 2, 5, 3, (1638, 3277, 5325, 9011), 2048)
PROBE = """
#include "_harness.c"
static node_state_t state;
uint32_t probe(uint32_t input) {
    if (input >> 31) node_init(&state, 0);
    return node_decide(&state, (uint16_t)input & 0xFFu, 0, (uint16_t)(input >> 8) & 0xFFu);
}
"""


@pytest.fixture(scope="module")
def sundial():
    """A policy whose threshold is the part of the day from 1 to 6, or 0 at an unknown time."""
    memory = memory_for(NIGHT_SHIFT, 200, 3600)
    threshold = np.tile(np.repeat(np.arange(7), memory.classes), (200, 1))
    program = importance_program(threshold, 0 * threshold, 1, memory, daylight_of(NIGHT_SHIFT, 3600 * HOURS, 3600))
    sources = emit_radio(with_clock(program, 3600, 6), "node")
    return HostDecision(sources, "importance", clock=True), harness_files(sources, "importance", clock=True)


def walk(host, harvest, importance, now_s=None):
    """The level and the answer in each slot."""
    host.init(0)
    if now_s is not None:
        host.set_time(now_s)
    levels = [120]
    sent = []
    for units, packet in zip(harvest.tolist(), importance.tolist(), strict=True):
        sent.append(host.decide(levels[-1], 0, packet))
        levels.append(levels[-1] - sent[-1] + units)
    return np.array(levels[:-1]), np.array(sent)


def parts_used(host, harvest, now_s=None):
    return sum(1 - walk(host, harvest, np.full(len(harvest), packet), now_s)[1] for packet in range(6))


@pytest.mark.parametrize("first_hour", [3, 11, 19])
def test_the_time_of_day_is_found_from_any_start(sundial, first_hour):
    hours = (first_hour + np.arange(5 * 24)) % 24
    parts = parts_used(sundial[0], NIGHT_SHIFT[hours])
    # The first night's light is all in by 03:00, and no sooner than that is the time guessed.
    known = (27 - first_hour) % 24 or 24
    assert not parts[: known - 1].any()
    assert parts[known:].all()
    # A slot that starts on the edge of a part may fall on either side.
    checked = (np.arange(len(hours)) >= 72) & (hours % 4 != 0)
    assert (parts == hours // 4 + 1)[checked].all()


def test_a_time_that_is_told_overrules_the_light(sundial):
    hours = np.arange(4 * 24) % 24
    assert (parts_used(sundial[0], NIGHT_SHIFT[hours], now_s=8 * 3600) == (hours + 8) % 24 // 4 + 1).all()


@pytest.mark.parametrize("target", ["avr", "msp430"])
def test_the_estimated_time_agrees_with_the_host(sundial, target):
    need_simulators()
    host, files = sundial
    rng = np.random.default_rng(0)
    importance = rng.integers(0, 7, 400)
    levels, sent = walk(host, rng.poisson(np.resize(np.roll(NIGHT_SHIFT, 7), 400)), importance)
    inputs = (np.arange(400) == 0) << 31 | importance << 8 | levels
    assert 0.4 < sent[100:].mean() < 0.7
    assert run_on_target(files | {"probe.c": PROBE}, target, inputs.tolist()).outputs == sent.tolist()


@pytest.fixture(scope="module")
def light_meter():
    """A policy for 400 units whose threshold is the class of the recent harvest."""
    threshold = np.tile(np.arange(SHORT_MEMORY.classes), (400, 1))
    return HostDecision(emit_radio(importance_program(threshold, 0 * threshold, 1, SHORT_MEMORY), "node"), "importance")


def test_the_c_sees_the_classes_that_the_policy_was_fitted_on(light_meter):
    harvest = np.random.default_rng(0).poisson(np.repeat([1, 0.2, 2.5, 0.1, 1, 0.4], 45))
    classes = parts_used(light_meter, harvest)
    # The C starts from the mean, and the fit from the trace's end. Both have forgotten that by now.
    assert set(classes[130:]) == {0, 1, 2, 3, 4}
    assert (classes == classes_of(SHORT_MEMORY, harvest))[130:].all()


def test_a_dark_spell_is_felt_before_the_season_moves():
    memory = memory_for(NIGHT_SHIFT, 40, 3600)
    harvest = np.append(np.tile(NIGHT_SHIFT, 60), np.zeros(25, int))
    before, after = classes_of(memory, harvest)[[-25, -1]]
    slow_before, slow_after = classes_of(replace(memory, weather_parts=0), harvest)[[-25, -1]]
    assert slow_before - slow_after <= 1 < 2 <= before - after <= 3


@pytest.mark.parametrize(("importance", "expected"), [(9, 4), (0, 2)])
def test_a_slot_that_fills_the_store_counts_as_a_bright_one(light_meter, importance, expected):
    """Refilled after each packet, it counts three units a slot. Left full, it counts one."""

    def sends(packet):
        light_meter.init(0)
        for _ in range(100):
            light_meter.decide(400, 0, importance)
        return light_meter.decide(400, 0, packet)

    assert (sends(expected - 1), sends(expected)) == (0, 1)
    assert memory_for(NIGHT_SHIFT, 40, 3600).filling_units == 3
    assert memory_for(np.full(24, 0.2), 40, 3600).filling_units == 1


def test_only_light_that_gathers_around_one_hour_tells_the_time():
    # It is seen at 23:00, 00:00, 01:00 and 02:00.
    assert daylight_of(NIGHT_SHIFT, 3600 * HOURS, 3600).middle_s == 1800
    assert daylight_of(np.ones(24), 3600 * HOURS, 3600) is None
    assert daylight_of(NIGHT_SHIFT + np.roll(NIGHT_SHIFT, 12), 3600 * HOURS, 3600) is None


def test_moved_days_keep_their_hour_and_their_season():
    moves = moved_days(24 * 1000, 3600).reshape(-1, 24)
    assert (moves == moves[:, :1]).all()
    assert not (moves % 24).any()
    assert np.abs(moves).max() == 30 * 24
    assert np.diff(moves[:, 0]).astype(bool).mean() == pytest.approx(1 / 2, abs=0.04)


def test_smoothing_fills_in_a_class_that_was_never_seen():
    light = np.tile(np.arange(8), 2)
    truth = (3 - 0.5 * light + 0.02 * light**2 + np.repeat([0, 0.1], 8) * light)[:, None]
    weight = np.where(light == 5, 1e-9, 1e4)[:, None]
    assert smoothed(np.where(weight > 1, truth, 99) * weight, weight, 2) == pytest.approx(truth, abs=1e-3)


def test_a_few_days_give_thresholds_that_fall_with_more_light():
    harvest = np.outer(np.random.default_rng(0).exponential(0.7, 14), NIGHT_SHIFT).ravel()
    light = RecordedLight(harvest, harvest > 1, np.resize(3600 * HOURS, len(harvest)), 3600, Source(4, 20))
    table = importance_model(light, capacity=40).optimal.table
    # With one unit left, they level off in the brightest classes.
    assert (np.diff(table[1], axis=0) < 0.005).all()
    assert (np.diff(table[2:-1], axis=1) < 0).all()
