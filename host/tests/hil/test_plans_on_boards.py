"""`build`, `flash` and `hil` on the folders of links, networks and radio policies."""

import csv
import json
import shutil

import pytest
from network_support import write_network
from plan_support import NOON_S, SLOT_S, STORE, link_folder, network_folder, radio_folder, write_link
from released.folders import unpack
from scapy.layers.dot15d4 import Dot15d4FCS
from scapy.utils import rdpcap
from simulators import need_simulators
from support import ROOT, cli

from joulewise.hil import Outage, live, replay
from joulewise.hil.serial_link import SerialLink
from joulewise.link import compile_link
from joulewise.link.pair import prepare_pair
from joulewise.link.schema import load_link
from joulewise.network import load_network, plan_network


@pytest.fixture(autouse=True)
def simulators():
    need_simulators()


def run_live(folder, home, *options):
    done = cli("hil", "live", folder, "--virtual", "-o", home / "run", "--json", *options)
    assert done.status == 0, done.err
    return json.loads(done.out)


def test_a_built_link_has_an_image_an_end_and_flash_picks_one(tmp_path):
    built = json.loads(cli("build", link_folder(), "--board", "telosb", "-o", tmp_path, "--json").out)
    assert [image["node"] for image in built["images"]] == ["u", "v"]
    assert len({(tmp_path / f"pair_{end}.hex").read_text() for end in "uv"}) == 2
    command = ["flash", tmp_path, "--port", "/dev/null", "--dry-run"]
    assert "pair_v" in cli(*command, "--node", "v").out
    assert "Pick one with --node: u, v" in cli(*command).err
    found = run_live(tmp_path, tmp_path, "--slots", 2)
    assert (found["nodes"][0]["board"], found["mismatches"]) == ("telosb", 0)
    assert found["packets_received"] > 0.9 * found["planned_packets"] > 0


def test_a_poor_link_keeps_to_its_plan_in_frames_that_scapy_accepts(tmp_path):
    options = ["--slots", 12, "--loss", "10 %", "--drift", "40 ppm", "--skip", "12 h", "--pcap", tmp_path / "air.pcap"]
    found = run_live(link_folder(), tmp_path, *options)
    assert found["packets_sent"] >= found["packets_received"] > 0.95 * found["planned_packets"] > 100
    assert (found["mismatches"], found["checked"] > 40, found["radio_on"] < 0.005) == (0, True, True)
    frames = rdpcap(str(tmp_path / "air.pcap"))
    assert len(frames[Dot15d4FCS]) == found["frames"]
    assert all(frame.compute_fcs(frame.original[:-2]) == frame.original[-2:] for frame in frames)
    assert {frame.fcf_frametype for frame in frames} == {1, 2}  # data and acknowledgements
    assert "planned" in (tmp_path / "run/report.html").read_text()


