"""The checklist and the diagnostics, as a results file has them."""

import numpy as np

from aspyc.archive.entries import Entries, as_array, as_number, as_numbers
from aspyc.core.arrays import padded
from aspyc.core.checks import Check
from aspyc.core.fit import Fit
from aspyc.core.refits import Efforts, Profile, Variant
from aspyc.diagnostics.checklist import Checklist
from aspyc.diagnostics.hindcast import Hindcast, SeriesHindcast
from aspyc.diagnostics.jackknife import Jackknife
from aspyc.diagnostics.requested import Diagnostics
from aspyc.diagnostics.residuals import ResidualTests, Statistic
from aspyc.diagnostics.retrospective import Peel, Retrospective
from aspyc.diagnostics.sensitivity import Reweighted


def stored_checklist(diagnostics: Entries) -> Checklist:
    checks = (Check(**entry) for entry in diagnostics.get("checklist", ()))
    residuals = (_residual_tests(entry) for entry in diagnostics.get("residual_tests", ()))
    percentiles = {
        name: {float(level): (as_number(low), as_number(high)) for level, (low, high) in limits.items()}
        for name, limits in diagnostics.get("plain_percentiles", {}).items()
    }
    return Checklist(tuple(checks), (), tuple(residuals), percentiles)


def _residual_tests(entry: Entries) -> ResidualTests:
    tests = {name: Statistic(**test) for name, test in entry.items() if isinstance(test, dict)}
    return ResidualTests(entry["name"], entry["count"], entry["positive"], entry["negative"], False, **tests)


def _variant(entry: Entries) -> Variant:
    if "failure" in entry:
        return Variant(entry["failure"])
    paths = {name: as_array(path) for name, path in entry.get("trajectory", {}).items()}
    return Variant("", as_number(entry["loss"]), as_numbers(entry["estimates"]), paths)


def stored_diagnostics(stored: Entries, fit: Fit) -> Diagnostics:
    retrospective = None
    if entry := stored.get("retrospective"):
        peels = (
            Peel(
                peel["peel"],
                peel["last_year"],
                _variant(peel),
                as_numbers(peel["differences"]),
                peel.get("left_out", ""),
            )
            for peel in entry["peels"]
        )
        retrospective = Retrospective(tuple(peels), as_numbers(entry["mohn_rho"]))
    leave_out, weights = (
        tuple(Reweighted(entry["series"], entry.get("factor", 0.0), _variant(entry)) for entry in stored.get(name, ()))
        for name in ("leave_out", "weights")
    )
    return Diagnostics(
        retrospective=retrospective,
        hindcast=_hindcast(stored["hindcast"], fit) if "hindcast" in stored else None,
        profiles=tuple(_profile(name, entry, fit) for name, entry in stored.get("profile", {}).items()),
        leave_out=leave_out,
        weights=weights,
        skipped={name: reason for name, reason in stored.get("skipped", {}).items() if name != "jackknife"},
    )


def _hindcast(stored: Entries, fit: Fit) -> Hindcast:
    series, place = [], -1
    for entry in stored["series"]:
        # They are in the fit's order, and two may have one name.
        place = [found.target.name for found in fit.series].index(entry["name"], place + 1)
        target = fit.series[place].target
        history = padded(target.as_index(target.observed), len(target.years))
        observed, predicted, naive = (as_array(entry[name]) for name in ("observed", "predicted", "naive"))
        years, mase = np.array(entry["year"]), as_number(entry["mase"])
        series.append(SeriesHindcast(place, entry["name"], history, years, observed, predicted, naive, mase))
    failed = {entry["year"]: entry["failure"] for entry in stored["failed"]}
    return Hindcast(tuple(series), as_number(stored["mase"]), failed, tuple(stored["unknowable"]))


def _profile(name: str, entry: Entries, fit: Fit) -> Profile:
    declared = next((parameter.declared for parameter in fit.parameters if parameter.declared.name == name), None)
    return Profile(
        name=name,
        label=declared.label if declared else fit.model.labels.get(name, name),
        estimate=as_number(entry["estimate"]),
        log=declared is None or declared.log,
        values=as_array(entry["value"]),
        loss=as_array(entry["loss"]),
        level=as_number(entry["level"]),
        threshold=as_number(entry["threshold"]),
        interval=(entry["interval"][0], entry["interval"][1]),
        limited_by=tuple(entry["limited_by"]),
    )


def stored_jackknife(diagnostics: Entries) -> Jackknife | None:
    if reason := diagnostics.get("skipped", {}).get("jackknife"):
        return Jackknife(skipped=reason)
    series = []
    for entry in diagnostics.get("jackknife", ()):
        failures = {failed["year"]: failed["failure"] for failed in entry["failed"]}
        results = tuple(
            Variant(failures[year])
            if year in failures
            else Variant(quantities=as_numbers({name: values[at] for name, values in entry["estimates"].items()}))
            for at, year in enumerate(entry["year"])
        )
        observed, estimated, residuals = (as_array(entry[name]) for name in ("effort", "estimated", "residual"))
        series.append(Efforts(entry["name"], np.array(entry["year"]), observed, estimated, residuals, results))
    return Jackknife(tuple(series)) if series else None
