"""The adaptive method: its emitted C, packet by packet, and the clairvoyant's bound."""

import re
import subprocess
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from network_support import PLACES, light_table, nodes, write_network
from simulators import need_simulators
from support import cli, need_tool

from joulewise import CheckError, InputError
from joulewise.base.types import no_progress
from joulewise.native.compiler import STRICT, write_files
from joulewise.network import bound, common_rate, load_network, plan_network
from joulewise.network.adaptive import tune
from joulewise.network.adaptive.host import HostRouter
from joulewise.network.adaptive.lower import Lowering, Settings
from joulewise.network.graph import Graph, links_in_range
from joulewise.network.schema import spec_of
from joulewise.network.strategies import Strategies
from joulewise.network.survey import survey
from joulewise_codegen.adaptive import emit_adaptive

ADAPTIVE = {"plan.method": "adaptive", "plan.round": "10 min"}
STEADY = light_table() * 0 + 50
# Six nodes in a ring through the sink, so that the way round a dead one leads away from the sink.
RING = ["sink", "a1", "a2", "a3", "b3", "b2", "b1", "sink"]
# The same nodes in a line between two sinks. The relay beside the north one has three times the other's light.
LINE = ["south", *RING[1:-1], "north"]
LINE_LIGHT = STEADY * [{"a1": 1, "b1": 3}.get(name, 10) for name in STEADY]
# Any state, beacon, header, voltage and time. No round may hand out more sends than a full store pays for.
ABUSE = """
#include <stdlib.h>
#include "net.h"
static void scramble(void *memory, size_t size) {
    for (size_t i = 0; i < size; i++) ((unsigned char *)memory)[i] = (unsigned char)(rand() % 3 ? rand() : 0);
}
int main(void) {
    net_state_t state;
    net_round_t round;
    uint8_t header[NET_HEADER_BYTES];
    long most = 0;
    for (long step = 0; step < 3000; step++) {
        long sends = 0;
        if (step % 4 == 0) scramble(&state, sizeof state);
        net_round(&state, (uint16_t)(rand() % 2 ? 2000 + rand() % 1700 : rand()), 0xF0000000u, &round);
        for (int index = 0; index < 10; index++) {
            scramble(round.beacon + 2, NET_BEACON_BYTES - 2);
            net_hear(&state, (uint16_t)index, round.beacon);
            net_listens(&state, (uint16_t)rand());
        }
        scramble(header, sizeof header);
        net_receive(&state, header);
        for (; net_next_hop(&state) != NET_NO_HOP; sends++) net_sent(&state, step % 2 || rand() % 2);
        most = sends > most ? sends : most;
    }
    return !(4000 < most && most <= 2.03 / 0.4e-3);
}
"""


class Bench:
    """A network with fixed settings, whose light can be changed hour by hour."""

    def __init__(self, folder, overrides=None, light=STEADY, **settings):
        self.survey = survey(load_network(write_network(folder, overrides, light)), {}, no_progress)
        self.lowering = Lowering(self.survey, Strategies(self.survey).routing("joint"))
        self.plan = self.lowering.plan(Settings(**settings))
        self.files = emit_adaptive(self.plan)
        self.place = {name: place for place, name in enumerate(self.survey.sites.names)}

    def run(self, *, dead=(), gain=1.0, counted=slice(None), files=None):
        """`dead` lists nodes and the hours in which their stores are shorted."""
        days = self.survey.whole
        harvest = days.harvest.reshape(-1, len(days.capacity)) * gain
        for name, hours in dead:
            harvest[hours, self.place[name]] = -1e3
        segment = np.full(len(harvest), -1)
        segment[counted] = 0
        days = replace(days, harvest=harvest.reshape(days.harvest.shape))
        return HostRouter(self.plan, files or self.files).run(self.lowering, days, segment)

    def never_learning(self):
        """Its files, with a router that always counts on the training days' light."""
        router = self.files["net.c"].replace("spare >= NEARLY_FULL", "spare > NET_FULL")
        assert router != self.files["net.c"]
        return self.files | {"net.c": router}

    def carried(self, run, source, target):
        graph = self.survey.sites.graph
        return run.carried[0, (graph.source == self.place[source]) & (graph.target == self.place[target])].item()


