"""The most samples that any routes and rates could deliver, with the light known in advance."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from ..base.errors import CheckError
from ..base.types import Floats, Ints, Mask
from .graph import Graph, transmissions_to_sink
from .segments import HOURS

# The program has at most this many flows: links times blocks of time.
_MAX_FLOWS = 16_000
_LEAST_BLOCKS = 12


@dataclass(frozen=True, eq=False)
class Stretch:
    """Unbroken hours, with each node's harvest less its drain in each, and the joules stored at its `first` and `last`.

    Blocks of time may start at the hours `starts`, the first of which is 0.
    """

    surplus: Floats
    first: Floats
    last: Floats
    starts: Ints


def most_samples(graph: Graph, capacity: Floats, stretches: list[Stretch], max_rate: float) -> float:
    """An upper bound on the samples that every sampling node can deliver over stretches of whole days.

    It is the lower of two. The days in their order show dark spells, but in blocks so long that they can hide a night.
    Their mean shows the hours: the mean of any schedule's days is a schedule for it, since the limits are linear.
    """
    days = np.vstack([one.surplus for one in stretches]).reshape(-1, HOURS, len(capacity))
    first, last = np.sum([(one.first, one.last) for one in stretches], axis=0) / len(days)
    mean_day = Stretch(days.mean(axis=0), first - last, np.zeros_like(last), np.arange(HOURS))
    in_order = _solve(graph, capacity, stretches, max_rate)
    return min(in_order, len(days) * _solve(graph, capacity, [mean_day], max_rate, repeats=True))


def _solve(graph: Graph, capacity: Floats, stretches: list[Stretch], max_rate: float, repeats: bool = False) -> float:
    """If a lone stretch `repeats`, it starts with what it leaves, and `first` more.

    Stores are held to their limits only between blocks of time. In a large network, the nodes that are far from the
    sinks are given endless energy, and blocks are joined. Each of these can only raise the bound.
    """
    near = _near_nodes(graph)
    far = int(graph.sampling[~near].sum())
    entries = np.unique(graph.target[~near[graph.source] & np.append(near, False)[graph.receiver]])
    entries = (np.cumsum(near) - 1)[entries]
    graph = graph.only(near)
    size = graph.size
    capacity = capacity[near]
    stretches = _coarsened(stretches, max(_MAX_FLOWS // len(graph.source), 1))
    surplus = np.vstack([np.add.reduceat(one.surplus[:, near], one.starts) for one in stretches])
    hours = np.concatenate([np.diff(one.starts, append=len(one.surplus)) for one in stretches])
    ends = np.cumsum([len(one.starts) for one in stretches])
    firsts = np.append(0, ends[:-1])
    blocks = len(surplus)
    least_level = np.zeros((blocks, size))
    least_level[ends - 1] = [one.last[near] for one in stretches]
    surplus[firsts] += [one.first[near] for one in stretches]
    following = np.arange(blocks) if repeats else np.setdiff1d(np.arange(blocks), firsts)
    before = sparse.coo_array((np.ones(len(following)), (following, (following - 1) % blocks)), (blocks, blocks))

    joule = graph.sense + graph.tx + graph.rx
    links = len(graph.source)
    inner = graph.target < size
    each = sparse.eye_array(blocks)
    nodes = sparse.eye_array(size)
    leaving = sparse.coo_array((np.ones(links), (graph.source, np.arange(links))), (size, links))
    arriving = sparse.coo_array((np.ones(inner.sum()), (graph.target[inner], np.flatnonzero(inner))), (size, links))
    # Packets come in at a node from its own sensor, or from the far nodes.
    samplers = np.flatnonzero(graph.sampling)
    inlets = np.concatenate([samplers, entries])
    entering = sparse.coo_array((np.ones(len(inlets)), (inlets, np.arange(len(inlets)))), (size, len(inlets)))
    entry_joules = np.repeat([graph.sense, graph.rx], [len(samplers), len(entries)])
    owner = np.minimum(np.arange(len(inlets)), len(samplers))
    owned = sparse.coo_array((np.ones(len(inlets)), (owner, np.arange(len(inlets)))), (len(samplers) + 1, len(inlets)))
    radio = (leaving @ sparse.diags_array(graph.tx / graph.delivery) + graph.rx * arriving) / joule
    carried = sparse.kron(each - before, nodes)
    sensing = sparse.kron(each, entering @ sparse.diags_array(entry_joules / joule))
    owed = sparse.coo_array(np.append(np.ones(len(samplers)), far)[:, None])
    # Columns: flows, packets that come in, levels after each block, and the samples.
    matrix = sparse.block_array(
        [
            [sparse.kron(each, leaving - arriving), -sparse.kron(each, entering), None, None],
            [sparse.kron(each, radio), sensing, carried, None],
            [None, -sparse.kron(np.ones((1, blocks)), owned), None, owed],
        ],
        format="csr",
    )
    most_in = np.where(owner < len(samplers), max_rate * 3600 * hours[:, None], np.inf)
    low = np.concatenate([np.zeros(blocks * (links + len(inlets))), least_level.ravel() / joule, [0]])
    high = np.concatenate(
        [np.full(blocks * links, np.inf), most_in.ravel(), np.tile(capacity / joule, blocks), [np.inf]]
    )
    result = linprog(  # type: ignore[call-overload]  # the stubs lack sparse matrices
        np.append(np.zeros(len(low) - 1), -1),
        A_ub=matrix[blocks * size :],
        b_ub=np.concatenate([surplus.ravel() / joule, np.zeros(len(samplers) + 1)]),
        A_eq=matrix[: blocks * size],
        b_eq=np.zeros(blocks * size),
        bounds=np.column_stack([low, high]),
        method="highs-ipm",
    )
    if result.status != 0:
        raise CheckError(f"The clairvoyant's linear program was not solved: {result.message} Please report this.")
    return float(-result.fun)


def _near_nodes(graph: Graph) -> Mask:
    """Those nearest to a sink, with few enough links for `_LEAST_BLOCKS`, and all that reach a sink directly."""
    order = np.argsort(transmissions_to_sink(graph), kind="stable")
    near = np.zeros(graph.size, dtype=bool)
    near[order[np.cumsum(graph.sent(np.ones(len(graph.source)))[order]) <= _MAX_FLOWS / _LEAST_BLOCKS]] = True
    near[graph.source[graph.target >= graph.size]] = True
    return near


def _coarsened(stretches: list[Stretch], blocks: int) -> list[Stretch]:
    every = -(-sum(len(one.starts) for one in stretches) // blocks)
    return [replace(one, starts=one.starts[::every]) for one in stretches]
