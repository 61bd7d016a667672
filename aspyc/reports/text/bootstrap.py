"""The bootstrap's sections, which make a .fit report into a .bot."""

from collections.abc import Iterator, Mapping

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.draws import Summary, summarise
from aspyc.core.fit import Fit
from aspyc.core.tables import Cell, Table
from aspyc.estimators.least_squares.bootstrap import IMPOSSIBLE, NOT_CONVERGED, Bootstrap
from aspyc.reports.fixed_width import RULE, clipped, heading, wrapped
from aspyc.reports.numbers import fixed, scientific
from aspyc.reports.ratios import ratios
from aspyc.reports.text import terms
from aspyc.reports.text.layout import Section, section
from aspyc.reports.text.readers import Sought, opens_like_an_estimate
from aspyc.reports.text.trajectory import LABELS, label
from aspyc.run import Run

# SPiCT reads just eleven rows.
ASPIC_7_ROWS = (
    *("b1_over_k", "msy", "fmsy", "q_1", "k", "bmsy", "b_over_bmsy", "f_over_fmsy"),
    *("yield_at_fmsy", "equilibrium_yield", "equilibrium_yield_over_msy"),
)
PERCENT = 100


def summaries(fit: Fit, trials: Bootstrap) -> dict[str, Summary]:
    """Of the bootstrap's own quantities, ASPIC's ratios, and the parameters that are not among them."""
    others = {name: trials.values[name] for name in fit.problem.estimated} | ratios(trials.state)
    wanted = {name: own for name, own in others.items() if name not in trials.quantities and np.isfinite(own[0])}
    with np.errstate(all="ignore"):
        return {**trials.quantities, **{name: summarise(own, trials.levels) for name, own in wanted.items()}}


def second_level(trials: Bootstrap) -> float:
    """The level that ASPIC's tables have beside 80%."""
    return max((level for level in trials.levels if level != 80), default=50.0)


def bootstrap_sections(run: Run, trials: Bootstrap) -> Iterator[Section]:
    fit, found = run.fit, summaries(run.fit, trials)
    rows = {terms.term(fit, name).symbol: found[name] for name in terms.in_order(found)}
    yield _as_in_aspic_5(rows, second_level(trials))
    cells: list[list[Cell]] = [[symbol, *map(float, _spread(own, trials))] for symbol, own in rows.items()]
    yield section(Table("Standard errors and intervals", ["Quantity", *_spread_columns(trials)], cells))
    yield from (section(_yearly(fit, trials, name)) for name in _trajectories(fit))
    yield _trials(run, trials)
    if found.keys() >= set(ASPIC_7_ROWS):
        yield _as_in_aspic_7({terms.term(fit, name).symbol: found[name] for name in ASPIC_7_ROWS}, second_level(trials))


def _limit_names(level: float) -> tuple[str, ...]:
    return "80% lower", "80% upper", f"{level:.5g}% lower", f"{level:.5g}% upper"


def _limits(own: Summary, level: float) -> tuple[str, ...]:
    limits = (*own.intervals[80], *own.intervals[level], own.iqr)
    return *(scientific(float(limit)) for limit in limits), fixed(float(own.relative_iqr))


def _as_in_aspic_5(rows: Mapping[str, Summary], level: float) -> Section:
    names = f"%-{max(map(len, ['Param    ', *rows])) + 1}s %10s %10s %8s"
    above, layout = f"{names} %47s %10s %8s", f"{names}{' %11s' * 4} %10s %8s"
    lines = [
        Sought("ESTIMATES FROM BOOTSTRAPPED ANALYSIS"),
        RULE,
        above % ("Param", "Point", "", "Relative", " Bias-corrected limits ".center(45, "-"), "Quartile", "Relative"),
        layout % ("name", "estimate", "Bias", "bias", *_limit_names(level), "range", "IQ range"),
        "",
    ]
    for symbol, own in rows.items():
        bias = fixed(PERCENT * float(own.relative_bias), 2, blank="")
        cells = (scientific(float(own.estimate)), scientific(float(own.bias)), f"{bias}%" if bias else "--")
        # A reader takes the first line that opens with a symbol, which is above unless its value is negative or absent.
        name = f" {symbol}" if opens_like_an_estimate(symbol) and not own.estimate >= 0 else symbol
        lines.append(Sought(layout % (name, *cells, *_limits(own, level))))
    return lines


def _as_in_aspic_7(rows: Mapping[str, Summary], level: float) -> Section:
    layout = "%-10s" + " %14s" * 7
    return [
        Sought("ESTIMATES FROM BOOTSTRAP ANALYSIS"),
        RULE,
        " The main limits again, laid out for R code that was written for ASPIC 7.",
        "",
        layout % ("Name", "Estimate", *_limit_names(level), "IQ range", "Rel. IQ range"),
        "",
        *(
            Sought((layout % (symbol, scientific(float(own.estimate)), *_limits(own, level))).replace("--", "NA"))
            for symbol, own in rows.items()
        ),
    ]


def _spread_columns(trials: Bootstrap) -> list[str]:
    limits = (f"{level:g}% {end}" for level in sorted(set(trials.levels)) for end in ("lower", "upper"))
    return ["Estimate", "Bias", "SE", "CV", *limits]


def _spread(own: Summary, trials: Bootstrap) -> list[Array]:
    limits = (limit for level in sorted(set(trials.levels)) for limit in own.intervals[level])
    return [own.estimate, own.bias, own.se, own.cv, *limits]


def _trajectories(fit: Fit) -> list[str]:
    """B/Bmsy and F/Fmsy, or B and F for a model that has no reference points; then the model's own."""
    choices = (("b_over_bmsy", "biomass"), ("f_over_fmsy", "f"))
    known = ([name for name in pair if name in fit.trajectory] for pair in choices)
    return [*(names[0] for names in known if names), *(name for name in fit.trajectory if name not in LABELS)]


def _yearly(fit: Fit, trials: Bootstrap, name: str) -> Table:
    matrix = np.column_stack(_spread(trials.trajectory[name], trials)).tolist()
    rows: list[list[Cell]] = [[int(fit.model.years[0]) + place, *row] for place, row in enumerate(matrix)]
    return Table(f"Bootstrapped trajectory: {label(fit, name)}", ["Year", *_spread_columns(trials)], rows)


def _trials(run: Run, trials: Bootstrap) -> Section:
    causes = {NOT_CONVERGED: "lack of convergence", IMPOSSIBLE: "impossible data or an impossible stock"}
    counts: dict[str, object] = {"Trials, the first being the point estimate": trials.trials}
    counts["Trials replaced, in all"] = trials.replaced
    for cause, count in {NOT_CONVERGED: 0, **trials.replaced_for}.items():
        reason = causes.get(cause) or f"{terms.term(run.fit, cause).symbol} out of bounds"
        counts[f"Trials replaced for {reason}"] = count
    counts["Residual-adjustment factor"] = fixed(trials.inflation, 4)
    note = (
        "Limits are bias-corrected percentiles of the trials. Bias is their mean less the estimate, and CV is SE over "
        "the estimate. All take the model, the weights, the bounds and any fixed value as right, and the residuals "
        "as independent, so the true uncertainty is likely to be larger."
    )
    lines = [f"{clipped(name, 80) + ':':<62}{count!s:>10}" for name, count in counts.items()]
    return [*heading("NOTES ON BOOTSTRAPPED ESTIMATES"), *lines, "", *wrapped(note, " ")]
