"""Networks: the adaptive method on real light, the fixed plans beside the paper's figures, and 1,000 synthetic nodes.

The lab's parts need a folder with light.csv and mote_locs.txt: `--lab`, or intel-lab in JOULEWISE_DATA. `--outdoor`
adds a case under an hourly trace of irradiance.
"""

import argparse
import json
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from joulewise.network import load_network, plan_network

PARTS = """
[harvester]
area = "50 cm^2"
efficiency = 0.05
spectrum = "led"
[storage]
kind = "capacitor"
capacitance = "{farads} F"
v_min = "2.2 V"
v_max = "3.6 V"
[load]
sleep = "3 uW"
sense = "0.2 mJ"
tx = "0.4 mJ"
rx = "0.5 mJ"
[plan]
train = "7 days"
"""


def write_network(path: Path, data: Path, sinks: list[tuple[float, float]], reach: float, farads: float) -> Path:
    lines = ["[layout]", f"positions = {json.dumps(str(data / 'mote_locs.txt'))}", f'range = "{reach} m"']
    lines += ["[trace]", f"path = {json.dumps(str(data / 'light.csv'))}", 'column = "mote{name}"', 'unit = "lux"']
    lines += [f'[[sink]]\nname = "sink{index}"\nat = [{x}, {y}]' for index, (x, y) in enumerate(sinks)]
    path.write_text("\n".join(lines) + PARTS.format(farads=farads))
    return path


def timed(network: Path, *options: str) -> tuple[dict[str, Any], str, float]:
    """The whole command's summary, its time as text, and its wall seconds."""
    command = [sys.executable, "-m", "joulewise", "network", network, "-o", network.with_suffix(""), "--json", *options]
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    began = time.perf_counter()
    done = subprocess.run(list(map(str, command)), check=True, capture_output=True)
    wall = time.perf_counter() - began
    cpu = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    return json.loads(done.stdout), f"{wall:.1f} s ({cpu:.1f} s of CPU)", wall


def lab(folder: Path, data: Path, sink: tuple[float, float], reach: float, farads: float) -> None:
    network = write_network(folder / "lab.toml", data.resolve(), [sink], reach, farads)
    plan, took, _ = sorted((timed(network) for _ in range(3)), key=lambda run: run[2])[1]
    print(f"Intel Lab: sink at {sink} m, range {reach} m, {plan['nodes']} nodes, {plan['test_days']} test days")
    print(" ".join(PARTS.format(farads=farads).split()))
    starts = "".join(f"{segment['start'] / 3600:6.0f}:00" for segment in plan["segments"])
    print(f"\n{'Routes alone, mHz':24}{starts}")
    rates = plan["segment_rates"]
    for name, row in rates.items():
        print(f"{name:24}" + "".join(f"{1000 * rate:9.2f}" for rate in row))
    ratios = np.array(rates["dynamic"]) / np.maximum(rates["shortest-path"], 1e-30)
    print(f"{'over shortest path':24}" + "".join(f"{ratio:9.1f}" for ratio in ratios) + "   (paper: 2.0, 1.8, 2.0)")
    print(f"\n{'Strategy, mHz':24}{starts}  samples a day  sustained (paper: 20 of 21, 95.2 %)")
    bolder = [
        (f"joint, training risk {risk}", timed(network, "--no-compare", "--training-risk", risk)[0])
        for risk in ("0.1", "0.15")
    ]
    rivals = plan["rivals"] + [
        run | {"strategy": name, "rates": [s["rate"] for s in run["segments"]], "segments": run["tested_segments"]}
        for name, run in bolder
    ]
    for rival in rivals:
        row = "".join(f"{1000 * rate:9.2f}" for rate in rival["rates"])
        sustained = f"{rival['sustained']} of {rival['segments']}, {rival['sustained'] / rival['segments']:.1%}"
        print(f"{rival['strategy']:24}{row}{rival['samples_per_day']:15.0f}  {sustained}")
    print(f"\nThe whole command, with the comparison, C and report: {took}; target 5 s")
    print(f"Without the comparison: {timed(network, '--no-compare')[1]}\n")


