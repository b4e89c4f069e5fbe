"""The sections that solve a problem."""

import numpy as np

from . import data, liblinear
from .problems import Logistic, Problem, judge
from .race import race
from .runner import Bench, table

LOGISTIC, AUC = Problem("logistic"), Problem("auc")

MINIMIZE = ["SciPy trust-ncg", "SciPy L-BFGS-B"]
ROOT = [f"SciPy {method}" for method in ("krylov", "df-sane", "anderson")]
SKLEARN = [f"scikit-learn {solver}" for solver in ("newton-cg", "lbfgs", "liblinear", "saga")]
FOR_DENSE = ["NumPy Newton", *MINIMIZE, "scikit-learn newton-cholesky"]


def dense(bench: Bench) -> None:
    race(bench, "Pixels / 255, logistic", LOGISTIC, bench.file(data.PIXELS),
         FOR_DENSE + ROOT + SKLEARN)


def dense_auc(bench: Bench) -> None:
    race(bench, "Pixels / 255, auc", AUC, bench.file(data.PIXELS), ["NumPy direct", *ROOT])


def standardised(bench: Bench) -> None:
    race(bench, "Standardised pixels, logistic", LOGISTIC, bench.file(data.STANDARDISED), FOR_DENSE)


def sparse(bench: Bench) -> None:
    # A Cholesky factor would take 80 GB.
    race(bench, "Sparse logistic", LOGISTIC, bench.file(data.SPARSE),
         [*MINIMIZE, "SciPy krylov", "scikit-learn newton-cg"])


def tall(bench: Bench) -> None:
    race(bench, "Tall logistic", LOGISTIC, bench.file(data.TALL), FOR_DENSE)


def tall_auc(bench: Bench) -> None:
    race(bench, "Tall auc", AUC, bench.file(data.TALL), ["NumPy direct"])


def tall_groups(bench: Bench) -> None:
    race(bench, "Tall group-dro, four groups", Problem("group-dro"), bench.file(data.GROUPED), [])


def tall_cvar(bench: Bench) -> None:
    race(bench, "Tall cvar-dro", Problem("cvar-dro"), bench.file(data.TALL), [])


def classes(bench: Bench) -> None:
    race(bench, "Pixels / 255, multinomial", Problem("multinomial"), bench.file(data.CLASSES),
         [f"scikit-learn {solver}" for solver in ("newton-cg", "lbfgs", "saga")])


def few_passes(bench: Bench) -> None:
    path = bench.file(data.TALL)
    loaded = data.load(path)
    model, found = Logistic(loaded.features, loaded.labels), []
    for budget in ("--max-passes=2", "--max-passes=3", "--tol=1e-8"):
        passes = bench.polyak("logistic", path, budget).record["passes"]
        found.append((budget, passes, model.log_losses(np.load(bench.out / "x.npy")).mean()))
    best = found[-1][2]
    table("Tall logistic on a budget", ["", "passes", "log loss", "above the last"],
          [[f"`{budget}`", f"{passes:.1f}", f"{loss:.6f}", f"{loss / best - 1:.4%}"]
           for budget, passes, loss in found])


def clicks(bench: Bench) -> None:
    for l2 in (1e-4, 1e-6):
        race(bench, f"Clicks, no intercept, l2 = {l2:g}", Problem("logistic", l2, False),
             bench.file(data.CLICKS), [liblinear.DUAL, *MINIMIZE, liblinear.PRIMAL], whole=True)


def clicks_intercept(bench: Bench) -> None:
    path, rows = bench.file(data.CLICKS), []
    loaded = data.load(path)
    for l2 in (1e-4, 1e-6):
        passes = []
        for problem in (Problem("logistic", l2, False), Problem("logistic", l2, True)):
            record = bench.polyak(*problem.arguments(), path).record
            residual = judge(problem, loaded)(np.load(bench.out / "x.npy"))
            passes.append(record["passes"])
            rows.append([f"{l2:g}", "yes" if problem.intercept else "no", f"{passes[-1]:.1f}",
                         record["rounds"], f"{residual:.0e}",
                         f"{passes[-1] / passes[0]:.2f}×" * problem.intercept])
    table("Clicks with an intercept",
          ["l2", "intercept", "passes", "rounds", "residual", "passes grew"], rows)


def game(bench: Bench) -> None:
    race(bench, "A random matrix game", Problem("matrix-game"), bench.file(data.GAME),
         ["SciPy highs-ipm", "SciPy highs-ds"])
