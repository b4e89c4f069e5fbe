"""The cost of a pass, an iteration, a round and of reading; memory and growth."""

from collections import defaultdict
from pathlib import Path

from . import data
from .runner import Bench, Timing, median, ratio, table

UPDATES = {32: 4000, 256: 2000, 4096: 400}  # by batch


def dense_files(bench: Bench) -> dict[str, Path]:
    return {
        "pixels / 255, held as bytes": bench.file(data.PIXELS),
        "jittered, held as float64": bench.file(data.JITTERED),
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
            reading.append(bench.go_benchmark("Read$")["ns/op"] / 1e6)
        rows.append([name, median(ours), median(numpy), ratio(numpy, ours),
                     median(reading), ratio(ours, reading)])
    table("One dense pass", ["", "polyak, ms", "NumPy, ms", "NumPy over polyak",
                             "only reading float64, ms", "polyak over reading"], rows)


def large_passes(bench: Bench) -> None:
    """The passes start at the solution, where scores have their real spread."""
    rows, solution = [], bench.work / "solution.npy"
    for name, path in {"tall": bench.file(data.TALL), "clicks": bench.file(data.CLICKS)}.items():
        solve = bench.polyak("logistic", path)
        (bench.out / "x.npy").replace(solution)
        ours, reading = [], []
        for _ in range(bench.repeats):
            run = bench.polyak("logistic", path, "--method", "eg", "--gamma", 1e-6, "--tol", 0,
                               "--x0", solution, "--max-iter", 20)
            ours.append(1e3 * run.seconds / run.record["passes"])
            only_read = bench.go_benchmark("ReadShards", POLYAK_BENCH_TABLE=str(path))
            reading.append(only_read["ns/op"] / 1e6)
        rows.append([name, median(ours), median(reading), ratio(ours, reading),
                     median([1e3 * solve.seconds / solve.record["passes"]])])
    table("One pass over a large table",
          ["", "polyak, ms", "only reading the shards, ms", "polyak over reading",
           "a whole solve over its passes, ms"], rows)


def iterations(bench: Bench) -> None:
    rows, floors = [], []
    for name, path in dense_files(bench).items():
        shards = bench.shards(path)
        with bench.cluster(shards, 2) as (flags, _broker, _workers):
            setups: dict[str, list[object]] = {
                "none": [path, "--workers", 0], "embedded": [path], "four": [shards, *flags]}
            for batch, count in UPDATES.items():
                updates = max(int(count * bench.scale), 10)
                us: dict[str, list[float]] = defaultdict(list)
                for _repeat in range(bench.repeats):
                    for setup, arguments in setups.items():
                        run = bench.polyak("logistic", *arguments, "--method", "dec-polyak-seg-ls",
                                           "--batch", batch, "--max-iter", updates)
                        us[setup].append(1e6 * run.seconds / updates)
                    if batch == 32:
                        floor = bench.go_benchmark("Floor", POLYAK_BENCH_NATS=flags[1])
                        us["floor"].append(floor["floor-us"])
                    task = ("iterate", path, batch, updates)
                    us["numpy"].append(1e6 * bench.peer(*task, "none").seconds)
                    us["mpi"].append(1e6 * bench.peer(*task, "mpi", mpi=True).seconds)
                cells = [f"{median(us[s])}, {ratio(us['numpy'], us[s])}" for s in setups]
                rows.append([name, batch, median(us["numpy"]), *cells,
                             ratio(us["mpi"], us["four"])])
                if us["floor"]:
                    floors.append([name, batch, median(us["four"]), median(us["floor"]),
                                   ratio(us["four"], us["floor"])])
    table("One DecPolyakSEG-LS iteration: polyak's µs, and NumPy's time over that",
          ["", "batch", "NumPy, µs", "--workers 0", "embedded broker", "four processes",
           "mpi4py over four processes"], rows)
    table("An iteration across four processes, and its floor",
          ["", "batch", "polyak, µs", "two bare NATS rounds, µs", "polyak over the floor"], floors)


def rounds(bench: Bench) -> None:
    rows = []
    for dim in (784, 100_000):
        runs = [bench.go_benchmark(f"Round/dim={dim}$") for _ in range(bench.repeats)]
        ours, echo = [r["round-us"] for r in runs], [r["echo-us"] for r in runs]
        rows.append([dim, median(ours), median(echo), ratio(ours, echo)])
    table("A round with trivial work", ["dim", "round, µs", "echo, µs", "round over echo"], rows)


def load_seconds(bench: Bench, path: Path) -> float:
    run = bench.polyak("logistic", path, "--method", "eg", "--gamma", 1, "--max-iter", 0)
    return float(run.record["seconds"]["load"])


def reading(bench: Bench) -> None:
    rows = []
    for peer, recipe in (("load_svmlight_file", data.SPARSE), ("load_svmlight_file", data.CLICKS),
                         ("read_csv", data.CSV)):
        path = bench.file(recipe)
        ours, theirs = [], []
        for _ in range(bench.repeats):
            ours.append(load_seconds(bench, path))
            theirs.append(bench.peer("read", path).seconds)
        rows.append([recipe.name, peer, round(path.stat().st_size / 1e6), median(ours),
                     median(theirs), ratio(theirs, ours)])
    table("Reading text",
          ["", "peer", "file, MB", "polyak, s", "peer, s", "peer over polyak"], rows)


def loading(bench: Bench) -> None:
    rows = []
    for name, recipe in (("tall", data.TALL), ("standardised", data.STANDARDISED),
                         ("pixels / 255", data.PIXELS)):
        path = bench.file(recipe)
        # The first pair only warms the page cache, and a virtual machine's memory.
        ours, numpy = zip(*[(load_seconds(bench, path), bench.peer("load_arrays", path).seconds)
                            for _ in range(bench.repeats + 1)][1:])
        rows.append([name, round(path.stat().st_size / 1e6), median(ours), median(numpy),
                     ratio(ours, numpy)])
    table("Loading arrays",
          ["", "file, MB", "polyak, s", "numpy.load, s", "polyak over numpy.load"], rows)


def workspace(record: dict[str, int]) -> float:
    """Megabytes, by the rule in docs/performance.md."""
    dim = record["dim"]
    return 8 * (70 * dim + 8 * min(dim, 2048) ** 2) / 1e6


def growth(bench: Bench) -> None:
    grow(bench, "Memory and growth", [data.PIXELS, data.SPARSE])


def large_growth(bench: Bench) -> None:
    grow(bench, "Memory and growth on the large tables", [data.TALL, data.CLICKS])


def grow(bench: Bench, title: str, recipes: list[data.Recipe]) -> None:
    rows = []
    for recipe in recipes:
        smaller: list[Timing] = []
        for path in (bench.file(recipe, 0.1), bench.file(recipe)):
            shards = bench.shards(path)
            stored = sum(file.stat().st_size for file in shards.iterdir()) / 1e6
            runs = [bench.polyak("logistic", path) for _ in range(bench.repeats)]
            with bench.cluster(shards, 2) as (flags, _broker, _workers):
                alone = bench.polyak("logistic", shards, *flags).megabytes
            times, peaks = [t.process for t in runs], [t.megabytes for t in runs]
            rows.append([
                Path(recipe.name).stem, runs[0].record["n"], round(stored), median(peaks),
                round(1.25 * stored + 100 + workspace(runs[0].record)), round(alone),
                ratio(times, [t.process for t in smaller]) if smaller else "",
                ratio(peaks, [t.megabytes for t in smaller]) if smaller else "",
            ])
            smaller = runs
    table(title, ["", "rows", "shards, MB", "peak MB", "bound, MB", "coordinator alone, MB",
                  "time grew", "memory grew"], rows)
