import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize

from conftest import EXAMPLES

main = runpy.run_path(str(EXAMPLES / "python/traffic.py"))["main"]

BRAESS = """<NUMBER OF LINKS> 6
<ORIGINAL HEADER>~ from to capacity length time B power ;
<END OF METADATA>
1 3 1 0 1e-8 1e9 1 ;
1 4 1 0 50 0.02 1;
3 2 1 0 50 0.02 1
3 4 1 0 10 0.1 1 ; ~ the new road
3 4 1 0 90 0 0 ; ~ and a slow one beside it
4 2 1 0 1e-8 1e9 1 ;
"""


def links(capsys, *paths):
    with pytest.raises(SystemExit) as stop:
        main(list(paths))
    assert stop.value.code == 0
    _, *rows, last = capsys.readouterr().out.splitlines()
    assert abs(float(last.split()[-1])) < 1e-5
    return np.loadtxt(rows)


def files(net, trips):
    Path("net.tntp").write_text(net)
    Path("trips.tntp").write_text(trips)
    return Path("net.tntp"), Path("trips.tntp")


def test_braess_has_two_cars_on_each_route(capsys):
    got = links(capsys, *files(BRAESS, "Origin 1\n 1 : 3; 2:6.0;\nOrigin 2\n"))
    np.testing.assert_allclose(got[:, 2:].T, [[4, 2, 2, 2, 0, 4], [40, 52, 52, 12, 90, 40]],
                               atol=2e-3)


def test_the_town_minimises_beckmanns_integral_over_listed_routes(capsys):
    net, trips = (EXAMPLES / f"python/town_{part}.tntp" for part in ("net", "trips"))
    tail, head, capacity, _, free, B, power = np.loadtxt(
        net, comments=["<", "~"], usecols=range(7)).T
    demand = {(1, 2): 1.5, (1, 3): 2.2, (2, 1): .9, (2, 3): 1.1, (3, 1): 1.3, (3, 2): .6}

    def routes(seen, taken):
        if taken and seen[-1] < 4:
            yield (seen[0], seen[-1]), np.isin(np.arange(len(tail)), taken)
            return
        for link in np.flatnonzero((tail == seen[-1]) & ~np.isin(head, seen)):
            yield from routes([*seen, head[link]], [*taken, link])

    def integral(thousands):
        flow = thousands @ uses
        delay = B * (1000 * flow / capacity) ** power
        return free @ (flow * (1 + delay / (power + 1))), uses @ (free * (1 + delay))

    ends, uses = zip(*(route for zone in (1, 2, 3) for route in routes([zone], [])))
    serves = np.array([[end == pair for end in ends] for pair in demand])
    wanted = list(demand.values())
    best = optimize.minimize(integral, np.zeros(len(ends)), jac=True, method="SLSQP", tol=1e-12,
                             bounds=optimize.Bounds(0, np.inf), options={"maxiter": 500},
                             constraints=optimize.LinearConstraint(serves, wanted, wanted))
    roads = free > 0
    np.testing.assert_allclose(links(capsys, net, trips)[roads, 2], (1000 * best.x @ uses)[roads],
                               atol=0.5)


@pytest.mark.parametrize("net, trips, message", [
    (BRAESS.replace("50", "5o"), "", "net.tntp, line 5: '5o' must be a number"),
    (BRAESS.replace("> 6", "> 7"), "", "it has 6 links, and <NUMBER OF LINKS> is 7"),
    (BRAESS, "Origin 1\n5 : 1;", "trips.tntp, line 2: the network has no node '5'"),
    ("<FIRST THRU NODE> 5\n" + BRAESS, "Origin 1\n2 : 1;", "no route leads from node 1 to node 2"),
])
def test_bad_files_are_named(net, trips, message):
    with pytest.raises(SystemExit, match=message):
        main(list(files(net, trips)))
