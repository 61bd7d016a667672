"""The results file: strict JSON in the user's units, with all that is needed to repeat the run."""

import json
import math
import sys
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from aspyc.control.keys import as_toml
from aspyc.core.arrays import Array, padded
from aspyc.core.assessment import Dataset
from aspyc.core.draws import Bootstrap, Summary, Uncertainty
from aspyc.core.errors import Notice
from aspyc.core.fit import Alternative, Fit, ParameterFit, SeriesFit
from aspyc.core.quantities import STATUS
from aspyc.inputs.results_file import FORMAT, MEMBERSHIP, OF_THE_FILE
from aspyc.reports.sections import assumptions, checklist, diagnostics, forecast, jackknife, priors
from aspyc.run import Member, Run
from aspyc.version import __version__

Entries = dict[str, Any]

_encode = json.JSONEncoder(allow_nan=False).encode
_WORDS = {None: "null", True: "true", False: "false"}


def results(run: Run) -> Entries:
    """The file's content as plain data."""
    fit, assessment = run.fit, run.assessment
    found: Entries = {
        "format": FORMAT,
        "version": __version__,
        "environment": {"python": ".".join(map(str, sys.version_info[:3])), "numpy": np.__version__},
        "converged": fit.converged,
        "usable": run.usable,
        "warnings": warning_entries(run.notices),
        "loss": fit.loss,
        "estimates": fit.estimates,
        "parameters": {entry.declared.name: _parameter(entry) for entry in fit.parameters},
        "series": [_series(entry) for entry in fit.series],
    }
    optional = {
        "status_withheld": fit.withheld,
        "findings": " ".join(run.findings),
        "trajectory": fit.trajectory and _by_year(fit, fit.trajectory),
        "at_age": fit.state.at_age and _at_age(fit),
        "rivals": [_alternative(entry) for entry in fit.search.rivals],
        "grid": [_alternative(entry) for entry in fit.search.grid],
        "bootstrap" if run.bootstrap else "uncertainty": run.uncertainty and _uncertainty(fit, run.uncertainty),
        "diagnostics": fit.model.details,
    }
    found |= {name: entry for name, entry in optional.items() if entry}
    for section in (priors, checklist, diagnostics, jackknife, forecast, assumptions):
        found = _merged(found, section.entries(run))
    if run.members:
        found["pool"] = [_member(member) for member in run.members]
    found |= {"control": as_toml(assessment.control), "data": dataset_entry(assessment.name, assessment.data)}
    return plain_data(found)


def warning_entries(notices: Iterable[Notice]) -> list[Entries]:
    return [{"code": notice.code, "message": notice.message, "fatal": notice.fatal} for notice in notices]


def _member(member: Member) -> Entries:
    """Its settings are in the pool's."""
    place = member.name, member.weight, member.share, member.draws, member.left_out or None
    own = results(member.run) if member.run else {"data": dataset_entry(member.assessment.name, member.assessment.data)}
    kept = {name: entry for name, entry in own.items() if name not in (*OF_THE_FILE, "control")}
    return _present(**dict(zip(MEMBERSHIP, place, strict=True))) | kept


def json_text(value: Any, indent: str = "") -> str:
    """Indented, but with each list of numbers on one line, so that people can read it and diff can compare it."""
    if indent and type(value) is float and math.isfinite(value):
        return repr(value)  # as the encoder would, which is slow to start
    if indent and (value is None or type(value) is bool):
        return _WORDS[value]
    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = [f"{inner}{_encode(name)}: {json_text(entry, inner)}" for name, entry in value.items()]
        text = "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    elif isinstance(value, list) and value and isinstance(value[0], dict | list):
        text = "[\n" + ",\n".join(inner + json_text(entry, inner) for entry in value) + f"\n{indent}]"
    else:
        text = _encode(value)
    return text if indent else text + "\n"


def _parameter(entry: ParameterFit) -> Entries:
    if not entry.estimated:
        return {"value": entry.value, "estimated": False}
    low, high = entry.declared.bounds
    return {"value": entry.value, "estimated": True, "min": low, "max": high, "at_bound": bool(entry.at_bound)}


def _series(entry: SeriesFit) -> Entries:
    target = entry.target
    return {
        "name": target.name,
        **({} if target.age is None else {"age": target.age}),
        **entry.estimates,
        "weight": entry.weight,
        "quantity": target.quantity,
        "year": target.years,
        **_present(time=target.times),
        "observed": target.observed,
        "fitted": entry.fitted,
        "residual": entry.residuals,
        **_present(innovation=entry.innovations, predictive=entry.predictive and vars(entry.predictive)),
    }


