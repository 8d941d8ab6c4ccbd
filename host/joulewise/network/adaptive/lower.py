"""Turns a network and a few settings into the adaptive router's integers."""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from joulewise_codegen.adaptive import (
    BONUS_PARTS,
    CURVE_STEPS,
    FILL_BITS,
    MAX_ENERGY_SHIFT,
    MAX_NEIGHBOURS,
    MAX_RATE_BITS,
    SPARE_STEPS,
    AdaptivePlan,
    Role,
)
from joulewise_codegen.integers import U16_MAX

from ...base.types import Floats, Ints
from ..graph import Routing, unit_flows
from ..light import store_millivolts
from ..schema import spec_of
from ..survey import Survey
from .neighbours import Topology, choose_topology
from .spending import Outlook

_FULL = 1 << FILL_BITS
# The simulated stores' curves have this many points between each two of the router's.
_CURVE_DETAIL = 16
_PACKET_UNITS = 4096
_FULL_PRICE = 8
# At the same charge, no node's energy is more than this many times as dear as another's.
_MOST_SCARCE = 16
# The rate's bounds, as multiples of the fixed plan's highest and mean rates.
_TOP_RATE = 16
_LEAST_REQUEST = 0.1
# A node listens to about this many next hops, besides its scouts.
_USUAL_NEXT_HOPS = 2
_NOISE_DEVIATIONS = 5
# A node learns light up to this many times the training days', as a summer may be to a winter.
_BRIGHTEST = 8


@dataclass(frozen=True)
class Settings:
    """What is chosen on the training days. The search starts from values that suit the Intel lab's first week.

    An empty store's energy costs `exp(steepness)` times a full one's. A node that can spend half as much as another
    asks `2 ** scarcity` times the price. Routes that cost `spread` more than the best get no packets. A sink's rate may
    pass another's by the share `lead`, or with 0 by any. For `trust` and `headroom`, see `Outlook.watts`.
    """

    round_s: int = 600
    trust: float = 1.25
    headroom: float = 0.5
    steepness: float = 6.0
    scarcity: float = 0.5
    spread: float = 0.5
    scouts: int = 1
    lead: float = 0.0


def gauge_error_mv(survey: Survey) -> float:
    gauge = spec_of(survey.network).gauge
    return 1000 * (_NOISE_DEVIATIONS * gauge.noise + gauge.step / 2)


