"""`forecast` on imperfect hardware, and with users' preferences."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support import BATTERY, START, make_node, synthetic_trace

from joulewise import Trace
from joulewise.compiler.study import prepare, try_kind
from joulewise.node.file import spec_of
from joulewise.node.light import build_light
from joulewise.policies.calendar import has_work_weeks
from joulewise.policies.forecast.compress import compress
from joulewise.policies.forecast.episodes import make_episodes
from joulewise.policies.forecast.refine import Trainer
from joulewise.policies.lookup import Axis, LookupPolicy, Term, cycle_axis, level_axis, tables_kernel
from joulewise.simulate.loop import OracleController, run_loop
from joulewise.simulate.score import score_run, steady_spend
from joulewise.simulate.stress import on_a_fast_clock, stress
from joulewise.simulate.utility import weekday
from joulewise.targets.host import HostController
from joulewise_codegen.emit import emit

SMALL = {"storage.capacitance": "0.25 F"}
ROUGH = SMALL | {"storage.tolerance": 0.2, "gauge.noise": "5 mV", "gauge.step": "4 mV", "clock.drift": 0.01}


def fitted(overrides, trace=None, kind="forecast"):
    return try_kind(prepare(make_node(overrides), trace or synthetic_trace(60)), kind)


@cache
def rough():
    return fitted(ROUGH)


def share(candidate, light, **options):
    problem = candidate.study.problem
    run = run_loop(problem.plant, light, candidate.controller, **options)
    return score_run(problem.plant, problem.utility, light, run, light.measured).share


def office_trace(days):
    trace = synthetic_trace(days)
    return replace(trace, values=trace.values * np.where(weekday(trace.edges[:-1].astype(int)) >= 5, 0.1, 1.3))


def test_no_declared_fault_overdraws_or_costs_much():
    candidate = rough()
    study = candidate.study
    scores = stress(study.problem.plant, study.problem.utility, study.light, study.held_out, candidate.controller)
    del scores["costly_task"]  # not declared
    assert len(scores) == 8
    for name, score in scores.items():
        assert (score.overdraws, score.brownouts) == (0, 0), name
        assert score.share > candidate.score.share - 0.06, name


@pytest.mark.parametrize("hour", [0, 7, 13, 19])
def test_the_time_of_day_is_recovered_whenever_the_node_starts(hour):
    light = build_light(spec_of(rough().study.node), synthetic_trace(60, seed=3))
    light = replace(light, harvest=light.harvest[hour:], measured=light.measured[hour:], start=START + 3600 * hour)
    assert share(rough(), light, timed=False) > share(fitted(ROUGH, kind="linear"), light) + 0.15


def test_a_clock_that_was_set_to_the_wrong_zone_is_overruled():
    candidate = fitted(SMALL)
    problem, light = candidate.study.problem, candidate.study.light
    later = np.arange(len(light.harvest)) >= 24 * 12
    runs = (run_loop(problem.plant, replace(light, start=START + 3600 * off), candidate.controller) for off in (0, 8))
    right, wrong = (steady_spend(problem.plant, problem.utility, run, later) for run in runs)
    assert wrong > 0.97 * right


@pytest.mark.parametrize(("brightness", "is_kept"), [(0.03, True), (0.4, False)])
def test_only_real_light_overrules_a_clock(brightness, is_kept):
    """The rate is five times as high while the clock is believed, and the light comes at night."""
    problem = prepare(make_node({"storage.capacitance": "8 F", "load.sleep": "0 uW"}), synthetic_trace(30)).problem
    terms = (
        Term("plan", (level_axis(2),), np.full(2, -4.0), "always"),
        Term("yearly", (cycle_axis("day", 2),), np.ones(2), "dated"),
    )
    policy = LookupPolicy(problem, terms, "day", {"slow": 7}, peak=13 / 24)
    light = replace(problem.light, harvest=np.roll(problem.light.harvest, 12) * brightness)
    for controller in (HostController(emit(problem.program(policy.rule()))), policy.start):
        spend = run_loop(problem.plant, light, controller).spend
        assert spend[-48:].mean() / spend[:48].mean() == pytest.approx(1 if is_kept else 0.19, abs=0.05)


@pytest.mark.parametrize("drift", [-0.08, 0.08])
def test_a_timer_that_is_far_off_is_trimmed(drift):
    """The policy spends by phase alone, so the hour of its daily peak shows what it takes the time to be."""
    problem = prepare(make_node({"clock.drift": 0.1, "storage.capacitance": "6 F"}), synthetic_trace(90)).problem
    octaves = np.log2(1 + 0.8 * np.cos(2 * np.pi * (np.arange(24) - 18) / 24))
    terms = (
        Term("plan", (cycle_axis("day", 24),), octaves, "timed"),
        Term("no_phase", (level_axis(2),), np.array([-1.5, 0.7]), "always"),
    )
    policy = LookupPolicy(problem, terms, "day", {"slow": 7}, peak=13.5 / 24 - 0.5 / 24)
    light, _ = on_a_fast_clock(problem.light, problem.light.measured, drift)
    hours = np.arange(len(light.harvest)) * (1 - drift)
    for controller in (HostController(emit(problem.program(policy.rule()))), policy.start):
        spend = run_loop(problem.plant, light, controller, timed=False).spend
        peak = np.angle(spend[-600:] @ np.exp(2j * np.pi * hours[-600:] / 24)) / (2 * np.pi) * 24 % 24
        assert peak == pytest.approx(18, abs=1)


def test_darker_and_brighter_light_cost_little_against_retraining():
    trace, trained = synthetic_trace(60), fitted(SMALL)
    test = build_light(spec_of(trained.study.node), synthetic_trace(60, seed=9))
    for factor in (0.5, 2):
        retrained = fitted(SMALL, replace(trace, values=trace.values * factor))
        problem = retrained.study.problem
        runs = (run_loop(problem.plant, test.scaled(factor), one.controller) for one in (trained, retrained))
        ours, best = (steady_spend(problem.plant, problem.utility, run) for run in runs)
        assert ours > 0.95 * best


def test_it_saves_for_the_weekend():
    candidate = fitted({"storage.capacitance": "2 F"}, office_trace(84))
    study = candidate.study
    assert has_work_weeks(study.light)
    assert not has_work_weeks(rough().study.light)
    midnights = candidate.run.level[: 84 * 24 : 24].reshape(12, 7).mean(axis=0)
    assert midnights.argmax() == 5
    assert share(candidate, study.light) > share(candidate, replace(study.light, start=START + 3 * 86400)) + 0.02


def test_it_saves_for_the_winter():
    days = np.arange(5 * 365)
    power = (
        1.2e-6 * (1 - 0.8 * np.cos(2 * np.pi * days / 365.25)) * np.random.default_rng(0).uniform(0.4, 1.6, len(days))
    )
    trace = Trace(946_684_800 + 86400.0 * np.arange(len(days) + 1), power, "power")
    node = {"slot": "1 day", "storage.capacitance": "1.5 F", "load.sleep": "0 W"}
    assert fitted(node, trace).score.share > max(fitted(node, trace, "linear").score.share + 0.04, 0.96)


def test_a_flat_battery_curve_is_filtered_and_safe():
    curve = [[0, "2.8 V"], [0.1, "3.25 V"], [0.9, "3.33 V"], [1, "3.5 V"]]
    candidate = fitted({"storage": BATTERY | {"curve": curve, "capacity": "2 mAh"}, "gauge.noise": "5 mV"})
    assert candidate.program.frame.filter_shift > 0
    assert (candidate.run.brownouts, candidate.score.share > 0.96) == (0, True)


def test_telling_it_the_real_runs_corrects_its_idea_of_the_light():
    controller, answers = fitted({}).controller, {}
    for ran in (None, 0):
        controller.init(START)
        for _ in range(24 * 7):
            answers[ran] = controller.step(3000)
            if ran is not None:
                controller.ran(ran)
    # A level that holds while nothing runs means darkness.
    assert answers[0] < 0.7 * answers[None]


def test_weighted_hours_get_more_runs_and_the_optimum_knows_it():
    candidate = fitted({"policy.weights": [{"hours": [22, 4], "weight": 3.0}]})
    by_hour = candidate.run.spend.reshape(-1, 24).mean(axis=0)
    assert by_hour[[23, 0, 1, 2]].mean() > 2 * by_hour[8:18].mean()
    assert 0.9 < candidate.score.share <= 1


def test_weights_combine_by_hour_weekday_and_month():
    rules = [{"weekdays": ["mon"], "hours": [8, 9], "weight": 2.0}, {"months": [3], "weight": 5.0}]
    utility = prepare(make_node({"policy.weights": rules}), synthetic_trace()).problem.utility
    hours = np.array([0, 8, 9, 24 + 8, 28 * 24 + 8, 28 * 24 + 9])
    assert utility.weight_at(START + 3600 * hours).tolist() == [5, 10, 5, 5, 2, 1]


def test_a_cost_of_change_smooths_the_rate():
    free, costly = fitted(SMALL), fitted(SMALL | {"policy.change_cost": 10.0})
    assert costly.score.roughness < 0.7 * free.score.roughness
    plant, utility = costly.study.problem.plant, costly.study.problem.utility
    assert steady_spend(plant, utility, costly.run) > steady_spend(plant, utility, free.run)


@pytest.mark.parametrize(
    "overrides",
    [{}, {"policy.change_cost": 2.0, "storage.wiring": "direct", "harvester.v_oc": "4 V"}, {"load.task": "0.3 mC"}],
)
def test_the_gradient_equals_finite_differences(overrides):
    problem = prepare(make_node(overrides | {"storage.capacitance": "3 F"}), synthetic_trace(60)).problem
    light = problem.light.first(600)
    time, charge = cycle_axis("day", 4), level_axis(4)
    octaves = np.array([-3, -0.6, 0.2, 1.0]) + np.random.default_rng(0).normal(0, 0.2, (4, 4))
    trainer, native = Trainer(problem), tables_kernel()
    # The last steps weigh nothing, which also makes the charge that is left worthless.
    weights = np.r_[np.ones(500), np.zeros(100)]

    def policy(values):
        return LookupPolicy(problem, (Term("plan", (time, charge), values, "timed"),), "day")

    def total(values):
        decide = policy(values).start(light.start)
        run = run_loop(problem.plant, light, OracleController(lambda level, slot: decide(level)))
        return problem.utility.total(run.spend, weights) / (
            problem.utility.slope(problem.usual_spend) * problem.usual_spend
        )

    harvest, errors, gradient = light.harvest / problem.usual_spend, np.zeros(600), np.zeros(16)
    celsius = light.temperatures
    phases = policy(octaves).phases(light.start)
    episode = native.struct(
        "episode_t",
        harvest=harvest,
        weight=weights,
        error=errors,
        brightness=1,
        celsius=celsius,
        **trainer._nodes[0][1],
        initial=0.5,
        phases=phases,
        timed=1,
    )
    trainer._world.steps, kept = 600, policy(octaves).native()
    native.learn(kept[0], trainer._world, episode, 1, trainer._records, gradient, native.ffi.NULL)
    nudges = 1e-5 * np.eye(16).reshape(16, 4, 4)
    differences = np.array([(total(octaves + nudge) - total(octaves - nudge)) / 2e-5 for nudge in nudges])
    assert gradient == pytest.approx(differences, abs=0.03 * np.abs(differences).max())


def test_episodes_keep_the_mean_and_the_night():
    problem = rough().study.problem
    episodes = make_episodes(replace(problem, plant=replace(problem.plant, drift=0)), np.random.default_rng(0))
    hours = (episodes.starts[:, None] // 3600 + np.arange(episodes.harvest.shape[1])) % 24
    assert episodes.harvest.mean() * problem.usual_spend == pytest.approx(problem.light.mean, rel=0.1)
    assert episodes.harvest[hours == 0].max() < 1e-9


def test_compression_drops_the_knots_that_a_line_replaces():
    axis = Axis("level", "level", np.linspace(0, 1, 9))
    kinked = Term("plan", (axis,), np.abs(axis.knots - 0.25))
    unused = Term("trend", (axis,), np.zeros(9))
    policy = LookupPolicy(rough().study.problem, (kinked, unused), "day")
    (term,) = compress(policy, [np.ones(9) / 9] * 2, budget=9).terms
    assert term.axes[0].knots.tolist() == [0, 0.25, 1]