def linked(path, delivery=1.0):
    links = [{"ends": list(ends), "delivery": delivery} for ends in pairwise(path)]
    return {"node": None, "layout": None, "link": links}


def between_two_sinks():
    return linked(LINE) | {"sink": [{"name": "south"}, {"name": "north"}], "storage.capacitance": "2 F"}


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    return Bench(tmp_path_factory.mktemp("line"), between_two_sinks(), LINE_LIGHT, lead=0.125, scarcity=0)


@pytest.fixture(scope="module")
def ring(tmp_path_factory):
    return Bench(tmp_path_factory.mktemp("ring"), linked(RING, 0.8))


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    return Bench(tmp_path_factory.mktemp("grid"), {"gauge.noise": "5 mV", "gauge.step": "10 mV"}, light_table())


def test_a_chain_under_steady_light_has_the_rate_worked_by_hand(tmp_path):
    network = write_network(tmp_path, ADAPTIVE | linked(["a2", "a1", "sink"], 0.8), STEADY)
    plan = plan_network(network, compare=False)
    # For each sample of both nodes, a1 senses, receives, and sends twice. Each round it hears one beacon and sends one.
    joules = 0.2e-3 + 0.5e-3 + 2 * 0.4e-3 / 0.8
    daily = 49e-6 * 86_400
    assert plan.outcome.delivered_per_day == pytest.approx((daily - 144 * 0.9e-3) / joules, rel=0.02)
    assert plan.adaptation.clairvoyant_per_day == pytest.approx(daily / joules, rel=0.01)
    assert plan.outcome.worst_hour == pytest.approx(plan.outcome.delivered_per_day / 24, rel=0.25)
    assert plan.segments[0].next_hops == {"a2": {"a1": 1}, "a1": {"sink": 1}}
    assert plan.bottlenecks[0].node == "a1"


def test_every_joule_is_accounted_for(ring):
    hours = slice(48, 200)
    run = ring.run(counted=hours)
    first = ring.place["a1"]
    assert run.level[hours, first].max() < 0.99 * ring.survey.whole.capacity[first]
    spent = (run.own + run.relayed + run.control)[first]
    assert spent == pytest.approx(49e-6 * 3600 * 152 + run.level[48, first] - run.level[200, first], rel=1e-6)
    assert run.control[first] == pytest.approx(152 * 6 * 0.9e-3, rel=0.1)


def test_a_dead_relay_is_routed_around_and_taken_back(ring):
    dead = [("a1", slice(48, 96))]
    others = [place for name, place in ring.place.items() if name not in ("a1", "sink")]
    during = ring.run(dead=dead, counted=slice(50, 96))
    assert ring.carried(during, "a2", "a1") == 0
    assert ring.carried(during, "a2", "a3") == pytest.approx(during.sampled[50:96, ring.place["a2"]].sum(), rel=0.01)
    assert during.delivered[50:96, others].min() > 10
    assert during.delivered[48:96].sum() > 0.99 * during.sampled[48:96].sum()
    assert (during.lowest[:, others] > 0).all()
    after = ring.run(dead=dead, counted=slice(120, None))
    assert ring.carried(after, "a2", "a1") > 20 * ring.carried(after, "a2", "a3")


def test_no_packet_loops_as_nodes_die_and_beacons_are_lost(tmp_path):
    bench = Bench(tmp_path, {"layout.delivery": 0.5})
    rng = np.random.default_rng(0)
    dead = [(rng.choice(list(PLACES)), slice(hour, hour + 2)) for hour in rng.integers(0, 250, 60)]
    run = bench.run(dead=dead)  # which refuses any loop
    assert 0.97 * run.sampled.sum() < run.delivered.sum() < run.sampled.sum()
    careless = (
        bench.files["net.c"]
        .replace("neighbour->stamp > state->stamp", "1")
        .replace(".stamp > stamp", ".stamp + 1u > stamp * 0u")
    )
    with pytest.raises(CheckError, match="went round a loop"):
        bench.run(dead=dead, files=bench.files | {"net.c": careless})


def test_far_darker_days_slow_the_network_and_empty_no_store(grid):
    usual = grid.run()
    gain = np.ones((len(usual.sampled), 1))
    gain[100:200] = 0.1
    dark = grid.run(gain=gain)
    assert dark.lowest.min() > 0
    assert 0.01 < dark.delivered[130:200].sum() / usual.delivered[130:200].sum() < 0.1
    assert dark.delivered[230:].sum() == pytest.approx(usual.delivered[230:].sum(), rel=0.1)


