"""The diagnostics, as tables and as entries of the results file."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from aspyc.core.fit import Fit
from aspyc.core.quantities import STATUS, symbols
from aspyc.core.refits import Profile, Variant
from aspyc.core.tables import Cell, Table
from aspyc.diagnostics.hindcast import Hindcast
from aspyc.diagnostics.retrospective import COMPARED, Retrospective
from aspyc.diagnostics.sensitivity import Reweighted
from aspyc.reports.numbers import plain
from aspyc.reports.sections.checklist import percentile_tables, residual_tables, weight_tables
from aspyc.run import Run

_ESTIMATES = symbols("msy", "k", "fmsy", *STATUS)
_LAST_VALUES = {"biomass": "Last biomass", "f": "Last F"}


def tables(run: Run) -> list[Table]:
    found = run.diagnostics
    sections = [*weight_tables(run), *residual_tables(run), *percentile_tables(run)]
    if found.retrospective:
        sections.append(_retrospective_table(found.retrospective, run.fit))
    if found.hindcast:
        sections += _hindcast_tables(found.hindcast)
    if found.profiles:
        sections.append(_interval_table(found.profiles, run.fit))
        sections += [_profile_table(profile, run.fit.method.loss_heading) for profile in found.profiles]
    for title, changes in (("Each series left out", found.leave_out), ("Sensitivity to weights", found.weights)):
        if changes:
            sections.append(_sensitivity_table(run, title, changes))
    if found.skipped:
        notes = [f"{name}: {reason}." for name, reason in found.skipped.items()]
        sections.append(Table("Diagnostics that do not apply", [], [], notes))
    return [replace(table, columns=[*map(run.fit.model.reference.worded, table.columns)]) for table in sections]


def entries(run: Run) -> dict[str, object]:
    found = run.diagnostics
    sections: dict[str, object] = {
        "retrospective": found.retrospective and _retrospective_entry(found.retrospective),
        "hindcast": found.hindcast and _hindcast_entry(found.hindcast),
        "profile": {profile.name: _profile_entry(profile) for profile in found.profiles},
        "leave_out": [{"series": change.series, **_variant_entry(change.result)} for change in found.leave_out],
        "weights": [
            {"series": change.series, "factor": change.factor, **_variant_entry(change.result)}
            for change in found.weights
        ],
        "skipped": dict(found.skipped),
    }
    return {"diagnostics": {name: section for name, section in sections.items() if section}}


def headline(result: Variant) -> dict[str, float]:
    """The few estimates that show how a refit differs, by their headings."""
    shown = {heading: result.quantities[name] for name, heading in _ESTIMATES.items() if name in result.quantities}
    for name, heading in _LAST_VALUES.items():
        if len(shown) < len(_ESTIMATES) and name in result.trajectory:
            shown[heading] = float(result.trajectory[name][-1])
    return shown


def _variant_entry(result: Variant) -> dict[str, object]:
    if result.failure:
        return {"failure": result.failure}
    paths = {name: result.trajectory[name] for name in COMPARED if name in result.trajectory}
    return {"loss": result.loss, "estimates": dict(result.quantities), **({"trajectory": paths} if paths else {})}


def _retrospective_table(found: Retrospective, fit: Fit) -> Table:
    names = list(found.mohn_rho)
    rows: list[list[Cell]] = [
        [peel.removed, peel.last_year, *(peel.differences.get(name) for name in names), _outcome(peel.result)]
        if not peel.left_out
        else [peel.removed, peel.last_year, *(None for _ in names), "left out"]
        for peel in found.peels
    ]
    rows.append(["Mohn's rho", "", *found.mohn_rho.values(), f"{len(found.counted)} of {len(rows)} peels"])
    when = "for F in the peel's last year, and for biomass at the start of the next"
    when = when if fit.model.last_whole_year is None else "of the means over the peel's last whole year"
    notes = [
        f"Each value is (peel - full) / full: {when}. Mohn's rho is their mean.",
        *(f"Peel {peel.removed} failed: {peel.result.failure}." for peel in found.failed),
        *(
            [f"Mohn's rho does not apply: {found.void}."]
            if found.void
            else [f"Peel {peel.removed} is left out: {peel.left_out}." for peel in found.peels if peel.left_out]
        ),
    ]
    return Table(
        "Retrospective analysis", ["Peel", "Last year", *(COMPARED[name] for name in names), "Fit"], rows, notes
    )


def _outcome(result: Variant) -> str:
    return "FAILED" if result.failure else "ok"


def _retrospective_entry(found: Retrospective) -> dict[str, object]:
    return {
        "mohn_rho": dict(found.mohn_rho),
        "failed": [
            {"peel": peel.removed, "last_year": peel.last_year, "failure": peel.result.failure} for peel in found.failed
        ],
        "peels": [
            {
                "peel": peel.removed,
                "last_year": peel.last_year,
                "differences": dict(peel.differences),
                **({"left_out": peel.left_out} if peel.left_out else {}),
                **_variant_entry(peel.result),
            }
            for peel in found.peels
        ],
    }


def _hindcast_tables(found: Hindcast) -> Iterator[Table]:
    scores: list[list[Cell]] = [[series.name, len(series.years), series.mase] for series in found.series]
    if len(scores) > 1:
        scores.append(["All series", sum(len(series.years) for series in found.series), found.mase])
    notes = [
        "Each year's index is predicted from the earlier years and that year's catch or effort. MASE is the mean "
        "absolute error in its logarithm, over that of assuming no change: below 1, the model has skill.",
        *(f"{year} could not be predicted: {cause}." for year, cause in found.failed.items()),
        *(f"'{name}' is left out where the earlier years say nothing of it." for name in found.unknowable),
    ]
    yield Table("Skill of hindcasts", ["Series", "Predictions", "MASE"], scores, notes)
    rows: list[list[Cell]] = [
        [series.name, int(year), *map(float, values)]
        for series in found.series
        for year, *values in zip(series.years, series.observed, series.predicted, series.naive, strict=True)
    ]
    if rows:
        yield Table("Hindcasts", ["Series", "Year", "Observed", "Predicted", "No change"], rows)


def _hindcast_entry(found: Hindcast) -> dict[str, object]:
    return {
        "mase": found.mase,
        "unknowable": list(found.unknowable),
        "failed": [{"year": year, "failure": cause} for year, cause in found.failed.items()],
        "series": [
            {
                "name": series.name,
                "mase": series.mase,
                "year": series.years,
                "observed": series.observed,
                "predicted": series.predicted,
                "naive": series.naive,
            }
            for series in found.series
        ],
    }


def _interval_table(profiles: Sequence[Profile], fit: Fit) -> Table:
    rows: list[list[Cell]] = [
        [profile.name, profile.estimate, *("open" if end is None else end for end in profile.interval)]
        for profile in profiles
    ]
    loss = fit.method.loss_heading.lower()
    notes = [f"An interval holds the values at which the {loss} can stay below {plain(profiles[0].threshold, 6)}."]
    if fit.method.least_squares and (caveat := fit.no_likelihood):
        notes.append(f"The level is only a guide, because {caveat}.")
    if any(None in profile.interval for profile in profiles):
        notes.append("An open end is one that the data do not set within the range searched.")
    notes += [
        f"At an end of the interval of {profile.name}, {' and '.join(profile.limited_by[:3])} is at a bound: "
        "with wider bounds the interval may be wider."
        for profile in profiles
        if profile.limited_by
    ]
    level = f"{profiles[0].level:g}%"
    return Table("Intervals from profiles", ["Quantity", "Estimate", f"{level} lower", f"{level} upper"], rows, notes)


def _profile_table(profile: Profile, heading: str) -> Table:
    rows: list[list[Cell]] = [
        [value, loss, _place(profile, value, loss)]
        for value, loss in zip(profile.values.tolist(), profile.loss.tolist(), strict=True)
    ]
    return Table(f"Profile of {profile.name}", ["Held at", heading, "Interval"], rows)


def _place(profile: Profile, value: float, loss: float) -> str:
    if value == profile.estimate:
        return "estimate"
    return "no fit found" if np.isnan(loss) else "inside" if loss <= profile.threshold else "outside"


def _profile_entry(profile: Profile) -> dict[str, object]:
    return {
        "estimate": profile.estimate,
        "level": profile.level,
        "interval": list(profile.interval),
        "threshold": profile.threshold,
        "limited_by": list(profile.limited_by),
        "value": profile.values,
        "loss": profile.loss,
    }


def _sensitivity_table(run: Run, title: str, changes: Sequence[Reweighted]) -> Table:
    full = headline(Variant(quantities=run.fit.estimates, trajectory=run.fit.trajectory))
    rows: list[list[Cell]] = [["As fitted", "", *full.values(), ""]]
    for change in changes:
        shown = headline(change.result)
        rows.append([change.series, f"{change.factor:g}", *(shown.get(name) for name in full), _outcome(change.result)])
    failed = [change for change in changes if change.result.failure]
    if not run.fit.method.least_squares and not any(change.factor for change in changes):
        notes = [f"The fit without {change.series} failed: {change.result.failure}." for change in failed]
        return Table(title, ["Without", *full, "Fit"], [[row[0], *row[2:]] for row in rows], notes)
    notes = [f"{change.series} times {change.factor:g} failed: {change.result.failure}." for change in failed]
    return Table(title, ["Series", "Weight times", *full, "Fit"], rows, notes)
