"""A comparison of runs, as text and as CSV."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import astuple

from aspyc.compare.comparison import ComparedRun, Comparison, Rank
from aspyc.control.keys import as_toml
from aspyc.core.draws import USUAL_LEVEL
from aspyc.core.quantities import STATUS, SYMBOLS, symbols
from aspyc.core.tables import Cell, Table
from aspyc.reports.fixed_width import render
from aspyc.reports.numbers import plain
from aspyc.reports.text.record import flattened
from aspyc.reports.tidy import csv_text
from aspyc.version import __version__

UNUSABLE = "DO NOT USE"
# Up to this many runs stand in columns; more are easier to read as rows.
MOST_COLUMNS = 6
MOST_LABELS = 3
MOST_LISTED = 12
FIT_SETTINGS = ("data", "series", "model", "loss", "parameters", "priors")
LOSS_NOTES = {
    "Loss": "Each loss is on its own scale: rank runs by AICc, below.",
    "Objective": "An objective includes priors, so it cannot rank runs: judge them by their checks and hindcasts.",
}
# In the order shown. Those that end in _ are numbered by series. The CSV has every estimate.
HEADINGS = {
    "a": "a",
    "b": "b",
    "g": "g",
    "catch_mean_square": "ss/(n-1)",
    **symbols("m", "r", "b1_over_k"),
    "b1": "B1",
    "alpha": "alpha",
    "beta": "beta",
    "delta": "delta",
    "q_": "q",
    "process_sd": "Process sd",
    "power": "Power c",
    "rho": "rho",
    **symbols("k", "msy"),
    "effort_msy_": "fMSY",
    **symbols("bmsy", "fmsy"),
    "effort_01": "f0.1",
    "tac_msy": "TAC(MSY)",
    "tac_01": "TAC(0.1)",
    "spawning_biomass": "Spawning biomass",
    "mean_f": "Mean F",
    "mean_recruitment": "Mean recruitment",
    **symbols(*STATUS),
}


def comparison_files(comparison: Comparison) -> dict[str, str]:
    """By file name, the text last."""
    return {
        "comparison.csv": _runs_csv(comparison),
        "comparison.tests.csv": _tests_csv(comparison),
        "comparison.txt": comparison_text(comparison),
    }


def comparison_text(comparison: Comparison) -> str:
    runs = comparison.runs
    settings = _differing_settings(runs)
    # In rows, as in Fox's Table 4, a few settings serve as each row's label.
    labels = settings if len(runs) > MOST_COLUMNS and len(settings) <= MOST_LABELS else {}
    apart = [_side_by_side("Settings that differ", runs, settings)] if settings and not labels else []
    tables = [_runs(runs), *apart, _estimates(runs, labels), *_intervals(runs), *_advice(runs)]
    if any(run.fit.method.least_squares for run in runs):
        tables += [_ranking(comparison), _tests(comparison)]
    parts = [f"aspyc {__version__}: comparison of runs", *("\n".join(render(table)) for table in tables)]
    return "\n\n".join(parts) + "\n"


def _runs(runs: Sequence[ComparedRun]) -> Table:
    rows: list[list[Cell]] = []
    notes = []
    for number, run in enumerate(runs, start=1):
        years, status = run.fit.assessment.data.years, "ok" if run.usable else UNUSABLE
        span = f"{years[0]}-{years[-1]}"
        rows.append([number, run.name, run.fit.model.description, span, status, ", ".join(run.warnings)])
        if not run.usable:
            notes.append(f"Run {number} should not be used. {next(iter(run.warnings.values()), '')}")
        if run.run.version != __version__:
            notes.append(f"Run {number} is shown as aspyc {run.run.version} stored it.")
    return Table("Runs", ["Run", "Name", "Model", "Years", "Status", "Warnings"], rows, notes)


def _side_by_side(title: str, runs: Sequence[ComparedRun], lines: Mapping[str, Sequence[Cell]], *notes: str) -> Table:
    marked = [f"{number}{'' if run.usable else '*'}" for number, run in enumerate(runs, start=1)]
    if not all(run.usable for run in runs):
        notes = (f"* {UNUSABLE}.", *notes)
    if len(runs) <= MOST_COLUMNS:
        return Table(title, ["Run", *marked], [[heading, *cells] for heading, cells in lines.items()], notes)
    return Table(title, ["Run", *lines], list(zip(marked, *lines.values(), strict=True)), notes)


def _differing_settings(runs: Sequence[ComparedRun]) -> dict[str, list[str]]:
    # Beside a run of one model, every setting of a pool's members would differ.
    names = (*FIT_SETTINGS, "pool") if all(run.run.members for run in runs) else FIT_SETTINGS
    settings = [_fit_settings(run, names) for run in runs]
    lines = {key: [of_run.get(key, "-") for of_run in settings] for key in _union(settings)}
    if "pool" in names:
        lines = _of_all_members(lines, [len(run.run.members) for run in runs])
    # A starting guess is no part of a model, and a switch that is off is as good as absent.
    return {
        key.removeprefix("model."): cells
        for key, cells in lines.items()
        if len(set(cells)) > 1 and set(cells) != {"-", "false"} and not key.endswith(".start")
    }


def _of_all_members(lines: Mapping[str, list[str]], sizes: Sequence[int]) -> dict[str, list[str]]:
    """A setting that is the same for all the members of each pool takes one line, under its plain key."""
    merged = {}
    for key, cells in lines.items():
        plain = key.partition("].")[2] if key.startswith("pool[") else ""
        absent = ["-"] * len(sizes)
        by_run = [
            {lines.get(f"pool[{member + 1}].{plain}", absent)[run] for member in range(size)}
            for run, size in enumerate(sizes)
        ]
        if plain and plain not in ("name", "weight") and all(len(values) == 1 for values in by_run):
            merged[plain] = [values.pop() for values in by_run]
        else:
            merged.setdefault(key, cells)
    return merged


def _fit_settings(run: ComparedRun, names: Sequence[str]) -> dict[str, str]:
    tables = as_toml(run.fit.assessment.control)
    return {key: _written(value) for name in names if name in tables for key, value in flattened(tables[name], name)}


def _written(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return str(value).lower() if isinstance(value, bool) else str(value)


def _estimates(runs: Sequence[ComparedRun], labels: Mapping[str, Sequence[str]]) -> Table:
    present = _union(run.quantities for run in runs)
    shown: dict[str, str] = {}
    for stem, heading in HEADINGS.items():
        if stem in present:
            shown[stem] = heading
        elif stem.endswith("_") and all(run.fit.model.ages is None for run in runs):
            numbered = {key: key.removeprefix(stem) for key in present if key.removeprefix(stem).isdigit()}
            shown |= {
                key: heading if list(numbered.values()) == ["1"] else f"{heading}({n})" for key, n in numbered.items()
            }
    if len(runs) > MOST_COLUMNS and "r" in shown:
        # Rows are short of room, and these two say nothing more.
        shown.pop("fmsy", None)
        if len({run.fit.estimates.get("m") for run in runs}) == 1:
            shown.pop("m", None)
    for run in runs:
        # A model without MSY is known by other estimates.
        if "msy" not in run.quantities and not run.fit.withheld:
            shown |= {key: key for key in run.fit.estimates if key not in shown}
    lines = {heading: [run.quantities.get(key) for run in runs] for key, heading in shown.items()}
    notes = []
    for heading in dict.fromkeys(run.fit.method.loss_heading for run in runs if math.isfinite(run.fit.loss)):
        lines[heading] = [run.fit.loss if run.fit.method.loss_heading == heading else None for run in runs]
        notes.append(LOSS_NOTES[heading])
    notes += [
        f"Run {number} has {run.fit.model.reference.worded('MSY, Bmsy and Fmsy')} in place of MSY, Bmsy and Fmsy."
        for number, run in enumerate(runs, start=1)
        if run.fit.model.reference.is_proxy
    ]
    if any(key.startswith("effort_msy") for key in shown):
        notes.append("fMSY is the effort at MSY.")
    if len({run.fit.assessment.data.years[-1] for run in runs}) > 1:
        notes.append("The runs end in different years, so their final states are not for the same year.")
    if len({run.fit.assessment.control.model.kind for run in runs if "r" in run.fit.estimates}) > 1:
        notes.append("Kinds of model define r, q and F differently. MSY and the ratios compare best.")
    return _side_by_side("Estimates", runs, {**labels, **lines}, *notes)


def _intervals(runs: Sequence[ComparedRun]) -> Iterator[Table]:
    limits = [run.intervals for run in runs]
    lines = {
        SYMBOLS[name]: [" to ".join(map(plain, of_run[name])) if name in of_run else None for of_run in limits]
        for name in _union(limits)
    }
    if lines:
        yield _side_by_side(f"{USUAL_LEVEL:g}% intervals", runs, lines)


def _advice(runs: Sequence[ComparedRun]) -> Iterator[Table]:
    rows: list[list[Cell]] = []
    for number, run in enumerate(runs, start=1):
        if ruled := run.run.usable_ruling:
            rows.append([number, ruled.rule, ruled.years, ruled.catch])
        elif (largest := run.run.forecast.advice) and run.usable:
            catch = "none" if largest.catch is None else largest.catch
            rows.append([number, "largest catch that meets the goal", f"from {largest.first_year}", catch])
    if rows:
        yield Table("Advice", ["Run", "Rule", "Years", "Catch"], rows)


def _ranking(comparison: Comparison) -> Table:
    rows: list[list[Cell]] = []
    unranked: dict[str, list[str]] = {}
    for number, (run, rank) in enumerate(zip(comparison.runs, comparison.ranks, strict=True), start=1):
        if isinstance(rank, Rank):
            rows.append([number, run.name, rank.group, run.fit.observations, run.fit.unknowns, *astuple(rank)[1:]])
        else:
            unranked.setdefault(rank, []).append(str(number))
    notes = [f"No AICc for {_named('run', numbers)}: {reason}." for reason, numbers in unranked.items()]
    if not rows:
        return Table("AICc", [], [], notes)
    columns = ["Run", "Name", "Group", "Observations", "Parameters", "AICc", "Above best", "Akaike weight"]
    meaning = "Lower is better. Compare only within a group, whose runs share their data and weights."
    return Table("AICc", columns, sorted(rows, key=lambda row: row[2] or 0), [meaning, *notes])


def _tests(comparison: Comparison) -> Table:
    rows: list[list[Cell]] = []
    untested: dict[str, list[str]] = {}
    for pair in comparison.pairs:
        if pair.test:
            rows.append([pair.simple + 1, pair.full + 1, *astuple(pair.test)])
        else:
            untested.setdefault(pair.reason, []).append(f"{pair.simple + 1}/{pair.full + 1}")
    notes = [f"No F test for {_named('pair', pairs)}: {reason}." for reason, pairs in untested.items()]
    if not rows:
        return Table("F tests", [], [], notes or ["An F test needs two runs."])
    meaning = "A small P favours the larger model. The test takes the residuals to be independent."
    return Table("F tests", ["Smaller model", "Larger model", "F", "df1", "df2", "P"], rows, [meaning, *notes])


def _named(noun: str, items: Sequence[str]) -> str:
    more = f" and {len(items) - MOST_LISTED} more" if len(items) > MOST_LISTED else ""
    return f"{noun}{'s' if len(items) > 1 else ''} {', '.join(items[:MOST_LISTED])}{more}"


def _union(keyed: Iterable[Mapping[str, object]]) -> list[str]:
    return list(dict.fromkeys(key for entries in keyed for key in entries))


def _runs_csv(comparison: Comparison) -> str:
    quantities = _union(run.quantities for run in comparison.runs)
    header = ["run", "name", "model", "loss_name", "first_year", "last_year", "usable", "warnings", "observations"]
    header += ["parameters", "loss", *quantities, "aicc_group", "aicc", "delta_aicc", "akaike_weight", "why_no_aicc"]
    rows = []
    for number, (run, rank) in enumerate(zip(comparison.runs, comparison.ranks, strict=True), start=1):
        years = run.fit.assessment.data.years.tolist()
        about = [number, run.name, run.fit.model.description, run.fit.assessment.control.loss.name, years[0], years[-1]]
        outcome = [run.usable, " ".join(run.warnings), run.fit.observations, run.fit.unknowns, run.fit.loss]
        ranking = [*astuple(rank), None] if isinstance(rank, Rank) else [None, None, None, None, rank]
        rows.append([*about, *outcome, *map(run.quantities.get, quantities), *ranking])
    return csv_text(header, rows)


def _tests_csv(comparison: Comparison) -> str:
    names = [run.name for run in comparison.runs]
    rows = [
        [names[pair.simple], names[pair.full], *(astuple(pair.test) if pair.test else [None] * 4), pair.reason]
        for pair in comparison.pairs
    ]
    return csv_text(["smaller", "larger", "f", "df1", "df2", "p", "why_no_test"], rows)