def test_a_relay_learns_of_a_brighter_season_and_forgets_it(tmp_path):
    bench = Bench(tmp_path, linked(["a2", "a1", "sink"]), light_table(40) * 0 + 50)
    gain = np.where(np.arange(24 * len(bench.survey.whole)) < 12 * 24, 5.0, 1.0)[:, None]
    learning, fixed = (bench.run(gain=gain, files=files) for files in (None, bench.never_learning()))
    # For each sample of both nodes, a1 senses, receives, and sends twice. Beacons take 1.5 uW, and sleep 1.
    hourly = (250e-6 - 2.5e-6) * 3600 / (0.2e-3 + 0.5e-3 + 2 * 0.4e-3)
    assert learning.delivered[9 * 24 : 12 * 24].mean() == pytest.approx(hourly, rel=0.03)
    assert fixed.delivered[9 * 24 : 12 * 24].mean() < 0.5 * hourly
    assert learning.lowest.min() > 0
    assert learning.delivered[12 * 24 :].min() > 0
    assert learning.level[-24:].mean() == pytest.approx(fixed.level[-24:].mean(), rel=0.02)


def test_a_node_that_loses_its_light_does_not_hold_the_others_back(grid):
    gain = np.ones((24 * len(grid.survey.whole), len(PLACES)))
    gain[48:, grid.place["a2"]] = 0
    others = np.arange(len(PLACES)) != grid.place["a2"]
    assert grid.run(gain=gain).delivered[120:, others].sum() > 0.8 * grid.run().delivered[120:, others].sum()


def test_a_dim_relay_with_a_large_full_store_does_not_hold_the_rate_down(tmp_path):
    """Both relays reach every leaf, and a1 has a tenth of the light of b1."""
    pairs = [[relay, other] for relay in ("a1", "b1") for other in ("sink", "a2", "a3", "b2", "b3")]
    parts = {"node": None, "layout": None, "link": [{"ends": ends} for ends in pairs], "storage.capacitance": "100 F"}
    light = STEADY * [{"a1": 1}.get(name, 10) for name in STEADY]
    benches = (Bench(tmp_path, parts, light, scarcity=power) for power in (0, 0.5))
    by_charge, by_light = (bench.run(files=bench.never_learning()).delivered[24:72] for bench in benches)
    # The samples an hour that the light of b1 alone pays for, if it carries all four leaves.
    through_bright = 499e-6 * 3600 / (0.6e-3 + 4 * 0.9e-3)
    assert by_charge.mean(axis=0).max() < 0.5 * through_bright < through_bright < by_light.mean(axis=0).min()


def test_two_sinks_share_the_nodes_as_their_relays_can_afford(tmp_path):
    plan = plan_network(write_network(tmp_path, ADAPTIVE | between_two_sinks(), LINE_LIGHT), compare=False)
    # For each sample of all six, the two relays send six, sense two and receive four.
    best = (49e-6 + 149e-6) * 86_400 / (6 * 0.4e-3 + 2 * 0.2e-3 + 4 * 0.5e-3)
    assert plan.adaptation.clairvoyant_per_day == pytest.approx(best, rel=0.03)
    assert 0.9 * best < plan.outcome.delivered_per_day < best


def test_without_a_limit_on_its_lead_one_sink_starves_the_others_nodes(line, tmp_path):
    unlimited = Bench(tmp_path, between_two_sinks(), LINE_LIGHT, scarcity=0)
    fair, unfair = (bench.run().delivered[120:].sum(axis=0) for bench in (line, unlimited))
    assert 1 < fair.max() / fair.min() < 1.125**2
    assert unfair.min() < 0.4 * fair.min()


def test_a_node_in_dim_light_slows_neither_sink(tmp_path):
    sinks = [{"name": "south", "at": [0, 0]}, {"name": "north", "at": [0, 28]}]
    bench = Bench(tmp_path, {"sink": sinks}, lead=0.125)
    others = np.arange(len(PLACES)) != bench.place["a2"]
    gain = np.where(others, 1, 0.2)
    careless = bench.files | {"net.c": bench.files["net.c"].replace("cost < SELF_LIMITED", "cost != NO_ROUTE")}
    usual, dim, heeded = (
        run.delivered[120:, others].sum(axis=0).min()
        for run in (bench.run(), bench.run(gain=gain), bench.run(gain=gain, files=careless))
    )
    # The dim node sends less, which leaves more for the others, unless they take its rate for their sink's.
    assert heeded < usual < dim < 1.5 * usual


