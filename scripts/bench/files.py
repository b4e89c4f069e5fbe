"""Parquet against CSV, and the memory that cutting shards takes."""

import os
import shutil
from pathlib import Path

import numpy as np

from . import data
from .parts import load_seconds
from .runner import ROOT, Bench, median, ratio, table


def numbers(rows: int) -> tuple[data.Vector, data.Vector]:
    rng = np.random.default_rng(2)
    return rng.normal(size=(rows, 50)), rng.integers(0, 2, rows).astype(float)


def write_libsvm(path: Path, rows: int) -> None:
    features, labels = numbers(rows)
    pairs = "".join(f" {j + 1}:%.6g" for j in range(features.shape[1]))
    np.savetxt(path, np.column_stack([labels, features]), fmt="%d" + pairs)


def write_npz(path: Path, rows: int) -> None:
    features, labels = numbers(rows)
    np.savez(path, X=features, y=labels)


def write_exact_csv(path: Path, rows: int) -> None:
    """With every digit of a float64, as pandas writes it."""
    header = ",".join(f"c{j}" for j in range(51))
    np.savetxt(path, np.column_stack(numbers(rows)), fmt="%.17g", delimiter=",", header=header,
               comments="")


def as_parquet(bench: Bench, csv: data.Recipe, share: float = 1) -> data.Recipe:
    """The CSV table of that size, converted by a Go test."""
    def write(path: Path, _rows: int) -> None:
        files = {"POLYAK_BENCH_TABLE": str(bench.file(csv, share)),
                 "POLYAK_BENCH_PARQUET": str(path)}
        bench.timed(["go", "test", "-count=1", "-run", "^TestWriteParquet$",
                     ROOT / "internal/bench"], {**os.environ, **files})

    return data.Recipe(csv.name.replace(".csv", ".parquet"), csv.rows, write)


def parquet(bench: Bench) -> None:
    rows = []
    for digits, csv in ((17, data.Recipe("exact.csv", data.CSV.rows, write_exact_csv)),
                        (6, data.CSV)):
        paths = bench.file(as_parquet(bench, csv)), bench.file(csv)
        # The first pair only warms the page cache.
        ours, text = zip(*[[load_seconds(bench, path) for path in paths]
                           for _ in range(bench.repeats + 1)][1:])
        rows.append([digits, median(ours), median(text), ratio(text, ours)])
    table("Loading Parquet", ["digits", "Parquet, s", "CSV, s", "CSV over Parquet"], rows)
    shard_memory(bench)


def shard_memory(bench: Bench) -> None:
    shares, out = (0.5, 5), bench.work / "memory.shards"
    peaks: dict[str, list[list[float]]] = {}
    for share in shares:
        for name, recipe in {
            "Parquet": as_parquet(bench, data.CSV, share), "CSV": data.CSV,
            "LIBSVM": data.Recipe("table.svm", data.CSV.rows, write_libsvm),
            ".npz": data.Recipe("table.npz", data.CSV.rows, write_npz),
        }.items():
            command = [bench.binary, "shard", bench.file(recipe, share), "--out", out, "--force"]
            peaks.setdefault(name, []).append(
                [bench.timed(command).megabytes for _ in range(bench.repeats)])
    shutil.rmtree(out)
    sizes = [f"{round(data.CSV.rows * share * bench.scale):,} rows, MB" for share in shares]
    table("Peak memory of `polyak shard`", ["", *sizes, "memory grew"],
          [[name, median(small), median(large), ratio(large, small)]
           for name, (small, large) in peaks.items()])
