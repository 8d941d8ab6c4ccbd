"""Nodes at the edges of what a node file allows."""

import subprocess
from dataclasses import replace

import numpy as np
import pytest
from support import BATTERY, make_node, need_tool, synthetic_trace

from joulewise.compiler.choice import best_candidates
from joulewise.compiler.study import prepare
from joulewise.native.compiler import STRICT, write_files

BIG = {"storage.capacitance": "60 F"}
# Overrides, the days of light, and the least share of the optimum.
CASES = {
    "three days": ({}, 3, 0.9),
    "five-second slots": ({"slot": "5 s", "load.task": "10 uJ"}, 4, 0.85),
    "slots that do not divide a day": ({"slot": "7 min"}, 20, 0.9),
    "half-day slots": ({"slot": "12 h", "storage.capacitance": "3 F"}, 60, 0.9),
    "eighteen-hour slots": ({"slot": "18 h", "storage.capacitance": "3 F"}, 60, 0.9),
    "weekly slots": ({"slot": "7 days"} | BIG, 200, 0.9),
    "a store of three runs": ({"load.task": "0.7 J"}, 40, 0.5),
    "a store of minutes": (
        {"slot": "1 min", "storage.capacitance": "4 mF", "load.task": "0.1 mJ", "load.sleep": "0 W"},
        8,
        0.9,
    ),
    "a battery for years": (
        {"storage": BATTERY | {"capacity": "500 mAh", "self_discharge": "0 %/day"}, "gauge.noise": "3 mV"},
        30,
        0.9,
    ),
    "a run a week": ({"load.task": "15 J"} | BIG, 300, 0.6),
    "more runs than a slot can count": ({"load.task": "0.5 uJ"}, 20, 0.9),
    "far more light than the top rate": ({"load.max_rate": "1 / hour"}, 20, 0.99),
    "a fixed rate": ({"load.min_rate": "30 / hour", "load.max_rate": "30 / hour"}, 20, 0.99),
    "the fairest utility": ({"policy.utility": "alpha-fair", "policy.alpha": 8}, 30, 0.6),
    "a dear change": ({"policy.change_cost": 100.0}, 30, 0.8),
    "a timer half off": ({"clock.drift": 0.5}, 30, 0.8),
}


@pytest.mark.parametrize("case", CASES)
def test_auto_is_safe_and_good(case, tmp_path):
    overrides, days, least = CASES[case]
    node = make_node({"policy.kind": "auto", "policy.effort": 0.1} | overrides)
    ranked = best_candidates(prepare(node, synthetic_trace(days)))
    assert len(ranked) == 5
    assert [candidate.run.overdraws for candidate in ranked] == [0] * 5
    assert least < ranked[0].score.share < 1.01
    assert next(one for one in ranked if one.kind == "forecast").score.share > 0.9 * least
    for candidate in ranked:
        write_files(candidate.sources.files(), tmp_path)
        for compiler in ([need_tool("gcc")], [need_tool("avr-gcc"), "-mmcu=atmega128"]):
            assert subprocess.run([*compiler, *STRICT, "-fsyntax-only", "node.c"], cwd=tmp_path).returncode == 0


def test_constant_light_gives_a_constant_rate():
    trace = synthetic_trace(20)
    best = best_candidates(prepare(make_node({"policy.kind": "auto"}), replace(trace, values=np.full(480, 28e-6))))[0]
    error = best.run.spend[-100:] / 0.099 - 1
    # Its training days change their brightness at midnight, so it is a little wary then.
    assert np.abs(error).max() < 0.06
    assert np.sqrt(np.mean(error**2)) < 0.02