def _prices(watts: Floats, settings: Settings) -> Floats:
    """By node and step of spare charge, from what each node may spend by hour and step.

    By charge alone, a dim node with a full store would draw all the traffic, and hold the rate to what it can afford.
    """
    usual = np.exp(np.log(watts[:, :, SPARE_STEPS // 2]).mean(axis=1))
    scarce = np.minimum((usual.max() / usual) ** settings.scarcity, _MOST_SCARCE)
    by_charge = _FULL_PRICE * np.exp(settings.steepness * np.linspace(1, 0, SPARE_STEPS + 1))
    return np.asarray(np.rint(np.outer(scarce, by_charge)).clip(max=U16_MAX))


@dataclass(frozen=True, eq=False)
class Lowering:
    """What all settings share. `fixed` is the linear program's plan, which gives the scale of the rates."""

    survey: Survey
    fixed: Routing

    @cached_property
    def topology(self) -> Topology:
        graph = self.survey.sites.graph
        flows = sum(unit_flows(graph, shares) for shares in self.fixed.shares)
        return choose_topology(self.survey.sites, np.asarray(flows))

    @cached_property
    def curves_mv(self) -> Floats:
        """By node, the voltage at even steps from empty to full."""
        shared = spec_of(self.survey.network).storage
        stores = [node.storage or shared for node in self.survey.sites.nodes]
        curves = {store: store_millivolts(store, _CURVE_DETAIL * CURVE_STEPS + 1) for store in set(stores)}
        return np.array([curves[store] for store in stores])

    @cached_property
    def _outlook(self) -> Outlook:
        return Outlook(self.survey.training, self.survey.hours[0])

    @cached_property
    def _table_mv(self) -> Ints:
        return np.floor(self.curves_mv[:, ::_CURVE_DETAIL] + 1e-6).astype(np.int64)

    @cached_property
    def _misread(self) -> Floats:
        """By node, the most joules by which the router may overrate a store that is near its reserve."""
        error_mv = gauge_error_mv(self.survey)
        fills = np.linspace(0, 1, self.curves_mv.shape[1])
        low = fills <= 0.5
        seen = [
            np.interp(curve[low] + error_mv, table, fills[::_CURVE_DETAIL])
            for curve, table in zip(self.curves_mv, self._table_mv, strict=True)
        ]
        return np.asarray((np.array(seen) - fills[low]).max(axis=1) * self.survey.training.capacity)

    def plan(self, settings: Settings, about: tuple[str, ...] = ()) -> AdaptivePlan:
        sites = self.survey.sites
        graph = sites.graph
        days = self.survey.training
        load = spec_of(self.survey.network).load
        sinks = len(sites.names) - graph.size

        def by_place(by_node: Floats | Ints) -> Ints:
            return np.pad(by_node, [(0, sinks)] + [(0, 0)] * (by_node.ndim - 1)).astype(np.int64)

        # A node may pay for one round's beacons before it sees that it is low, and for one more to say so.
        reserve = self._outlook.reserve(self._misread + 2 * (graph.tx + MAX_NEIGHBOURS * graph.rx))
        beacon_watts = (graph.tx + (_USUAL_NEXT_HOPS + settings.scouts) * graph.rx) / settings.round_s
        watts_in = partial(self._outlook.watts, reserve, beacon_watts, trust=settings.trust, headroom=settings.headroom)
        watts = watts_in(light=1)
        bonus = (watts_in(light=_BRIGHTEST) / np.maximum(watts, 1e-30)).clip(1, _BRIGHTEST) - 1
        fill_joules = days.capacity / _FULL
        dearest = max(graph.sense, graph.tx, graph.rx)
        energy_shift = np.floor(np.log2(_PACKET_UNITS * fill_joules / dearest)).clip(0, MAX_ENERGY_SHIFT)
        unit = fill_joules / 2**energy_shift
        spend = np.minimum(watts * settings.round_s, days.capacity[:, None, None]) / unit[:, None, None]
        spend_shift = np.ceil(np.log2(np.maximum(spend.max(axis=(1, 2)) / U16_MAX, 1)))

        top = min(load.max_rate, _TOP_RATE * self.fixed.rates.max()) * settings.round_s
        rate_bits = min(max(math.floor(math.log2((U16_MAX - 1) / top)), 0), MAX_RATE_BITS)
        per_hertz = settings.round_s * 2**rate_bits
        max_rate = min(max(int(top * 2**rate_bits), 1), U16_MAX - 1)
        min_rate = min(math.ceil(load.min_rate * per_hertz), max_rate)
        mean_rate = self.fixed.rates @ days.seconds / days.seconds.sum()
        roles = np.where(graph.sampling, Role.SAMPLER, Role.RELAY)
        return AdaptivePlan(
            name=self.survey.network.name,
            names=sites.names,
            round_s=settings.round_s,
            rate_bits=rate_bits,
            min_rate=min_rate,
            max_rate=max_rate,
            least_request=min(max(round(_LEAST_REQUEST * mean_rate * per_hertz), min_rate, 1), max_rate),
            spread=round(16 * settings.spread),
            scouts=settings.scouts,
            lead=round(16 * settings.lead),
            receive_weight=self.topology.receive_weight,
            price=by_place(_prices(watts, settings)),
            address=np.array(sites.addresses),
            turn=self.topology.turn,
            role=np.append(roles, [Role.SINK] * sinks),
            energy_shift=by_place(energy_shift),
            spend_shift=by_place(spend_shift),
            sense=by_place(np.ceil(graph.sense / unit)),
            send=by_place(np.ceil(graph.tx / unit)),
            receive=by_place(np.ceil(graph.rx / unit)),
            curve_mv=by_place(self._table_mv),
            reserve=by_place(np.ceil(reserve / fill_joules).T),
            spend=by_place(spend / 2 ** spend_shift[:, None, None]),
            bonus=by_place(BONUS_PARTS * bonus),
            neighbours=self.topology.neighbours,
            unit_joules=np.pad(unit, (0, sinks)),
            about=about,
        )