def test_a_nodes_word_that_it_limits_itself_changes_no_route(grid):
    unsaid = grid.files["net.c"].replace("? SELF_LIMITED : 0u", "? 0u : 0u")
    assert unsaid != grid.files["net.c"]
    np.testing.assert_array_equal(grid.run(files=grid.files | {"net.c": unsaid}).level, grid.run().level)


def test_the_tables_that_are_tuned_are_those_that_are_emitted(grid):
    counted = np.zeros(24 * len(grid.survey.whole), dtype=np.int64)
    tried = HostRouter(grid.plan).run(grid.lowering, grid.survey.whole, counted, grid.plan)
    np.testing.assert_array_equal(tried.level, grid.run().level)


@pytest.mark.parametrize("trials", [0.5, 3.5])
def test_tuning_keeps_to_its_work_but_always_makes_one_trial(grid, monkeypatch, trials):
    first = tune._Practice(grid.lowering)
    first.merit(Settings())
    measured = []
    measure = tune._Practice._measure

    def counted(practice, settings):
        measured.append(settings)
        return measure(practice, settings)

    monkeypatch.setattr(tune._Practice, "_measure", counted)
    monkeypatch.setattr(tune, "_MAX_FINAL_WORK", trials * first.work)
    tune.tune(grid.lowering)
    assert len(measured) == max(int(trials), 2)


def test_later_days_shape_nothing_and_it_beats_the_fixed_plan(tmp_path):
    light = light_table(14, weather=0.4)
    usual = plan_network(write_network(tmp_path, ADAPTIVE, light), compare=False)
    light.iloc[7 * 24 :] *= 0.4
    dim = plan_network(write_network(tmp_path, ADAPTIVE, light))
    adaptive, fixed, *_ = dim.rivals
    assert dim.sources == usual.sources
    assert adaptive.sustained == adaptive.segments > fixed.sustained
    assert adaptive.steady_per_day > fixed.steady_per_day
    for plan in (usual, dim):
        assert 0.7 < plan.outcome.delivered_per_day / plan.adaptation.clairvoyant_per_day < 1


def test_relays_sinks_and_rate_limits(tmp_path):
    sinks = [{"name": "south", "at": [0, 0]}, {"name": "north", "at": [0, 28]}]
    changes = {"sink": sinks, "node": nodes(a1={"relay": True}), "load.max_rate": "30 / hour"}
    done = cli("network", write_network(tmp_path, ADAPTIVE | changes, STEADY), "-o", tmp_path / "out", "--no-compare")
    assert re.search(
        r"5 nodes each take at least 7(19|20) samples a day, on average.*Clairvoyant bound +720.*Worst hour",
        done.out,
        re.DOTALL,
    )
    assert {path.name for path in tmp_path.glob("out/sinks/*")} == {"net_south.c", "net_north.c"}
    assert "NET_RELAY" in (tmp_path / "out/nodes/net_a1.c").read_text()


def test_what_it_cannot_run_is_refused(tmp_path):
    one_way = linked(["a2", "a1", "sink"]) | {"layout": {"one_way": True}}
    with pytest.raises(InputError, match=r"both ways.*from: a2"):
        plan_network(write_network(tmp_path, ADAPTIVE | one_way))
    with pytest.raises(InputError, match=r"Set \[load\] max_rate"):
        plan_network(write_network(tmp_path, ADAPTIVE | {"storage.capacitance": "9000 F"}, STEADY * 1e5))


def test_the_training_risk_has_two_names(tmp_path):
    for given, override in (("plan.risk", "plan.training_risk"), ("plan.training_risk", "plan.risk")):
        network = load_network(write_network(tmp_path, {given: 0.2}))
        assert spec_of(network).plan.dry_share == 0.2
        assert spec_of(network.replace({override: 0.1})).plan.dry_share == 0.1


