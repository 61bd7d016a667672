"""From the control file's tables to a checked Control, and from that and the data to an Assessment."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from aspyc.control import Control
from aspyc.control.advice import AdviceSettings
from aspyc.control.aspic import AspicSettings
from aspyc.control.diagnostics import DiagnosticsSettings
from aspyc.control.evaluation import CandidateSettings, EvaluationSettings
from aspyc.control.fitting import BootstrapSettings, ParameterSettings, SeriesSettings
from aspyc.control.future import FutureSettings
from aspyc.control.keys import UNKNOWN_KEY, Reader, Settings, choice, folded_keys, list_of, section, text, within
from aspyc.control.priors import read_priors
from aspyc.control.projection import ProjectionSettings
from aspyc.control.simulation import SimulationSettings
from aspyc.core import limits
from aspyc.core.assessment import Assessment, Dataset
from aspyc.core.errors import Fault, gathering, refuse, refuse_any, suggestion
from aspyc.models import KINDS, model_class
from aspyc.models.base import Model

# The tables that only some ways of fitting have, and what each is for.
ESTIMATION_TABLES = {
    "loss": "for least squares",
    "bootstrap": "for least squares; this model's intervals need no bootstrap",
    "priors": "for production models",
    "sampler": "for models that are not fitted by least squares; this model's intervals come from a [bootstrap]",
}


def kind_in(tables: Mapping[str, Any]) -> str:
    """Of the model, which decides what the other keys are."""
    kind: str = choice(*KINDS)(folded_keys(tables.get("model", {}), "model").get("kind", "continuous"), "model.kind")
    return kind


def read_control(tables: Mapping[str, Any]) -> Control:
    """Check every key, and fill in the defaults. All the faults are reported at once."""
    given = folded_keys(tables, "")
    if given.pop("pool", None) is not None:
        raise refuse("is for `aspyc fit` with a .toml control file, and this takes one model", "pool")
    if given.pop("extra_error", None) not in (None, False):
        raise refuse("is for a pool: add a [[pool]] entry, which may be the only one and have no keys", "extra_error")
    model = model_class(kind := kind_in(given))
    # For each table: its reader, and what is read when it is absent (None: the table stays absent).
    readers: dict[str, tuple[Reader, object]] = {
        "title": (text, ""),
        "data": (section(model.data_keys), {}),
        "series": (list_of(section(model.series_keys), most=limits.SERIES), []),
        "model": (section(model.model_keys), {}),
        "loss": (section(model.loss_keys), {}),
        "parameters": (_read_parameters, {}),
        "optimizer": (section(model.optimizer_keys), {}),
        "bootstrap": (section(BootstrapSettings), None),
        "diagnostics": (section(DiagnosticsSettings), {}),
        "projection": (list_of(section(ProjectionSettings), most=limits.SCENARIOS), []),
        "advice": (section(AdviceSettings), None),
        "future": (section(FutureSettings), None),
        "evaluation": (section(EvaluationSettings), None),
        "simulation": (section(SimulationSettings), None),
        "aspic": (section(AspicSettings), {}),
        "priors": (read_priors, {}),
        "sampler": (section(model.sampler_keys), {} if "sampler" in model.estimation_tables else None),
    }
    known = [*readers, "pool", "extra_error"]
    faults = [Fault(f"{UNKNOWN_KEY}; {suggestion(name, known)}", name[:100]) for name in given if name not in readers]
    for name, purpose in ESTIMATION_TABLES.items():
        if given.get(name) is not None and name not in model.estimation_tables:
            faults.append(Fault(f"the {kind} model does not take this table, which is {purpose}", name))
    found: dict[str, Any] = {}
    for name, (read, default) in readers.items():
        with gathering(faults):
            value = given.get(name, default)
            found[name] = None if value is None else read(value, name)
    refuse_any(_rehomed(fault, model) for fault in faults)
    control = Control(**found)
    if not model.losses and control.aspic != AspicSettings():
        raise refuse(f"ASPIC's files describe a fit by least squares, which the {kind} model is not", "aspic")
    loss = control.loss.name or ("power" if control.loss.estimates_power else next(iter(model.losses), ""))
    if loss and loss not in model.losses:
        raise refuse(f"'{loss}' is not a loss of the {kind} model; {suggestion(loss, model.losses)}", "loss.name")
    return replace(
        control,
        loss=replace(control.loss, name=loss),
        optimizer=replace(control.optimizer, name=control.optimizer.name or model.optimizer),
        bootstrap=control.bootstrap if control.bootstrap and control.bootstrap.trials else None,
    )


def _rehomed(fault: Fault, model: type[Model]) -> Fault:
    """For a key that is right but under the wrong heading, say where it belongs."""
    if not fault.cause.startswith(UNKNOWN_KEY):
        return fault
    if fault.place == "model.step":
        return replace(fault, cause="goes only with the continuous and the integrated model")
    name = fault.place.rpartition(".")[2]
    tables: dict[str, type[Settings]] = {
        "[data]": model.data_keys,
        "[[series]]": model.series_keys,
        "[model]": model.model_keys,
        "[loss]": model.loss_keys,
        "[bootstrap]": BootstrapSettings,
        "[diagnostics]": DiagnosticsSettings,
    }
    if fault.place.startswith("evaluation."):
        tables = {"[evaluation]": EvaluationSettings, "[[evaluation.rule]]": CandidateSettings}
    elif fault.place.startswith(("projection", "advice.")) and name != "seed":
        tables["[future]"] = FutureSettings
    homes = [f"under {table}" for table, kind in tables.items() if name in (entry.name for entry in fields(kind))]
    if name == "title":
        homes = ["above the first [table]"]
    return replace(fault, cause=f"{UNKNOWN_KEY} here; it belongs {homes[0]}") if len(homes) == 1 else fault


def _read_parameters(value: object, place: str) -> dict[str, ParameterSettings]:
    read = section(ParameterSettings)
    return {name: read(entry, within(place, name)) for name, entry in folded_keys(value, place).items()}


def assemble(name: str, control: Control, data: Dataset) -> Assessment:
    """Join settings and data, filling in the defaults that depend on the data. Every input format ends here."""
    if len(data.years) > limits.YEARS:
        raise refuse(f"the data span {len(data.years)} years, and the limit is {limits.YEARS}", "data.years")
    if control.draws * len(data.years) * control.model.steps_a_year > limits.TRIAL_YEARS:
        key = "bootstrap.trials" if control.bootstrap else "sampler.draws"
        rows = "steps" if control.model.steps_a_year > 1 else "years"
        raise refuse(f"{key.partition('.')[2]} times {rows} is past the limit of {limits.TRIAL_YEARS}", key)
    model = model_class(control.model.kind)
    takes_several = model.takes_irregular_data or control.model.steps_a_year > 1
    if not takes_several and any(column.per_year > 1 for column in data.columns.values()):
        raise refuse(f"has several rows a year, and the {control.model.kind} model takes one", "data")
    timing = model.timing
    series = tuple(_completed(entry, number, data, timing) for number, entry in enumerate(control.series, start=1))
    title = control.title or name.rpartition(".")[0] or name
    return Assessment(name, replace(control, title=title, series=series), data)


def _completed(series: SeriesSettings, number: int, data: Dataset, default_timing: str | None) -> SeriesSettings:
    if all(getattr(series, entry.name) is None for entry in fields(series) if entry.metadata["role"]):
        raise refuse("names no data: give catch, effort, index or biomass", f"series[{number}]")
    survey = series.index or series.biomass
    timed_by_file = survey is not None and data.columns[survey].times is not None
    timing = series.timing if series.timing is not None or timed_by_file else default_timing
    return replace(series, name=series.called(number), timing=timing)
