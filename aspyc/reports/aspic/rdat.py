""".rdat and .rdatb: a fit, and its bootstrap, as R lists."""

from collections.abc import Iterable, Mapping

from aspyc.core.arrays import Array, padded
from aspyc.core.draws import NOT_CONVERGED, Bootstrap
from aspyc.core.fit import Fit
from aspyc.models.continuous.keys import ContinuousSettings
from aspyc.reports.aspic.r_values import Scalar, data_frame, named, record, scalar, vector
from aspyc.reports.text import terms
from aspyc.reports.text.bootstrap import second_level, summaries
from aspyc.reports.text.layout import in_years
from aspyc.run import Run
from aspyc.version import __version__

# ASPIC's names, by ours.
ESTIMATES = {
    "m": "power",
    "b1_over_k": "B1.K",
    "msy": "MSY",
    "fmsy": "Fmsy",
    "bmsy": "Bmsy",
    "k": "K",
    "r": "r",
    "phi": "phi",
}
STATUS = {"b_over_bmsy": "B.Bmsy", "f_over_fmsy": "F.Fmsy", "equilibrium_yield": "Y.eq", "yield_at_fmsy": "Y.Fmsy"}
BOOTSTRAPPED = {
    "bmsy": "Bmsy",
    "fmsy": "Fmsy",
    "b_over_bmsy": "Bnext.Bmsy",
    "f_over_fmsy": "Flast.Fmsy",
    "yield_at_fmsy": "Ynext.at.Fmsy",
    "equilibrium_yield": "Ynext.equil",
}
NO_TIME = named({"hr": 0.0, "min": 0.0, "sec": 0.0})


def rdat_file(run: Run) -> str:
    quality, (code, message) = run.goodness, terms.status(run.fit, run.notices)
    diagnostics = {
        "error.code": scalar(code),
        "error.text": scalar(message),
        "contrast": scalar(quality.contrast),
        "nearness": scalar(quality.nearness),
        "rsquare": vector(series.r_squared for series in quality.series),
        "obj.fn.value": scalar(run.fit.loss),
        "cpu.time": NO_TIME,
    }
    return _file(run, {"diagnostics": record(diagnostics), "estimates": _estimates(run.fit), "t.series": _years(run)})


def rdatb_file(run: Run, bootstrap: Bootstrap) -> str:
    fit, replaced = run.fit, bootstrap.replaced_for
    found, level = summaries(fit, bootstrap), second_level(bootstrap)
    rejected = {
        "no.convergence": replaced.get(NOT_CONVERGED, 0),
        "msy": replaced.get("msy", 0),
        "K": replaced.get("k", 0),
        "phi": replaced.get("phi", 0) + replaced.get("m", 0),
        "q": sum(count for cause, count in replaced.items() if terms.is_q(cause)),
    }
    if others := bootstrap.replaced - sum(rejected.values()):
        rejected["other"] = others
    diagnostics = {
        "error.code": scalar(terms.status(fit, run.notices)[0]),
        "cpu.time": NO_TIME,
        "rejected.trials": named(rejected),
    }
    shape = {"gamma": "gamma", "phi": "phi"} if terms.shape_type(fit).startswith("GEN") else {}
    names = {"b1_over_k": "B1.K", "k": "K", "msy": "MSY", **_qs(fit), **shape, **BOOTSTRAPPED, **_further_names(fit)}
    columns: dict[str, Iterable[Scalar]] = {
        short: map(
            float, (summary.estimate, *summary.intervals[80], *summary.intervals[level], summary.iqr, summary.se)
        )
        for name, short in names.items()
        if (summary := found.get(name))
    }
    rows = ("estimate", "lcl80", "ucl80", f"lcl{level}".removesuffix(".0"), f"ucl{level}".removesuffix(".0"))
    return _file(run, {"diagnostics": record(diagnostics), "bootstrap": data_frame(columns, (*rows, "iqr", "stderr"))})


def _file(run: Run, entries: Mapping[str, str]) -> str:
    info = {
        "date": "NA_character_",
        "program": scalar("aspyc"),
        "version": scalar(__version__),
        "run.type": scalar(terms.run_type(run)),
        "input.file": scalar(run.assessment.name),
    }
    return (
        f"### Written by aspyc {__version__}.\n### Read it into R with dget().\n"
        "### NA marks what this model lacks, and what only ASPIC has. No clock is read.\n"
        f"{record({'info': record(info), 'inputs': _inputs(run), **entries})}\n"
    )


