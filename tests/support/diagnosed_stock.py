"""A logistic stock with MSY 100 and K 1000, written as input files, for the tests of the diagnostics."""

import numpy as np
import tomli_w

from aspyc.inputs.load import load
from aspyc.run import run

FIRST, LAST = 1981, 2010
TWO_WAY = np.interp(np.arange(30), [0, 11, 15, 19, 29], [0.02, 0.4, 0.4, 0.08, 0.1])
ONE_WAY = np.linspace(0.02, 0.4, 30)
FLEET = {"name": "Fleet", "catch": "catch", "effort": "effort"}
SURVEY = {"name": "Survey", "index": "survey"}


def columns(f=TWO_WAY, noise=0.08, seed=4):
    """Catch, effort with error, and a survey with error, from the logistic equation's own solution."""
    biomass, mean = 950.0, []
    for rate in 0.4 - f:
        growth = np.expm1(rate) / rate if rate else 1.0
        mean.append(np.log1p(0.0004 * biomass * growth) / 0.0004)
        biomass = biomass * np.exp(rate) / (1 + 0.0004 * biomass * growth)
    errors = np.random.default_rng(seed).lognormal(0, noise, (2, len(f)))
    return {"catch": f * mean, "effort": 100 * f * errors[0], "survey": 0.02 * np.array(mean) * errors[1]}


def assessment(folder, table, **control):
    rows = [",".join(["year", *table])]
    for year, values in enumerate(zip(*table.values(), strict=True), start=FIRST):
        rows.append(",".join([str(year), *("" if np.isnan(value) else repr(float(value)) for value in values)]))
    (folder / "stock.csv").write_text("\n".join(rows) + "\n")
    data = {"file": "stock.csv", "ignore": "*", **control.pop("data", {})}
    (folder / "stock.toml").write_text(tomli_w.dumps({"series": [FLEET], **control, "data": data}))
    return load(folder / "stock.toml", {})


def assessed(folder, table, **control):
    return run(assessment(folder, table, **control))


def changed(table, column, where, factor):
    """With some of a column multiplied; by NaN to make it missing."""
    values = table[column].copy()
    values[where] *= factor
    return {**table, column: values}


def codes(result):
    return [notice.code for notice in result.notices]
