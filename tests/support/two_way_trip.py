"""A stock that is fished down for 24 years and then let recover for 16. Odd seeds follow Fox's curve."""

import numpy as np

YEARS = 40
# The stock's process sd, the index's log sd, and the years that the index covers.
QUALITIES = {"poor": (0.1, 0.3, 15), "fair": (0.06, 0.15, 30), "good": (0.03, 0.07, 40)}


def simulated(seed: int, process_sd: float, index_sd: float, indexed: int) -> tuple[dict, dict[str, float]]:
    """The data, and the true status."""
    generator = np.random.default_rng(seed)
    m, fmsy = (2.0, 1.001)[seed % 2], generator.lognormal(np.log(0.2), 0.35)
    most, last = generator.uniform(1.3, 2.2), generator.uniform(0.4, 1.4)
    pressure = np.interp(np.arange(YEARS), [0, 16, 24, 30, YEARS - 1], [0.15, most, most, 0.6 * last, last])
    harvest = np.minimum(fmsy * pressure * generator.lognormal(0, 0.1, YEARS), 0.7)
    depletion = [0.95]
    for rate in harvest:
        growth = fmsy * m / (m - 1) * (1 - depletion[-1] ** (m - 1))
        depletion.append(depletion[-1] * (1 + growth - rate) * generator.lognormal(0, process_sd))
    path = np.array(depletion)
    index = np.sqrt(path[:-1] * path[1:]) * generator.lognormal(0, index_sd, YEARS)
    index[: YEARS - indexed] = np.nan
    data = {"year": np.arange(1981, 1981 + YEARS), "catch": 1000 * harvest * path[:-1], "index": index}
    return data, {"b_over_bmsy": path[-1] * m ** (1 / (m - 1)), "f_over_fmsy": harvest[-1] / fmsy}