@pytest.mark.parametrize("flows", [16_000, 300])
def test_the_bound_is_that_of_the_steady_program_or_above_it(flows, monkeypatch):
    monkeypatch.setattr(bound, "_MAX_FLOWS", flows)
    rng = np.random.default_rng(1)
    places = np.column_stack(np.divmod(np.arange(1, 16), 4)) * 6.0
    joules = rng.uniform(0.1, 0.3, 15)
    costs = {"sense": 2e-4, "tx": 4e-4, "rx": 5e-4}
    exact = common_rate(places, joules[None], sinks=[[0, 0]], range=9, seconds=[3600], capacity=1, **costs)
    source, target = links_in_range(places, np.zeros((1, 2)), 9)
    graph = Graph(np.ones(15, dtype=bool), source, target, np.ones(len(source)), **costs)
    stretch = bound.Stretch(np.tile(joules, (24, 1)), np.full(15, 0.5), np.full(15, 0.5), np.arange(0, 24, 5))
    ratio = bound.most_samples(graph, np.ones(15), [stretch], 100) / (86_400 * exact.rate)
    assert 1 - 1e-6 < ratio < (1 + 1e-6 if flows > 300 else 1.2)


def test_the_bound_knows_that_a_small_store_limits_the_night():
    alone = Graph(np.ones(1, dtype=bool), np.array([0]), np.array([1]), np.ones(1), sense=0.5e-3, tx=0.5e-3, rx=1e-3)
    surplus = np.tile(np.repeat([1.0, 0.0], [10, 14]), 3)[:, None]
    stretch = bound.Stretch(surplus, np.zeros(1), np.zeros(1), np.array([0]))
    # At most 36 samples in each of ten bright hours, and then the 100 that a full store pays for.
    assert bound.most_samples(alone, np.array([0.1]), [stretch], 0.01) == pytest.approx(3 * (360 + 100))


@pytest.mark.parametrize("seed", range(6))
def test_the_bound_is_never_under_that_of_every_hour_in_order(seed):
    rng = np.random.default_rng(seed)
    source, target = links_in_range(np.array([[0, 6], [5, 5], [2, 11], [8, 10]]), np.zeros((1, 2)), 8)
    graph = Graph(np.ones(4, dtype=bool), source, target, rng.uniform(0.7, 1, len(source)), 2e-4, 4e-4, 5e-4)
    capacity = rng.uniform(0.2, 1, 4)
    stretches = []
    for days in (2, 1):
        light = np.tile(np.arange(24) < 9, days)[:, None] * rng.uniform(0, 1, (24 * days, 4))
        stretches.append(bound.Stretch(light - 1e-3, *rng.uniform(0, 0.9, (2, 4)) * capacity, np.array([0])))
    hourly = [replace(one, starts=np.arange(len(one.surplus))) for one in stretches]
    coarse, exact = (bound.most_samples(graph, capacity, known, 0.03) for known in (stretches, hourly))
    assert exact == pytest.approx(bound._solve(graph, capacity, hourly, 0.03))
    assert 1 - 1e-6 < coarse / exact < 1.25


@pytest.mark.parametrize("target", ["avr", "msp430"])
def test_a_node_and_a_sink_on_simulated_processors(grid, line, target):
    need_simulators()
    router = HostRouter(grid.plan, grid.files)
    assert 2000 < router.check_on_target(grid.place["a2"], target) < 60_000
    assert router.check_on_target(grid.place["sink"], target) > 100
    assert HostRouter(line.plan, line.files).check_on_target(line.place["a3"], target) > 1000


def test_any_input_and_any_state_is_safe(grid, tmp_path):
    files = {name: text for name, text in grid.files.items() if "/" not in name}
    write_files(files | {"node.c": grid.files["nodes/net_a2.c"], "main.c": ABUSE}, tmp_path)
    sanitize = ["-O1", "-fsanitize=undefined,address", "-fno-sanitize-recover=all"]
    subprocess.run([need_tool("gcc"), *STRICT, *sanitize, "main.c", "net.c", "node.c"], cwd=tmp_path, check=True)
    assert subprocess.run(["./a.out"], cwd=tmp_path).returncode == 0
    avr = [need_tool("avr-gcc"), *STRICT, "-mmcu=atmega128", "-Os", "-c", "net.c", "node.c"]
    subprocess.run(avr, cwd=tmp_path, check=True)
