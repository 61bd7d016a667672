"""The bootstrap's sections, which make a .fit report into a .bot."""

from collections.abc import Iterator, Mapping

import numpy as np

from aspyc.core.draws import IMPOSSIBLE, NOT_CONVERGED, Bootstrap, Summary
from aspyc.core.fit import Fit
from aspyc.reports.fixed_width import RULE, clipped, heading, wrapped
from aspyc.reports.numbers import fixed, scientific
from aspyc.reports.ratios import ratios
from aspyc.reports.text import terms
from aspyc.reports.text.layout import Section, section
from aspyc.reports.text.readers import Sought, opens_like_an_estimate
from aspyc.reports.text.uncertainty import uncertainty_tables
from aspyc.run import Run

# SPiCT reads just eleven rows.
ASPIC_7_ROWS = (
    *("b1_over_k", "msy", "fmsy", "q_1", "k", "bmsy", "b_over_bmsy", "f_over_fmsy"),
    *("yield_at_fmsy", "equilibrium_yield", "equilibrium_yield_over_msy"),
)


def summaries(fit: Fit, bootstrap: Bootstrap) -> dict[str, Summary]:
    """Of the bootstrap's own quantities, ASPIC's ratios, and the parameters that are not among them."""
    trials, point = bootstrap.trials, {name: fit.values[name] for name in fit.values.columns} | ratios(fit.state)
    estimated = {entry.declared.name: trials.values[entry.declared.name] for entry in fit.parameters if entry.estimated}
    others = {
        name: sample
        for name, sample in (estimated | ratios(trials.state)).items()
        if name not in bootstrap.quantities and np.isfinite(point[name][0])
    }
    with np.errstate(all="ignore"):
        return {**bootstrap.quantities, **trials.summaries(others, point, bootstrap.levels)}


def second_level(bootstrap: Bootstrap) -> float:
    """The level that ASPIC's tables have beside 80%."""
    return max((level for level in bootstrap.levels if level != 80), default=50.0)


def bootstrap_sections(run: Run, bootstrap: Bootstrap) -> Iterator[Section]:
    fit, found = run.fit, summaries(run.fit, bootstrap)
    rows = {terms.term(fit, name).symbol: found[name] for name in terms.in_order(found)}
    yield _as_in_aspic_5(rows, second_level(bootstrap), bootstrap.limits)
    yield from map(section, uncertainty_tables(fit, bootstrap, found))
    yield _trials(run, bootstrap)
    if found.keys() >= set(ASPIC_7_ROWS):
        yield _as_in_aspic_7(
            {terms.term(fit, name).symbol: found[name] for name in ASPIC_7_ROWS}, second_level(bootstrap)
        )


def _limit_names(level: float) -> tuple[str, ...]:
    return "80% lower", "80% upper", f"{level:.5g}% lower", f"{level:.5g}% upper"


def _limits(summary: Summary, level: float) -> tuple[str, ...]:
    limits = (*summary.intervals[80], *summary.intervals[level], summary.iqr)
    return *(scientific(float(limit)) for limit in limits), fixed(float(summary.relative_iqr))


def _as_in_aspic_5(rows: Mapping[str, Summary], level: float, kind: str) -> Section:
    names = f"%-{max(map(len, ['Param    ', *rows])) + 1}s %10s %10s %8s"
    above, layout = f"{names} %47s %10s %8s", f"{names}{' %11s' * 4} %10s %8s"
    lines = [
        Sought("ESTIMATES FROM BOOTSTRAPPED ANALYSIS"),
        RULE,
        above
        % ("Param", "Point", "", "Relative", f" {kind.capitalize()} limits ".center(45, "-"), "Quartile", "Relative"),
        layout % ("name", "estimate", "Bias", "bias", *_limit_names(level), "range", "IQ range"),
        "",
    ]
    for symbol, summary in rows.items():
        bias = fixed(100 * float(summary.relative_bias), 2, blank="")
        cells = (scientific(float(summary.estimate)), scientific(float(summary.bias)), f"{bias}%" if bias else "--")
        # A reader takes the first line that opens with a symbol, which is above unless its value is negative or absent.
        name = f" {symbol}" if opens_like_an_estimate(symbol) and not summary.estimate >= 0 else symbol
        lines.append(Sought(layout % (name, *cells, *_limits(summary, level))))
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
            Sought(
                (layout % (symbol, scientific(float(summary.estimate)), *_limits(summary, level))).replace("--", "NA")
            )
            for symbol, summary in rows.items()
        ),
    ]


def _trials(run: Run, bootstrap: Bootstrap) -> Section:
    causes = {NOT_CONVERGED: "lack of convergence", IMPOSSIBLE: "impossible data or an impossible stock"}
    counts: dict[str, object] = {"Trials, the first being the point estimate": bootstrap.count}
    counts["Trials replaced, in all"] = bootstrap.replaced
    for cause, count in {NOT_CONVERGED: 0, **bootstrap.replaced_for}.items():
        reason = causes.get(cause) or f"{terms.term(run.fit, cause).symbol} out of bounds"
        counts[f"Trials replaced for {reason}"] = count
    counts["Residual-adjustment factor"] = fixed(bootstrap.inflation, 4)
    note = (
        f"Limits are {bootstrap.limits if bootstrap.corrected else 'plain'} percentiles of the trials. "
        "Bias is their mean less the estimate, and CV is SE over "
        "the estimate. All take the model, the weights, the bounds and any fixed value as right, and the residuals "
        "as independent, so the true uncertainty is likely to be larger."
    )
    lines = [f"{clipped(name, 80) + ':':<62}{count!s:>10}" for name, count in counts.items()]
    return [*heading("NOTES ON BOOTSTRAPPED ESTIMATES"), *lines, "", *wrapped(note, " ")]
