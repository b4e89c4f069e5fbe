"""The cost of a pass, an iteration, a round and of reading; memory and growth."""

from functools import partial
from pathlib import Path
from typing import Callable

from . import data
from .runner import Bench, Timing, median, ratio, table


def dense_files(bench: Bench) -> dict[str, Path]:
    return {
        "pixels / 255, held as bytes": bench.file("dense.npz", 60_000, data.write_dense),
        "jittered, held as float64":
            bench.file("jitter.npz", 60_000, partial(data.write_dense, jitter=1e-3)),
    }


def passes(bench: Bench) -> None:
    rows = []
    for name, path in dense_files(bench).items():
        ours, numpy, reading = [], [], []
        for _ in range(bench.repeats):
            run = bench.polyak("logistic", path, "--method", "polyak-eg", "--gamma", 0.01,
                               "--max-iter", 50)
            ours.append(1e3 * run.seconds / run.record["passes"])
            numpy.append(1e3 * bench.peer("one_pass", path).seconds)
            reading.append(bench.go_benchmark("Read")["ns/op"] / 1e6)
        rows.append([name, median(ours), median(numpy), ratio(numpy, ours),
                     median(reading), ratio(ours, reading)])
    table("One dense pass", ["", "polyak, ms", "NumPy, ms", "NumPy over polyak",
                             "only reading float64, ms", "polyak over reading"], rows)


def iterations(bench: Bench) -> None:
    rows = []
    for name, path in dense_files(bench).items():
        shards = bench.shards(path)
        with bench.cluster(shards, 2) as (flags, _):
            for batch, count in ((32, 4000), (256, 2000), (4096, 400)):
                updates = max(int(count * bench.scale), 10)
                ours, numpy, mpi = [], [], []
                for _repeat in range(bench.repeats):
                    run = bench.polyak("logistic", shards, "--method", "dec-polyak-seg-ls",
                                       "--batch", batch, "--max-iter", updates, *flags)
                    ours.append(1e6 * run.seconds / updates)
                    task = ("iterate", path, batch, updates)
                    numpy.append(1e6 * bench.peer(*task, "none").seconds)
                    mpi.append(1e6 * bench.peer(*task, "mpi", mpi=True).seconds)
                rows.append([name, batch, median(ours), ratio(numpy, ours), ratio(mpi, ours)])
    table("One DecPolyakSEG-LS iteration",
          ["", "batch", "polyak, µs", "NumPy over polyak", "mpi4py over polyak"], rows)


def rounds(bench: Bench) -> None:
    rows = []
    for dim in (784, 100_000):
        runs = [bench.go_benchmark(f"Round/dim={dim}$") for _ in range(bench.repeats)]
        ours, echo = [r["round-us"] for r in runs], [r["echo-us"] for r in runs]
        rows.append([dim, median(ours), median(echo), ratio(ours, echo)])
    table("A round with trivial work", ["dim", "round, µs", "echo, µs", "round over echo"], rows)


def reading(bench: Bench) -> None:
    rows = []
    for peer, path in {
        "load_svmlight_file": bench.file("sparse.svm", 1_000_000, data.write_sparse),
        "read_csv": bench.file("table.csv", 400_000, data.write_csv),
    }.items():
        ours, theirs = [], []
        for _ in range(bench.repeats):
            ours.append(bench.polyak("logistic", path, "--max-iter", 0).record["seconds"]["load"])
            theirs.append(bench.peer("read", path).seconds)
        rows.append([peer, round(path.stat().st_size / 1e6), median(ours), median(theirs),
                     ratio(theirs, ours)])
    table("Reading text", ["peer", "file, MB", "polyak, s", "peer, s", "peer over polyak"], rows)


def workspace(record: dict[str, int]) -> float:
    """Megabytes, by the rule in docs/performance.md."""
    dim = record["dim"]
    return 8 * (70 * dim + (8 * dim * dim if dim <= 2048 else 0)) / 1e6


def growth(bench: Bench) -> None:
    rows = []
    for name, size in (("dense.npz", 60_000), ("sparse.svm", 1_000_000)):
        write: Callable[[Path, int], None] = data.write_sparse
        if name == "dense.npz":
            write = data.write_dense
        smaller: list[Timing] = []
        for path in (bench.file(name, size // 10, write), bench.file(name, size, write)):
            shards = bench.shards(path)
            stored = sum(file.stat().st_size for file in shards.iterdir()) / 1e6
            runs = [bench.polyak("logistic", path) for _ in range(bench.repeats)]
            with bench.cluster(shards, 2) as (flags, _):
                alone = bench.polyak("logistic", shards, *flags).megabytes
            times, peaks = [t.process for t in runs], [t.megabytes for t in runs]
            rows.append([
                name.split(".")[0], runs[0].record["n"], round(stored), median(peaks),
                round(1.25 * stored + 100 + workspace(runs[0].record)), round(alone),
                ratio(times, [t.process for t in smaller]) if smaller else "",
                ratio(peaks, [t.megabytes for t in smaller]) if smaller else "",
            ])
            smaller = runs
    table("Memory and growth", ["", "rows", "shards, MB", "peak MB", "bound, MB",
                                "coordinator alone, MB", "time grew", "memory grew"], rows)
