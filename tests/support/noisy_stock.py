"""A stock with process error, made here from the equations, and the Bayesian model's settings for it."""

import numpy as np

import aspyc

YEARS = np.arange(1991, 2011)
K, R, PROCESS_SD = 1000.0, 0.4, 0.05
SERIES = [{"index": "survey"}, {"index": "cpue", "log_se": "cpue_se"}, {"catch": "catch"}]
CATCH_ALONE = [{"catch": "catch"}]


def _stock():
    random, biomass = np.random.default_rng(5), [0.9 * K]
    rates = np.interp(YEARS, [1991, 2000, 2004, 2010], [0.05, 0.38, 0.1, 0.12])
    for rate in rates:
        now = biomass[-1]
        biomass.append((now + R * now * (1 - now / K) - rate * now) * np.exp(PROCESS_SD * random.standard_normal()))
    start, errors = np.array(biomass[:-1]), np.linspace(0.05, 0.2, len(YEARS))
    survey = 0.002 * start * np.exp(0.1 * random.standard_normal(len(YEARS)))
    cpue = 0.003 * start * np.exp(errors * random.standard_normal(len(YEARS)))
    survey[[3, 11]] = cpue[:5] = errors[:5] = np.nan
    columns = {"catch": rates * start, "survey": survey, "cpue": cpue, "cpue_se": errors}
    return np.array(biomass), {"year": YEARS, **{name: column.round(4) for name, column in columns.items()}}


BIOMASS, DATA = _stock()


def noisy_stock(settings=None, series=SERIES, **columns):
    """Its assessment. `columns` replace or add to its data, of which only those that `series` name are given."""
    named = {"year", *(name for entry in series for name in entry.values() if isinstance(name, str))}
    data = {name: column for name, column in {**DATA, **columns}.items() if name in named}
    return aspyc.load({"model": {"kind": "bayesian"}, "series": series}, settings, data=data)


def write_table(path, names=tuple(DATA), **columns):
    data = {**DATA, **columns}
    rows = zip(*(data[name].tolist() for name in names), strict=True)
    lines = [",".join(names), *(",".join(str(cell).replace("nan", "") for cell in row) for row in rows)]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path
