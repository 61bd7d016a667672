"""How many bootstrap trials reach the optimum that a slow, thorough search finds for the same data.

    python benchmarks/trial_optima.py INPUT... [--trials N]

The thorough search has 24 starts from scratch besides the bootstrap's own, and then two long simplex searches.
"""

import argparse
import os
from pathlib import Path

from aspyc.estimators.least_squares.estimator import LeastSquares

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from aspyc.estimators.least_squares.bootstrap import fit_trials, resampled
from aspyc.estimators.least_squares.objective import Objective
from aspyc.estimators.least_squares.problem import Problem
from aspyc.estimators.least_squares.refit import refit
from aspyc.inputs.load import load
from aspyc.optimizers.simplex import simplex

REACHED = 1e-5


def thorough_loss(problem: Problem, batch, seeds) -> np.ndarray:
    best = refit(problem, batch, seeds, thorough=True).optima
    objective = Objective(problem, batch)
    points, loss = objective.points(best.values), best.loss
    with np.errstate(all="ignore"):
        for edge in (0.5, -0.05):
            found = simplex(objective, points, best.members, edge * np.eye(points.shape[1]), 1e-7, 400)
            points, loss = found.points, np.minimum(loss, found.loss * problem.unit)
    return loss


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("inputs", nargs="+", type=Path)
    parser.add_argument("--trials", type=int, default=500)
    arguments = parser.parse_args()
    print("| input | trials | reached the optimum | worst excess loss |\n|---|---|---|---|")
    for path in arguments.inputs:
        fit = LeastSquares(load(path, {})).solution
        batch = resampled(fit, arguments.trials, np.random.default_rng(1))
        quick = fit_trials(fit, batch).optima.loss
        slow = np.minimum(quick, thorough_loss(Problem(load(path, {"optimizer.starts": 24})), batch, fit.seeds))
        excess = quick / slow - 1
        print(f"| `{path.name}` | {len(excess)} | {np.mean(excess < REACHED):.1%} | {excess.max():.1e} |", flush=True)


if __name__ == "__main__":
    main()
