"""Chains with each of the faults that R-hat and the effective sample size are meant to find.

With ArviZ installed, `python -m tests.support.chains` stores its figures for them anew.
"""

import json

import numpy as np

from tests.support import FIXTURES

STORED = FIXTURES / "arviz.json"


def chains():
    """From RandomState, whose stream NumPy promises to keep."""
    random = np.random.RandomState(1)

    def correlated(rho, shape):
        found = random.standard_normal(shape)
        for draw in range(1, shape[1]):
            found[:, draw] += rho * found[:, draw - 1]
        return found

    return {
        "independent": correlated(0, (4, 500)),
        "many short": correlated(0.3, (40, 25)),
        "slow": correlated(0.95, (4, 301)),
        "opposed": correlated(-0.6, (8, 200)),
        "one apart": correlated(0.5, (4, 200)) + np.array([[0], [0], [0], [2]]),
        "one wider": correlated(0, (4, 200)) * np.array([[1], [1], [1], [4]]),
        "drifting": correlated(0, (4, 200)) + np.linspace(0, 2, 200),
        "heavy tails": random.standard_cauchy((6, 150)),
        "ties": correlated(0.7, (10, 100)).round(),
    }


def by_arviz(arviz):
    return {name: {"rhat": float(arviz.rhat(x)), "ess": float(arviz.ess(x))} for name, x in chains().items()}


if __name__ == "__main__":
    import arviz

    STORED.write_text(json.dumps({"version": arviz.__version__, "chains": by_arviz(arviz)}, indent=1) + "\n")
