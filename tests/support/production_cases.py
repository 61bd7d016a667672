"""Assessments made from arrays, for the tests of the production models and of comparisons."""

import numpy as np

from aspyc.core.assessment import Column, Dataset
from aspyc.inputs.settings import assemble, read_control
from aspyc.run import run


def assessment(columns, series=None, **tables):
    measure = "effort" if "effort" in columns else "index"
    tables["series"] = series or [{"catch": "catch", measure: measure}]
    years = 1970 + np.arange(len(columns["catch"]))
    data = Dataset(years, {name: Column(np.array(values, dtype=float)) for name, values in columns.items()})
    return assemble("case.toml", read_control(tables), data)


def fitted(columns, series=None, **tables):
    return run(assessment(columns, series, **tables)).fit


def read_columns(path):
    table = np.genfromtxt(path, delimiter=",", names=True)
    return {name: table[name].copy() for name in ("catch", "effort")}


def codes(fit):
    return {notice.code for notice in fit.notices}