def _by_year(fit: Fit, paths: Mapping[str, Array]) -> Entries:
    count = max(map(len, paths.values()))
    return {"year": fit.model.times[:count], **{name: padded(path, count) for name, path in paths.items()}}


def _at_age(fit: Fit) -> Entries:
    tables = _by_year(fit, {name: table[0] for name, table in fit.state.at_age.items()})
    return {"year": tables["year"], "age": fit.model.ages, **tables}


def _alternative(entry: Alternative) -> Entries:
    return {"loss": entry.loss, "usable": entry.usable, "estimates": entry.quantities}


def _uncertainty(fit: Fit, uncertainty: Uncertainty) -> Entries:
    quantities = uncertainty.quantities.items()
    found: Entries = {"method": uncertainty.method, "draws": uncertainty.count}
    if isinstance(uncertainty, Bootstrap):
        found = {
            "trials": uncertainty.count,
            "replaced": uncertainty.replaced,
            "replaced_for": uncertainty.replaced_for,
            "bias_corrected": uncertainty.corrected,
        }
    found |= {
        "se": {name: summary.se for name, summary in quantities},
        "cv": {name: summary.cv for name, summary in quantities},
        "bias": {name: summary.bias for name, summary in quantities},
        "intervals": {
            name: {f"{level:g}": summary.intervals[level] for level in uncertainty.levels}
            for name, summary in quantities
        },
        **uncertainty.measures,
    }
    kept = STATUS if isinstance(uncertainty, Bootstrap) else uncertainty.trajectory
    if paths := {name: uncertainty.trajectory[name] for name in kept if name in uncertainty.trajectory}:
        count = max(map(len, fit.trajectory.values()))
        yearly = {name: _yearly_summary(summary, uncertainty.levels, count) for name, summary in paths.items()}
        found["trajectory"] = {"year": fit.model.times[:count], **yearly}
    if without := uncertainty.model_only:
        medians = {name: summary.estimate for name, summary in without.quantities.items()}
        found["model_only"] = {"estimates": medians, **_uncertainty(fit, without)}
    return found


def _yearly_summary(summary: Summary, levels: tuple[float, ...], count: int) -> Entries:
    return {
        "se": padded(summary.se, count),
        "cv": padded(summary.cv, count),
        "bias": padded(summary.bias, count),
        "intervals": {f"{level:g}": [padded(limit, count) for limit in summary.intervals[level]] for level in levels},
    }


def dataset_entry(name: str, data: Dataset) -> Entries:
    columns = {
        label: _present(file=column.file, values=column.values, times=column.times)
        | ({"per_year": column.per_year} if column.per_year > 1 else {})
        for label, column in data.columns.items()
    }
    at_age = {
        label: _present(file=table.file, year=table.years, age=table.ages, values=table.values, timing=table.timing)
        for label, table in data.at_age.items()
    }
    sources = [{"name": source.name, "sha256": source.sha256} for source in data.sources]
    notices = [{"code": notice.code, "message": notice.message} for notice in data.notices]
    return _present(
        input=name,
        sources=sources,
        notes=data.notes,
        warnings=notices or None,
        year=data.years,
        columns=columns,
        at_age=at_age or None,
    )


def _present(**entries: object) -> Entries:
    return {name: entry for name, entry in entries.items() if entry is not None}


def _merged(first: Mapping[str, Any], second: Mapping[str, Any]) -> Entries:
    merged = dict(first)
    for name, entry in second.items():
        both = isinstance(entry, Mapping) and isinstance(first.get(name), Mapping)
        merged[name] = _merged(first[name], entry) if both else entry
    return merged


def plain_data(value: Any) -> Any:
    """Python's own types, with None for each number that is not finite."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or isinstance(value, (str, int)):
        return value
    if isinstance(value, (np.ndarray, np.generic)):
        if value.dtype.kind == "f" and not (finite := np.isfinite(value)).all():
            value = np.where(finite, value, None)  # type: ignore[call-overload]
        return value.tolist()
    if isinstance(value, Mapping):
        return {str(name): plain_data(entry) for name, entry in value.items()}
    return [plain_data(entry) for entry in value]
