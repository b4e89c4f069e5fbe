#!/usr/bin/env python3
"""Run polyak and its peers in turn, and print the tables of docs/performance.md.

Needs Go, and from Debian: python3-sklearn python3-pandas python3-mpi4py openmpi-bin
libopenblas0-pthread liblinear-tools dataset-fashion-mnist time. Run it while nothing else does.

Each peer's tolerance, or why it missed the target, is kept in tolerances.json in the work
folder. Delete that file to try every peer anew.
"""

import argparse
import os
import re
import tempfile
from pathlib import Path

from bench import faults, files, games, kinks, lasso, networks, package, parts, scaling, solving
from bench.runner import Bench

SECTIONS = {
    section.__name__: section
    for section in (
        solving.dense, solving.dense_auc, solving.standardised, solving.sparse, solving.tall,
        solving.tall_auc, solving.tall_groups, solving.few_passes, solving.clicks,
        solving.clicks_intercept, solving.game, parts.passes, parts.large_passes, parts.iterations,
        parts.rounds, parts.reading, parts.loading, parts.growth, parts.large_growth, scaling.model,
        package.python, faults.faults, solving.tall_cvar, solving.classes,
        files.parquet, games.games, kinks.kinks, networks.networks, lasso.lasso,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(SECTIONS)} (default: all)")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--limit", type=int, default=30,
                        help="seconds for a peer that trails another; the first has four times it")
    parser.add_argument("--scale", type=float, default=1, help="a share of the rows, to try it out")
    parser.add_argument("--work", type=Path, default=Path(tempfile.gettempdir(), "polyak-bench"),
                        help="where the data is kept between runs (17 GB)")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"no such section: {', '.join(unknown)}")
    bench = Bench(arguments.work.resolve(), arguments.repeats, arguments.limit, arguments.scale)
    cpu = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()) or ["unknown CPU"]
    print(f"{cpu[0]}, {os.cpu_count()} cores. {bench.timed([bench.binary, 'version']).record}"
          f"{bench.peer('describe', '.').record}.")
    for name in arguments.sections or SECTIONS:
        SECTIONS[name](bench)


if __name__ == "__main__":
    main()