def _inputs(run: Run) -> str:
    fit, control = run.fit, run.assessment.control
    parameters = {entry.declared.name: entry.declared for entry in fit.parameters}
    estimated = {entry.declared.name for entry in fit.parameters if entry.estimated}
    counts = {
        "nyr": len(fit.model.years),
        "nboot": run.bootstrap.count if run.bootstrap else 0,
        "nq": len(fit.series),
        **dict.fromkeys(("MC.mode", "MC.n", "nconv")),
        "seed": control.bootstrap.seed if control.bootstrap else None,
    }
    # K and MSY also vary where r or Fmsy is estimated in their place.
    free = estimated | ({"msy", "k"} - parameters.keys() if estimated & {"msy", "k", "r", "fmsy"} else set())
    flags = {
        "est.B1K": "b1_over_k" in free,
        "est.MSY": "msy" in free,
        **{f"est.q{number:02d}": f"q_{number}" in free for number in range(1, len(fit.series) + 1)},
        "est.K": "k" in free,
        "est.phi": bool(free & {"m", "phi"}),
        "annual.weights": terms.has_annual_weights(fit),
    }
    reals: dict[str, Scalar] = dict.fromkeys(("eps.fit", "eps.restart", "eps.effort"))
    reals["F.max"] = control.model.max_f if isinstance(control.model, ContinuousSettings) else None
    for name in ("MSY", "K"):
        parameter = parameters.get(name.lower())
        values = (
            (parameter.start if parameter.fixed is None else parameter.fixed, *map(float, parameter.bounds))
            if parameter
            else (None,) * 3
        )
        reals |= dict(zip((f"{name}.guess", f"{name}.min", f"{name}.max"), values, strict=True))
    words = {
        "title.main": control.title,
        "model.type": terms.model_type(fit),
        "cond.type": terms.conditioning(fit),
        "obj.fn": terms.objective_type(fit),
    }
    targets = {f"{number:02d}": series.target for number, series in enumerate(fit.series, start=1)}
    return record({
        "int": named(counts),
        "bool": named(flags),
        "real": named(reals),
        "char": named(words),
        "series.titles": named({number: terms.series_name(target) for number, target in targets.items()}),
        "series.types": named({number: terms.series_type(fit, target) for number, target in targets.items()}),
        "series.weights": vector(series.weight for series in fit.series),
    })  # fmt: skip


def _qs(fit: Fit) -> dict[str, str]:
    return {f"q_{number}": f"q.{number:02d}" for number in range(1, len(fit.series) + 1)}


def _further_names(fit: Fit) -> dict[str, str]:
    return {name: name for name in fit.estimates if name not in ESTIMATES and name not in STATUS}


def _estimates(fit: Fit) -> str:
    known = terms.quantities(fit)
    if terms.shape_type(fit) != "LOGISTIC":
        known.pop("r", None)  # its definition differs from program to program, and ASPIC gives none
    return named(
        {short: known.get(name) for name, short in (ESTIMATES | _qs(fit) | STATUS | _further_names(fit)).items()}
    )


def _years(run: Run) -> str:
    fit, paths = run.fit, run.fit.trajectory
    years = fit.model.times
    catches: dict[str, Array | None] = {}
    indices: dict[str, Array | None] = {}
    weights: dict[str, Array | None] = {}
    for number, (series, quality) in enumerate(zip(fit.series, run.goodness.series, strict=True), start=1):
        target = series.target
        kind = "U" if terms.is_abundance(target) else target.quantity
        if target.catch is not None:
            catches[f"Y.{number:02d}"] = in_years(target.catch, target.years, years)
        indices[f"{kind}.{number:02d}.ob"] = in_years(quality.observed, target.years, years)
        indices[f"{kind}.{number:02d}.pr"] = in_years(quality.fitted, target.years, years)
        weights[f"wt.{number:02d}"] = in_years(terms.annual_weights(target), target.years, years)
    columns = {
        "F.total": paths.get("f"),
        "B": paths.get("biomass"),
        "B.bar": paths.get("mean_biomass"),
        "Y.tot.obs": terms.observed_catch(fit),
        "Y.tot.est": paths.get("catch"),
        **catches,
        "sp": paths.get("production"),
        "F.Fmsy": paths.get("f_over_fmsy"),
        "B.Bmsy": paths.get("b_over_bmsy"),
        **indices,
        **weights,
    }
    yearly = {name: padded(values, len(years)).tolist() for name, values in columns.items()}
    return data_frame({"year": years.tolist(), **yearly}, map(str, years.tolist()))
