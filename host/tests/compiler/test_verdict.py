"""The verdict answers the builder's question, and each way in which one once misled has a test."""

import json
import os
import re
import subprocess
import tomllib
from dataclasses import replace
from html import escape

import numpy as np
import pytest
from real_support import LIPO, frosty_trace, real_node
from support import BATTERY, START, cli, make_node, need_tool, synthetic_trace, write_node

from joulewise import Trace, compile_node, read_trace, simulate_node
from joulewise.policies.curve import CurvePolicy
from joulewise.policies.kinds import AUTO_KINDS, FITTERS
from joulewise.policies.problem import Fit
from joulewise.simulate.delivery import longest_silence

QUICK = {"policy.kind": "threshold", "policy.effort": 0.1}
# A small panel at Sand Point, Alaska, which has a tenth of its summer light in December.
ALASKA = {
    "trace": {"sample": "sand-point"},
    "harvester": {"area": "3 cm2", "efficiency": 0.15},
    "storage.capacitance": "300 F",
    "load": {"sleep": "40 uW", "task": "10 J", "interval": "1 h"},
    **QUICK,
}


def by_day(runs_an_hour):
    """Even light that pays for this many runs of 1 mJ an hour, day by day."""
    watts = np.repeat(runs_an_hour, 24) * 1e-3 / 3600
    return Trace(START + 3600.0 * np.arange(len(watts) + 1), watts, "power")


def changes_in(advice):
    """The node file's lines in a piece of advice, as overrides."""
    tables = {"area": "harvester", "power": "harvester", "sleep": "load", "interval": "load", "thermometer": "gauge"}
    lines = tomllib.loads(re.search(r"\((.*)\)", advice)[1].replace(", ", "\n"))
    return {f"{tables.get(key, 'storage')}.{key}": value for key, value in lines.items()}


def test_the_figures_of_a_run_that_can_be_counted_by_hand():
    # From 4 March: 60 days that pay for all 10 runs an hour, but for 10 to 14 April, which are dark. The store of
    # 0.487 J carries 48.7 h of them, which leaves 71 h of silence, and an hour for the store to recover.
    light = [100] * 60
    light[37:42] = [0] * 5
    node = {"storage.capacitance": "0.12 F", "load.sleep": "0 W", "load.interval": "6 min"}
    compiled = compile_node(make_node(node | {"load.longest_interval": "6 min"}), trace=by_day(light))
    delivery = compiled.delivery
    assert delivery.delivered == pytest.approx(1 - (120 - 48.7 + 1) / 1440, abs=1e-3)
    assert delivery.worst_month_rate * 360 == pytest.approx(1 - 72.3 / 720, abs=2e-3)
    assert (delivery.worst_month, delivery.worst_day_rate) == (START + 28 * 86_400, 0)
    assert delivery.longest_silence_s / 3600 == pytest.approx(72.3, abs=0.3)
    assert delivery.autonomy_s / 3600 == pytest.approx(48.72)
    assert compiled.verdict.startswith("No: the node makes 94.9 % of its wanted runs, one every 6 min, over 60 days.")
    assert "In April it runs every 6.67 min" in compiled.verdict


@pytest.mark.parametrize(
    ("runs", "slots"), [([4, 4], 0.25), ([2, 0, 0, 1], 2.5), ([0, 0, 0, 4], 3), ([1, 0, 0], 3), ([0, 0], 2)]
)
def test_the_longest_silence(runs, slots):
    assert longest_silence(np.array(runs)) == slots


def test_a_dark_winter_is_not_hidden_behind_the_share_and_each_cure_works():
    node = make_node(ALASKA)
    compiled = compile_node(node)
    summary = compiled.summary()
    assert compiled.score.share > 0.8
    assert re.match(r"No: .* In (December|January) it runs every \d\.\d+ h", compiled.verdict)
    assert summary["limits"] == ["cell"]
    assert len(summary["advice"]) == 2
    for advice in summary["advice"]:
        assert advice in compiled.warnings[0]
        cured = compile_node(node.replace(changes_in(advice)))
        assert cured.verdict.startswith("Yes"), advice
    area = float(changes_in(summary["advice"][0])["harvester.area"].split()[0])
    assert compile_node(node.replace({"harvester.area": f"{0.6 * area} cm2"})).verdict.startswith("No")


def test_a_node_that_sleeps_its_store_away_is_never_told_that_a_smaller_cell_would_do():
    load = {"sleep": "2.5 mW", "task": "0.01 J", "max_rate": "1 / hour"}
    compiled = compile_node(make_node(ALASKA | {"load": load, "harvester.area": "6 cm2"}))
    summary = compiled.summary()
    assert compiled.score.wasted > 0.5
    assert compiled.score.brownouts > 0
    assert "smaller cell" not in json.dumps(summary)
    assert "sleep" in summary["limits"]
    assert compiled.reserve == 0