@pytest.mark.parametrize("end", "uv")
def test_the_ends_meet_again_after_one_was_down(end, tmp_path):
    outage = Outage(end, 0.5 * SLOT_S, 3 * SLOT_S)
    experiment = live(link_folder(), None, tmp_path, virtual=True, slots=8, skip=NOON_S, loss=0.1, outages=[outage])
    events = map(json.loads, experiment.nodes[1].log.read_text().splitlines()[1:])
    met = {event["time"] // SLOT_S for event in events if event["event"] == "report" and not event["missed"]}
    assert met & {1, 2} == set()
    assert met >= {5, 6, 7}


@pytest.mark.parametrize("method", ["adaptive", "joint"])
def test_samples_cross_two_hops_and_the_sink_prints_them(method, tmp_path):
    found = run_live(network_folder(method), tmp_path, "--slots", 2, "--loss", "10 %")
    assert found["packets_received"] == found["packets_sent"] > 0.9 * found["planned_packets"] > 100
    assert (found["mismatches"], found["radio_on"] < 0.005) == (0, True)
    with (tmp_path / "run/samples.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert {row["node"] for row in rows} == {"a1", "a2"}
    assert len(rows) >= found["packets_received"]


def test_a_node_that_is_lost_at_dusk_does_not_search_away_its_night(tmp_path):
    changes = {"node": [{"name": "east2", "at": [0, 7]}], "storage.capacitance": "1 F", "storage.v_min": "2.7 V"}
    changes |= {"storage.leakage": "0 A", "harvester.area": "3 cm^2", "plan.round": "10 min", "board": None}
    plan_network(load_network(ROOT / "examples/yard/network.toml", changes), tmp_path / "plan", compare=False)
    options = ["--board", "micaz", "--skip", "6 h", "--slots", 16, "--down", "gateway,3h"]  # from 15:00
    found = run_live(tmp_path / "plan", tmp_path, *options)
    assert (found["nodes"][0]["brownouts"], found["packets_received"] > 100) == (0, True)


def test_a_radio_policy_decides_as_on_the_host_and_sends(tmp_path):
    found = run_live(radio_folder(), tmp_path, "--board", "micaz", "--slots", 40)
    assert (found["mismatches"], found["checked"] >= 39, found["packets_sent"] > 0) == (0, True, True)


@pytest.mark.parametrize(("folder", "board"), [(network_folder, "telosb"), (radio_folder, "launchpad-g2")])
def test_a_replay_finds_no_mismatch(folder, board):
    result = replay(folder(), board, virtual=True, slots=20)
    assert (result.mismatches, result.runs > 0) == (0, True)


def test_a_replay_counts_each_wrong_answer_once(monkeypatch):
    call = SerialLink.call

    def call_with_a_fault(link, number, packed):
        answer, state_crc = call(link, number, packed)
        return answer, state_crc ^ (number == 5)

    monkeypatch.setattr(SerialLink, "call", call_with_a_fault)
    assert replay(link_folder(), virtual=True, slots=20).mismatches == 2


def test_a_plan_for_a_board_pays_for_the_meetings(tmp_path):
    without, with_board = (
        prepare_pair(load_link(write_link(tmp_path, **changes)), tmp_path, None) for changes in ({}, {"board": "micaz"})
    )
    for end in range(2):
        assert with_board.meeting_watts[end] > without.meeting_watts[end]
        more = with_board.plants[end].sleep - without.plants[end].sleep
        assert more == pytest.approx(SLOT_S * (with_board.meeting_watts[end] - without.meeting_watts[end]))


def test_a_plan_for_a_board_says_if_the_board_cannot_run_on_its_store(tmp_path):
    low = {"storage.v_min": "2.2 V"}
    link = compile_link(write_link(tmp_path, low, board="micaz"))
    network = plan_network(write_network(tmp_path, STORE | low | {"board": "micaz", "trace.unit": "mW"}), compare=False)
    for plan in (link, network):
        assert sum("held in reset under about 2.7 V" in warning for warning in plan.warnings) == 1


@pytest.mark.parametrize("name", ["link-1", "network-1", "radio-1"])
def test_a_released_folder_is_refused_with_its_cure(name, tmp_path):
    done = cli("build", unpack(name, tmp_path / "old"), "--board", "micaz", "-o", tmp_path / "built")
    assert (done.status, "on its file again" in " ".join(done.err.split())) == (2, True)


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        (["build", ROOT / "examples/link/bridge.toml", "--board", "micaz"], "Run `joulewise link"),
        (["build", None, "--board", "mica2"], "has no radio driver"),
        (["build", None, "--board", "pro-mini"], "crystal"),
        (["hil", "live", None, "--virtual", "--loss", "1"], "under 1"),
        (["hil", "live", None, "--virtual", "--down", "w,1 h"], "There is no node 'w'"),
        (["hil", "live", None, "--port", "/dev/null", "--loss", "0.1"], "Add --virtual"),
    ],
)
def test_what_cannot_run_is_refused_with_its_cure(arguments, cure, tmp_path):
    done = cli(*(argument or link_folder() for argument in arguments), "-o", tmp_path / "out")
    assert (done.status, cure in " ".join(done.err.split())) == (2, True)


def test_c_that_was_edited_is_refused(tmp_path):
    shutil.copytree(link_folder(), tmp_path / "link")
    for source in (tmp_path / "link/u").glob("*.c"):
        source.write_text("int edited;")
    done = cli("build", tmp_path / "link", "-o", tmp_path / "out")
    assert (done.status, "again" in done.err) == (2, True)
