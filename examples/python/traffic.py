"""Traffic assignment from TNTP files: the flows at which no driver can gain by another route.

    python3 examples/python/traffic.py                          a made-up town
    python3 examples/python/traffic.py CITY_net.tntp CITY_trips.tntp

The format is that of the Transportation Networks for Research collection. A link costs its travel
time alone, with no weight on its toll or length.
"""

import re
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

import polyak

Array = NDArray[Any]


def read_tntp(path: Path) -> tuple[dict[str, str], list[tuple[str, str]]]:
    """The <TAGS>, and every other line with its place. A ~ begins a comment."""
    tags, lines = {}, []
    for number, line in enumerate(path.read_text("utf-8-sig", "replace").splitlines(), 1):
        line = line.partition("~")[0].strip()
        if tag := re.fullmatch(r"<(.*?)>\s*(.*)", line):
            tags[tag[1].upper()] = tag[2]
        elif line:
            lines.append((f"{path}, line {number}", line))
    return tags, lines


def amount(place: str, word: str) -> float:
    if not re.fullmatch(r"\+?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", word):
        raise ValueError(f"{place}: {word!r} must be a number, and not negative")
    return float(word)


def node(place: str, word: str, last: float = np.inf) -> int:
    """The files count from 1, and this from 0."""
    if not (word.isdecimal() and 1 <= int(word) <= last):
        raise ValueError(f"{place}: the network has no node {word!r}")
    return int(word) - 1


@dataclass
class Network:
    """A link from tail to head takes free · (1 + B · (flow / capacity) ^ power)."""

    tail: Array
    head: Array
    capacity: Array
    free: Array
    B: Array
    power: Array
    first_thru: int  # nodes before it are zones, which no route may pass through

    @property
    def nodes(self) -> int:
        return int(max(self.tail.max(), self.head.max())) + 1

    def times(self, flow: Array) -> Array:
        return np.asarray(self.free * (1 + self.B * (flow / self.capacity) ** self.power))

    def slopes(self, flow: Array) -> Array:
        load = np.maximum(flow / self.capacity, 1e-12)  # a power below 1 has no slope at 0
        return np.asarray(self.free * self.B * self.power * load ** (self.power - 1)
                          / self.capacity)

    def open_to(self, origin: int) -> Array:
        return np.flatnonzero((self.tail >= self.first_thru) | (self.tail == origin))

    def quickest(self, origin: int, times: Array) -> Array:
        """The least time to each node."""
        links = self.open_to(origin)
        links = links[np.argsort(times[links])]
        # SciPy would add up parallel links, so only the quickest of them is kept.
        links = links[np.unique(self.tail[links] * self.nodes + self.head[links], True)[1]]
        graph = sparse.csr_matrix((times[links], (self.tail[links], self.head[links])),
                                  (self.nodes, self.nodes))
        return np.asarray(dijkstra(graph, indices=origin))


def read_network(path: Path) -> Network:
    tags, lines = read_tntp(path)
    links = []
    for place, line in lines:
        if len(words := line.replace(";", " ").split()) < 7:
            raise ValueError(f"{place}: a link needs its two nodes, capacity, length, "
                             "free-flow time, B and power")
        capacity, _, free, B, power = (amount(place, word) for word in words[2:7])
        if capacity == 0 and free * B > 0:
            raise ValueError(f"{place}: the capacity must be above 0")
        links.append((node(place, words[0]), node(place, words[1]), capacity or 1, free, B, power))
    if not links or len(links) != amount(str(path), tags.get("NUMBER OF LINKS", str(len(links)))):
        raise ValueError(f"{path}: it has {len(links)} links, and <NUMBER OF LINKS> is "
                         f"{tags.get('NUMBER OF LINKS', 'missing')}")
    tail, head, capacities, frees, Bs, powers = map(np.array, zip(*links))
    first_thru = int(amount(str(path), tags.get("FIRST THRU NODE", "1"))) - 1
    return Network(tail, head, capacities, frees, Bs, powers, first_thru)


def read_trips(path: Path, nodes: int) -> dict[int, Array]:
    """For each origin that has trips, how many go to each other node."""
    trips: dict[int, Array] = {}
    row = None
    for place, line in read_tntp(path)[1]:
        if start := re.match(r"origin\s+(\S+)", line, re.IGNORECASE):
            row = trips.setdefault(node(place, start[1], nodes), np.zeros(nodes))
            line = line[start.end():]
        for entry in filter(str.strip, line.split(";")):
            if row is None or not (pair := re.fullmatch(r"\s*(\S+?)\s*:\s*(\S+)\s*", entry)):
                raise ValueError(f"{place}: expected 'Origin 1', and then entries like '2 : 50;'")
            row[node(place, pair[1], nodes)] += amount(place, pair[2])
    for origin, row in trips.items():
        row[origin] = 0
    if not any(row.any() for row in trips.values()):
        raise ValueError(f"{path}: it has no trips")
    return {origin: row for origin, row in trips.items() if row.any()}


def assign(net: Network, trips: dict[int, Array]) -> tuple[Array, polyak.Result]:
    """The flow on each link. The unknowns are its parts by origin, which need not be unique."""
    links = sparse.eye(len(net.tail), format="csc")
    nodes = sparse.eye(net.nodes, format="csc")
    arrivals = nodes[:, net.head] - nodes[:, net.tail]
    parts, balances, needs = [], [], []
    for origin, row in trips.items():
        reached = np.isfinite(net.quickest(origin, net.free))
        if (cut_off := np.flatnonzero(~reached & (row > 0))).size:
            raise ValueError(f"no route leads from node {origin + 1} to node {cut_off[0] + 1}")
        used = net.open_to(origin)
        used = used[reached[net.tail[used]]]
        reached[origin] = False  # its balance follows from the others
        parts.append(links[:, used])
        balances.append(arrivals[:, used][reached])
        needs.append(row[reached])
    total = sparse.hstack(parts, "csr")
    result = polyak.solve(
        lambda x: total.T @ net.times(total @ x), dim=total.shape[1],
        jac=lambda x: total.T @ sparse.diags(net.slopes(total @ x)) @ total, symmetric=True,
        lower=0, A_eq=sparse.block_diag(balances), b_eq=np.concatenate(needs))
    return total @ result.x, result


def relative_gap(net: Network, trips: dict[int, Array], flow: Array) -> float:
    """The share of all travel time that quickest routes would save: 0 at Wardrop's equilibrium."""
    times = net.times(flow)
    least = sum(row[row > 0] @ net.quickest(origin, times)[row > 0]
                for origin, row in trips.items())
    return float(1 - least / (times @ flow)) if times @ flow > 0 else 0.0


def main(paths: list[Path]) -> None:
    if len(paths) != 2:
        sys.exit(__doc__)
    try:
        net = read_network(paths[0])
        trips = read_trips(paths[1], net.nodes)
        flow, result = assign(net, trips)
    except (OSError, ValueError) as error:
        sys.exit(str(error))
    print(f"{'from':>6} {'to':>6} {'flow':>12} {'time':>10}")
    for tail, head, cars, time in zip(net.tail, net.head, flow, net.times(flow)):
        print(f"{tail + 1:6} {head + 1:6} {cars:12.3f} {time:10.3f}")
    print(f"{result.status}; relative gap {relative_gap(net, trips, flow):.1e}")
    sys.exit(0 if result.success else 3)


if __name__ == "__main__":
    main([Path(name) for name in sys.argv[1:]]
         or [Path(__file__).with_name(f"town_{part}.tntp") for part in ("net", "trips")])