def test_a_smaller_cell_is_proposed_only_where_it_was_tried():
    node = make_node(ALASKA | {"harvester.area": "100 cm2"})
    (note,) = (note for note in compile_node(node).summary()["notes"] if "smaller cell" in note)
    assert compile_node(node.replace(changes_in(note))).verdict.startswith("Yes")


@pytest.mark.parametrize(
    ("limit", "overrides", "mean_w"),
    [
        ("frost", {"storage.capacity": "30 mAh", "storage.resistance": "0.1 ohm"}, 2e-2),
        ("sag", {"storage.resistance": "2.5 ohm", "storage.charge_temperature": ["-40 C", "60 C"]}, 2e-2),
        ("leakage", {"storage.leakage": "1.2 mA", "storage.leakage_halving": 1, "trace.temperature": "25 C"}, 3e-3),
    ],
)
def test_the_limit_is_named(limit, overrides, mean_w):
    node = real_node(LIPO, overrides | QUICK | {"load.interval": "3 min"})
    assert limit in compile_node(node, trace=frosty_trace(60, mean_w)).summary()["limits"]


def test_a_node_with_no_task_is_judged_by_its_time_down():
    node = real_node(LIPO, {"load": {"sleep": "1 mA"}, "storage.v_restart": "3.7 V"})
    compiled = compile_node(node, trace=frosty_trace(60, 2e-2))
    assert "No: the node does not stay up" in compiled.verdict
    assert compiled.delivery.delivered is None
    assert 86_400 < compiled.delivery.down_s < 3 * 86_400
    assert "frost" in compiled.summary()["limits"]


@pytest.mark.parametrize("wanted", [{}, {"load.max_rate": "1 / second"}])
def test_no_work_is_counted_that_the_starting_charge_paid_for(monkeypatch, wanted):
    def too_eager(problem):
        return Fit(CurvePolicy(problem, np.array([0, problem.plant.capacity]), np.array([0, 1.0])), 0.0, "given")

    # The battery keeps 90 of the 100 runs an hour, and sleep takes 1.8. Half full, this policy would make 500.
    monkeypatch.setitem(FITTERS, "linear", too_eager)
    node = make_node(wanted | {"storage": BATTERY | {"capacity": "100 mAh", "self_discharge": "0 %/month"}})
    compiled = compile_node(node, trace=by_day([100] * 30))
    simulated = simulate_node(compiled, by_day([100] * 30))
    for rate in (compiled.score.steady_rate, compiled.delivery.overall_rate, simulated.score.mean_rate):
        assert 87 < 3600 * rate < 89.2
    assert any("starting charge" in note for note in simulated.notes)


def test_the_share_is_never_over_one():
    wired = {"harvester.v_oc": "6 V", "storage.wiring": "direct", "storage.leakage": "1 uA", "load.max_rate": "1 / min"}
    compiled = compile_node(make_node(wired | QUICK), trace=synthetic_trace(40, mean_w=60e-6))
    assert all(0.5 < score.share <= 1 for score in (compiled.score, *compiled.stress.values()))


def test_a_winner_by_luck_is_corrected(monkeypatch):
    # The held-out days are the last eight. The slower rate lasts through their dark end, and so wins on that half.
    for kind, runs in zip(AUTO_KINDS, (60, 24, 1, 1, 1), strict=True):

        def constant(problem, runs=runs):
            return Fit(CurvePolicy(problem, np.array([0, problem.plant.capacity]), np.full(2, runs * 1e-3)), 0.0, "")

        monkeypatch.setitem(FITTERS, kind, constant)
    trace = by_day([200] * 31 + [0] * 3 + [200])
    chosen = compile_node(make_node({"policy.kind": "auto"}), trace=trace)
    alone = compile_node(make_node({"policy.kind": chosen.kind}), trace=trace)
    assert 0.3 * alone.score.share < chosen.score.share < 0.95 * alone.score.share
    assert any("chosen on the days that it is scored on" in note for note in chosen.summary()["notes"])


def july():
    year = read_trace("sand-point")
    days = slice(181 * 24, 212 * 24)
    return Trace(year.edges[days.start : days.stop + 1], year.values[days], "irradiance")


def test_a_summer_log_says_nothing_of_winter():
    compiled = compile_node(make_node(ALASKA), trace=july())
    assert compiled.verdict.startswith("For this season only")
    assert any("dark season" in warning for warning in compiled.warnings)
    assert "smaller cell" not in json.dumps(compiled.summary())


