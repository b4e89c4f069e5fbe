#!/usr/bin/env python3
"""Run polyak and its peers in turn, and print the tables of docs/performance.md.

Needs Go, and from Debian: python3-sklearn python3-pandas python3-mpi4py openmpi-bin
libopenblas0-pthread dataset-fashion-mnist time. Run it while nothing else does.
"""

import argparse
import os
import re
import tempfile
from pathlib import Path

from bench import parts, scaling, solving
from bench.runner import Bench

SECTIONS = {
    section.__name__: section
    for section in (solving.dense, solving.sparse, parts.passes, parts.iterations, parts.rounds,
                    parts.reading, parts.growth, scaling.model)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(SECTIONS)} (default: all)")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--limit", type=int, default=30, help="seconds that a peer may solve for")
    parser.add_argument("--scale", type=float, default=1, help="a share of the rows, to try it out")
    parser.add_argument("--work", type=Path, default=Path(tempfile.gettempdir(), "polyak-bench"),
                        help="where the data is kept between runs (3 GB)")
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