def reversed_days(data: Path, folder: Path) -> Path:
    """The lab with its days in the opposite order, so that it is trained on its last week."""
    light = pd.read_csv(data / "light.csv", index_col=0, parse_dates=True)
    first = light.index[0].normalize()
    days = (light.index[-1] - first).days + 1
    light = light.reindex(pd.date_range(first, periods=144 * days, freq="10min", name="time"))
    light[:] = light.to_numpy().reshape(days, 144, -1)[::-1].reshape(len(light), -1)
    folder.mkdir()
    light.to_csv(folder / "light.csv")
    shutil.copy(data / "mote_locs.txt", folder)
    return folder


def outdoors(data: Path, trace: Path, folder: Path) -> Path:
    """The lab's layout under measured weather from 1 October, for 60 days. Each node's shade is synthetic."""
    sky = pd.read_csv(trace, index_col=0, parse_dates=True).iloc[273 * 24 : 333 * 24, 0]
    names = np.loadtxt(data / "mote_locs.txt", usecols=0, dtype=int)
    lux = np.outer(sky, np.random.default_rng(0).lognormal(0.7, 0.5, len(names)))
    folder.mkdir()
    pd.DataFrame(lux, sky.index, [f"mote{name}" for name in names]).to_csv(folder / "light.csv", float_format="%.1f")
    shutil.copy(data / "mote_locs.txt", folder)
    return folder


def adaptive(folder: Path, data: Path, outdoor: Path | None) -> None:
    backwards = reversed_days(data, folder / "reversed")
    middle = [(20.5, 16.0)]
    cases: dict[str, tuple[Path, list[tuple[float, float]], float, float, float]] = {
        "The lab (target 1,300)": (data, middle, 10, 1, 1),
        "  days reversed": (backwards, middle, 10, 1, 1),
        "Sink at (5, 5), 0.3 F (target 1,200)": (data, [(5, 5)], 10, 0.3, 1),
        "  days reversed ": (backwards, [(5, 5)], 10, 0.3, 1),
        "Two sinks, 8 m, 80 % delivery, 0.5 F": (data, [(2, 28), (38, 4)], 8, 0.5, 0.8),
        "Sink at (38, 15), 18 m, 5 F": (data, [(38, 15)], 18, 5, 1),
    }
    if outdoor:
        cases["Outdoor weather, 2 F"] = (outdoors(data, outdoor, folder / "outdoors"), middle, 10, 2, 1)
    print(f"{'':38}{'a day':>7}{'bound':>7}{'steady':>7}{'worst hour':>11}{'sustained':>11}{'arrived':>9}")
    for label, (light, sinks, reach, farads, delivery) in cases.items():
        path = write_network(folder / "case.toml", light.resolve(), sinks, reach, farads)
        network = load_network(path, {"layout.delivery": delivery})
        for method in ("adaptive", "joint"):
            plan = plan_network(network.replace({"plan.method": method}), compare=False)
            done = plan.outcome
            extra = plan.adaptation
            print(
                f"{label if extra else '    the fixed plan':38}{done.delivered_per_day:7.0f}"
                + (f"{extra.clairvoyant_per_day:7.0f}" if extra else " " * 7)
                + f"{done.steady_per_day:7.0f}{done.worst_hour:11.0f}{f'{done.sustained} of {done.segments}':>11}"
                + (f"{extra.arrived:9.2%}  beacons {extra.beacon_share:.1%}, {dict(extra.settings)}" if extra else "")
            )
    print()