def test_with_a_place_the_missing_winter_is_estimated_and_leads_the_verdict():
    place = {"trace": {"path": "july.csv", "latitude": 55.3, "longitude": -160.5}}
    compiled = compile_node(make_node(ALASKA | place), trace=july())
    estimated = compiled.summary()["estimated_years"]
    whole_year = compile_node(make_node(ALASKA)).delivery
    assert re.match("Judged on estimated years: No.* Judged on the trace alone: Yes", compiled.verdict)
    assert estimated["delivered"] == pytest.approx(whole_year.delivered, abs=0.1)
    assert estimated["advice"]


def test_daily_means_do_not_shine_all_night():
    year = read_trace("sand-point")
    daily = Trace(year.edges[::24], year.values.reshape(-1, 24).mean(axis=1), "irradiance")
    node = make_node(ALASKA | {"harvester.area": "30 cm2", "storage.capacitance": "7 F"})
    hourly, spread = (compile_node(node, trace=trace).delivery.delivered for trace in (year, daily))
    assert spread == pytest.approx(hourly, abs=0.08)
    assert spread < 0.7


def test_both_commands_open_with_the_verdict_and_give_its_keys(tmp_path):
    node = write_node(tmp_path, {"load.interval": "2 min"})
    printed = cli("compile", node, "-o", tmp_path / "out").out
    assert printed.startswith("Yes: the node makes")
    assert printed.index("Worst month") < printed.index("Share of the optimum")
    compiled = cli("compile", node, "-o", tmp_path / "out", "--json").json
    simulated = cli("simulate", tmp_path / "out", "--trace", tmp_path / "light.csv", "--json").json
    for key in ("verdict", "delivered", "worst_month_rate", "worst_day_rate", "longest_silence_s", "autonomy_s"):
        assert simulated[key] == compiled[key] != 0
    assert cli("compile", write_node(tmp_path), "-o", tmp_path / "out", "--json").json["delivered"] is None


def test_the_report_names_the_place_and_fits_a_phone_and_a_desk(tmp_path):
    browser = need_tool("chromium")
    compile_node(make_node(ALASKA), tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert re.search("<h1>node, at Sand Point", page, re.IGNORECASE)
    assert "<td>Dec</td>" in page
    frames = "".join(
        f'<iframe style="width: {width}px; height: 9000px" srcdoc="{escape(page)}"></iframe>' for width in (360, 1280)
    )
    script = """onload = () => document.body.textContent = JSON.stringify([...document.querySelectorAll("iframe")].map(
        ({contentDocument: page}) => [page.documentElement.scrollWidth, page.images[0].width,
            parseFloat(getComputedStyle(page.querySelector("td")).fontSize)]))"""
    (tmp_path / "widths.html").write_text(f"<body>{frames}<script>{script}</script>")
    quiet = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-sync"]
    quiet += ["--disable-component-update", *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)]
    command = [browser, "--headless", *quiet, f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom"]
    shown = subprocess.run([*command, tmp_path / "widths.html"], capture_output=True, text=True, timeout=120).stdout
    phone, desk = json.loads(re.search(r"\[\[.*\]\]", shown)[0])
    assert (phone[0], desk[0]) == (360, 1280)
    assert min(phone[1], desk[1]) > 600
    assert min(phone[2], desk[2]) >= 13


def test_a_node_that_is_safe_only_with_typical_parts_is_told_so():
    node = real_node(LIPO, {"load": {"sleep": "0.55 mA", "tolerance": 0.3}})
    compiled = compile_node(node, trace=frosty_trace(60, 2e-2))
    assert compiled.score.brownouts == 0 < compiled.stress["worst_parts"].brownouts
    assert any("for typical parts" in note for note in compiled.summary()["notes"])


@pytest.mark.parametrize(("interval", "days"), [("12 h", 20), ("1 day", 20), ("3 days", 100), ("7 days", 365)])
def test_runs_that_are_days_apart_and_never_late_are_all_that_was_wanted(interval, days):
    compiled = compile_node(make_node({"load.interval": interval}), trace=synthetic_trace(days))
    assert compiled.delivery.delivered == 1
    assert "Yes: the node makes all of its wanted runs" in compiled.verdict


def test_two_runs_that_are_missed_are_not_excused():
    trace = synthetic_trace(40)
    dark = np.where(np.isin(np.arange(len(trace.values)) // 24, range(10, 15)), 0, trace.values)
    node = make_node({"load.interval": "1 day", "load.task": "1 J", "load.sleep": "0 W"})
    compiled = compile_node(node, trace=replace(trace, values=dark))
    assert 0.85 <= compiled.delivery.delivered <= 0.93
    assert "No: " in compiled.verdict
