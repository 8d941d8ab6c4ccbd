"""The importance policy's C on measured light, as a share of a clairvoyant's, with a store of 40 packets.

It takes a folder of hourly or half-hourly traces: the argument, or bench in JOULEWISE_DATA. With --later, the folder's
`cases.json`, such as {"roof": {"train_days": 42}} for `roof.csv`, says how many days `radio` is given. Its C then
starts afresh on the days that follow.
"""

import argparse
import json
import os
import re
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from joulewise import Trace, read_trace
from joulewise.base.types import DAY_S, Floats
from joulewise.radio import RadioRun, run_radio
from joulewise.radio.host import HostDecision
from joulewise.radio.packets import packets_from, quantise
from joulewise.radio.recorded import most_importance
from joulewise_codegen.emit import Sources

CAPACITY = 40
MEAN_HARVESTS = (0.2, 0.35, 0.5)
# Routine readings and a few alarms, as in examples/radio/importance.toml.
ALARMS = [1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 5, 5, 8, 12, 20, 50]
# The later days are run again with fresh packets until they add up to this, for a standard error of about 0.0002.
LATER_SLOTS = 300_000


@dataclass(frozen=True)
class Site:
    """A trace's values, which are read as watts, so that the unit alone sets the scale."""

    start: int
    step_s: int
    watts: Floats


def site_of(trace: Trace, *, reverse: bool) -> Site:
    step_s = round(trace.step_s)
    start, watts = trace.slots(step_s)
    if reverse:
        day = DAY_S // step_s
        watts = watts[: len(watts) // day * day].reshape(-1, day)[::-1].ravel()
    return Site(start, step_s, watts)


def fit(site: Site, mean: float, model: str, samples: Sequence[int] | None, policy: str = "") -> RadioRun:
    times = np.datetime64(site.start, "s") + site.step_s * np.arange(len(site.watts))
    rows = (f"{time},{value:.6g}\n" for time, value in zip(times, site.watts, strict=True))
    unit = 1e-6 * float(np.nanmean(site.watts)) * site.step_s / mean
    text = f'model = "{model}"\nslot = "{site.step_s} s"\ncapacity = {CAPACITY}\n'
    text += f'policy = "{policy}"\n' if policy else ""
    text += f'[trace]\npath = "light.csv"\n[source]\nunit = "{unit} J"\n'
    text += f"[importance]\nsamples = {json.dumps(samples)}\n" if samples else ""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "light.csv").write_text("time,power [uW]\n" + "".join(rows))
        Path(folder, "radio.toml").write_text(text)
        return run_radio(Path(folder, "radio.toml"))


def held_out_shares(site: Site, mean: float, model: str, samples: Sequence[int] | None) -> list[float]:
    """With no clock, with one, and for the tuned threshold, as `radio` reports them."""
    found = fit(site, mean, model, samples).summary()["held_out"]
    return [found[key] / found["clairvoyant"] for key in ("value", "optimal_with_clock", "threshold") if found[key]]


def later_shares(site: Site, days: int, mean: float, samples: Sequence[int] | None) -> list[float]:
    """The same three, on the days after the first `days`."""
    cut = days * DAY_S // site.step_s
    first = Site(site.start, site.step_s, site.watts[:cut])
    harvest = np.nan_to_num(site.watts[cut:]) * mean / np.nanmean(first.watts)
    optimal, tuned = (fit(first, mean, "importance", samples, policy) for policy in ("optimal", "threshold"))
    runs = ((optimal, None), (optimal, site.start + days * DAY_S), (tuned, None))
    return [later_share(run, harvest, samples, now_s) for run, now_s in runs]


def later_share(run: RadioRun, harvest: Floats, samples: Sequence[int] | None, now_s: int | None) -> float:
    """Both start half full, and the clairvoyant must end with what the node does."""
    sources = Sources(run.name, run.header or "", run.source or "", 0)
    (scale,) = re.findall(r"#define \w+_IMPORTANCE_SCALE (\S+)", sources.header)
    node = HostDecision(sources, "importance", clock=True)
    rng = np.random.default_rng(0)
    earned = most = 0.0
    for seed in range(LATER_SLOTS // len(harvest) + 1):
        importance = packets_from(None, samples).draw(rng, len(harvest))
        node.init(seed)
        if now_s is not None:
            node.set_time(now_s)
        level = CAPACITY / 2
        was_good = False
        sent = []
        for packet, units in zip(quantise(importance, float(scale)).tolist(), harvest.tolist(), strict=True):
            sent.append(node.decide(int(level), was_good, packet))
            level = min(level - sent[-1] + units, CAPACITY)
            was_good = units >= 1
        earned += float(np.mean(importance * sent))
        most += most_importance(harvest, importance, CAPACITY, level)
    return earned / most


def main() -> None:
    shared = os.environ.get("JOULEWISE_DATA")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "traces", type=Path, nargs=None if shared is None else "?", default=Path(shared or "") / "bench"
    )
    parser.add_argument("--alarms", action="store_true", help="Importance with rare alarms, in place of exponential.")
    parser.add_argument("--means", type=float, nargs="+", default=MEAN_HARVESTS, help="Packets a slot.")
    parser.add_argument("--reverse", action="store_true", help="The days in reverse order, so others are held out.")
    either = parser.add_mutually_exclusive_group()
    either.add_argument("--model", choices=["importance", "learning"], default="importance")
    either.add_argument("--later", action="store_true", help="Score the days after those that cases.json trains on.")
    options = parser.parse_args()
    samples = ALARMS if options.alarms else None
    cases = json.loads((options.traces / "cases.json").read_text()) if options.later else {}
    print("No clock, with a clock, and the tuned threshold; the target is 0.97")
    print(f"{'Packets a slot':16}" + "".join(f"{mean:>24}" for mean in options.means))
    for path in sorted(options.traces.glob("*.csv")):
        trace = read_trace(path)
        if trace.step_s > 3600:
            continue
        site = site_of(trace, reverse=options.reverse)
        rows = (
            later_shares(site, cases[path.stem]["train_days"], mean, samples)
            if options.later
            else held_out_shares(site, mean, options.model, samples)
            for mean in options.means
        )
        cells = (" ".join(f"{share:.4f}" for share in row) for row in rows)
        print(f"{path.stem:16}" + "".join(f"{cell:>24}" for cell in cells), flush=True)


if __name__ == "__main__":
    main()