def layouts(folder: Path, data: Path, count: int) -> None:
    """The lab's light with sinks, ranges, stores and losses drawn at random, and half the time its days reversed."""
    lights = (data, reversed_days(data, folder / "backwards"))
    results = []
    print(f"{'':64}{'a day':>7}{'bound':>7}{'steady':>7}{'fixed':>7}{'sustained':>11}")
    for seed in range(count):
        rng = np.random.default_rng(seed)
        sinks = [(int(rng.integers(2, 40)), int(rng.integers(2, 31))) for _ in range(rng.choice([1, 1, 2]))]
        reach = int(rng.integers(7, 16))
        farads = float(rng.choice([0.1, 0.2, 0.3, 0.5, 1, 2, 5, 10, 30]))
        delivery = float(rng.choice([1, 1, 0.9]))
        backwards = int(rng.integers(2))
        path = write_network(folder / "case.toml", lights[backwards].resolve(), list(sinks), reach, farads)
        network = load_network(path, {"layout.delivery": delivery})
        plan, fixed = (
            plan_network(network.replace({"plan.method": method}), compare=False) for method in ("adaptive", "joint")
        )
        assert plan.adaptation
        done = plan.outcome
        bound = plan.adaptation.clairvoyant_per_day
        label = f"{sinks}, {reach} m, {farads:g} F, {delivery:.0%} delivery{', reversed' * backwards}"
        print(
            f"{label:64}{done.delivered_per_day:7.0f}{bound:7.0f}{done.steady_per_day:7.0f}"
            f"{fixed.outcome.steady_per_day:7.0f}{f'{done.sustained} of {done.segments}':>11}",
            flush=True,
        )
        lead = done.steady_per_day / fixed.outcome.steady_per_day
        results.append((done.sustained == done.segments, lead, done.delivered_per_day / bound, farads))
    sustained, leads, shares, stores = np.array(results).T
    print(f"\nEvery segment is sustained in {sustained.sum():.0f} of {count} layouts.")
    print(f"The steady rate is under the fixed plan's in {(leads < 1).sum()}, and at worst {leads.min():.2f} of it.")
    for farads in np.unique(stores):
        print(f"{farads:g} F: a median {np.median(shares[stores == farads]):.2f} of the bound")


def large(folder: Path, nodes: int) -> None:
    """A jittered grid at 6 m with one sink, and two weeks of synthetic light that differs by node, hour and day."""
    rng = np.random.default_rng(0)
    side = int(np.ceil(np.sqrt(nodes)))
    places = 6 * np.column_stack(np.divmod(np.arange(nodes), side)) + rng.uniform(-1.5, 1.5, (nodes, 2))
    np.savetxt(folder / "mote_locs.txt", np.column_stack([np.arange(nodes), places]), fmt=["%d", "%.2f", "%.2f"])
    times = pd.date_range("2024-03-04", periods=14 * 144, freq="10min", name="time")
    days, hours = np.divmod(np.arange(len(times))[:, None] / 6, 24)
    sun = np.maximum(np.cos((hours - 12) * np.pi / 12), 0) * np.exp(rng.normal(size=nodes) * (hours - 12) / 6)
    weather = np.exp(0.25 * rng.normal(size=(14, 1)) + 0.1 * rng.normal(size=(14, nodes)))[days[:, 0].astype(int)]
    lux = 800 * sun * weather * rng.lognormal(0, 0.6, nodes) + (hours >= 18) * rng.uniform(20, 200, nodes) + 5
    pd.DataFrame(lux, times, [f"mote{node}" for node in range(nodes)]).to_csv(folder / "light.csv", float_format="%.1f")
    network = write_network(folder / "large.toml", folder, [(3.0 * side, 3.0 * side)], 10, 1)
    for method in ("adaptive", "joint"):
        plan, took, _ = timed(network, "--method", method)
        print(f"{plan['nodes']:,} nodes by the method {method}, the whole command: {took}; target 60 s")
        print(f"{plan['sustained']} of {plan['tested_segments']} segments sustained; {plan['verification']}")
        print(
            f"{plan['delivered_per_day']:.0f} samples a day, {plan['steady_per_day']:.0f} steady; {plan['adaptation']}"
        )


def main() -> None:
    shared = os.environ.get("JOULEWISE_DATA")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", choices=["adaptive", "layouts", "lab", "large", "all"], default="all")
    parser.add_argument("--outdoor", type=Path)
    parser.add_argument("--lab", type=Path, default=shared and Path(shared) / "intel-lab")
    parser.add_argument("--sink", type=float, nargs=2, default=(20.5, 16.0), metavar=("X", "Y"))
    parser.add_argument("--range", type=float, default=10.0)
    parser.add_argument("--farads", type=float, default=1.0)
    parser.add_argument("--nodes", type=int, default=1000)
    parser.add_argument("--layouts", type=int, default=60)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if options.part != "large" and not options.lab:
            print("Intel Lab: skipped, since no data was given.")
        if options.part in ("adaptive", "all") and options.lab:
            adaptive(Path(folder), options.lab, options.outdoor)
        if options.part in ("layouts", "all") and options.lab:
            layouts(Path(folder), options.lab, options.layouts)
        if options.part in ("lab", "all") and options.lab:
            lab(Path(folder), options.lab, (options.sink[0], options.sink[1]), options.range, options.farads)
        if options.part in ("large", "all"):
            large(Path(folder), options.nodes)


if __name__ == "__main__":
    main()
