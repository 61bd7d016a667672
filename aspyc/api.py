"""The public functions, and the result. The command line goes through the same ones."""

import os
from collections.abc import Mapping, Sequence
from copy import deepcopy
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from aspyc.core.assessment import Assessment
from aspyc.core.errors import Notice, blame, refuse, suggestion
from aspyc.core.frozen import frozen
from aspyc.core.progress import Progress, silent
from aspyc.inputs.load import UNNAMED, as_written
from aspyc.inputs.load import load as load_assessment
from aspyc.inputs.results_file import member_results
from aspyc.reports import tidy
from aspyc.reports.files import Inputs, write_files
from aspyc.reports.outputs import Destination, Extras, render, render_extras
from aspyc.reports.results_file import json_text, plain_data, results
from aspyc.run import Run, run

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from aspyc.core.arrays import Array

# A control file or an ASPIC input, or the tables of a control file as a dict.
Controls = str | os.PathLike[str] | Mapping[str, Any]


@frozen(eq=False)
class Result:
    """Everything that one run found. A poor fit raises nothing, so look at `usable` before any number."""

    _run: Run
    _archived: dict[str, Any] | None = None  # the results file that it was read from

    @property
    def converged(self) -> bool:
        return self._run.fit.converged

    @property
    def usable(self) -> bool:
        """False where the command line would exit with 3."""
        return self._run.usable

    @property
    def loss(self) -> float:
        return self._run.fit.loss

    @property
    def estimates(self) -> Mapping[str, float]:
        """By their names in the results file."""
        return MappingProxyType(self._run.fit.estimates)

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """Each has a `code` and a `message`, and is `fatal` if it makes the result unusable."""
        return self._run.notices

    @property
    def members(self) -> Mapping[str, "Result"]:
        """A pool's runs by name, those left out among them, except for any that could not be fitted at all."""
        return {
            member.name: Result(member.run, self._archived and member_results(self._archived, place))
            for place, member in enumerate(self._run.members)
            if member.run
        }

    def to_dict(self) -> dict[str, Any]:
        """The content of the results file."""
        return results(self._run) if self._archived is None else deepcopy(self._archived)

    @property
    def tables(self) -> tuple[str, ...]:
        """The names that `table` takes for this run."""
        return tidy.table_names(self._run)

    def table(self, name: str) -> dict[str, list[Any]]:
        """A tidy table as a dict of columns, which pandas and polars take. A missing value is None."""
        if name not in self.tables:
            raise refuse(f"this run has no table '{name}'; {suggestion(str(name), self.tables)}")
        header, rows = tidy.table(self._run, name)
        return {heading: _column(cells) for heading, cells in zip(header, zip(*rows, strict=True), strict=True)}

    def draws(self) -> dict[str, "Array"]:
        """Each estimate as a (chain, draw) array, which ArviZ takes. A path, such as biomass_by_year, adds years."""
        if (uncertainty := self._run.uncertainty) is None or (draws := uncertainty.draws) is None:
            raise refuse("a results file keeps no draws: fit it again" if uncertainty else "this run has no draws")
        paths = {f"{name}_by_year": path for name, path in draws.state.trajectory.items()}
        return {name: draws.by_chain(sample).copy() for name, sample in {**draws.state.quantities(), **paths}.items()}

    @property
    def plots(self) -> tuple[str, ...]:
        """The names that `plot` takes for this run."""
        from aspyc.reports.plots import PLOTS

        return tuple(plot.name for plot in PLOTS if not isinstance(plot.plan(self._run), str))

    def plot(self, name: str) -> "Figure":
        """A new matplotlib figure. pyplot does not know of it, so it opens no window and needs no closing."""
        from aspyc.reports.plots import PLOTS, sheet

        if (plot := next((plot for plot in PLOTS if plot.name == name), None)) is None:
            raise refuse(f"there is no plot '{name}'; {suggestion(str(name), self.plots)}")
        if isinstance(picture := plot.plan(self._run), str):
            raise refuse(f"this run has no plot '{name}', as {picture}")
        with sheet.styled():
            return sheet.figure(self._run, plot.title, picture)

    def write(
        self,
        folder: str | os.PathLike[str],
        stem: str | None = None,
        *,
        plots: bool = False,
        html: bool = False,
        csv: bool = False,
    ) -> list[Path]:
        """Write the files that `aspyc fit` would, by default under the input's stem, and return their paths.

        A result that was read back has no trials, nor the search's record, so it writes no text report and removes
        nothing: only the results file, and what the three flags ask for.
        """
        assessment = self._run.assessment
        destination = Destination(Path(folder), stem or Path(assessment.name).stem)
        extras = Extras(plots, html, csv)
        if self._archived is not None:
            files = {**render_extras(self._run, extras), ".json": json_text(self._archived)}
            write_files({destination.path(ending): content for ending, content in files.items()})
            return [destination.path(ending) for ending in files]
        outputs = render(self._run, extras)
        destination.save(outputs, Inputs(source.path for source in assessment.data.sources))
        return [destination.path(ending) for ending in outputs.files]

    def _repr_html_(self) -> str:
        from aspyc.reports.page.html import notebook_view

        return notebook_view(self._run)

    def __repr__(self) -> str:
        return f"<Result of {self._run.assessment.name}: loss {self.loss:.6g}, {'' if self.usable else 'not '}usable>"


def _column(cells: Sequence[object]) -> list[Any]:
    """Of one of Python's own types, as polars needs it."""
    values = plain_data(cells)
    mixed = {int, float} <= set(map(type, values))
    return [float(value) if mixed and value is not None else value for value in values]


def load(path: Controls, overrides: Mapping[str, object] | None = None, *, data: object = None) -> Assessment:
    """Read and check settings and data. Nothing is fitted.

    `path` is a control file or an ASPIC input, or else a dict with a control file's tables, whose own paths start
    from the working folder. `overrides` go by dotted key, as {"model.shape": "fox"}. `data` takes the place of
    `data.file`: a pandas or polars DataFrame, or a dict of columns.
    """
    if not isinstance(path, str | os.PathLike | Mapping):
        raise refuse(f"settings must be a path or a dict, not a {type(path).__name__}; a table goes in as data=")
    return load_assessment(path if isinstance(path, Mapping) else Path(path), overrides or {}, data)


def fit(assessment: Assessment | Controls, *, progress: Progress | None = None) -> Result:
    """Run everything that is asked for. It prints and writes nothing.

    It also takes what `load` does. `progress` is called with a label, the amount done, and the total.
    """
    assessment = assessment if isinstance(assessment, Assessment) else load(assessment)
    if assessment.members:
        from aspyc.pooling import pooled_run

        return Result(pooled_run(assessment, progress or silent))
    return Result(run(assessment, progress or silent))


def assess(data: object, overrides: Mapping[str, object] | None = None, *, progress: Progress | None = None) -> Result:
    """Status and advice for one stock, with the models and priors of `aspyc assess`. It prints and writes nothing.

    `data` is a table's path, a pandas or polars DataFrame, or a dict of columns. `overrides` say what is known, by
    dotted key, as {"priors.resilience": "low"}.
    """
    from aspyc.planning import Planner, planner_for

    with blame(str(data) if isinstance(data, str | os.PathLike) else UNNAMED):
        known = as_written(overrides or {}, "")
        if isinstance(data, str | os.PathLike):
            planner = planner_for([Path(data)], known)
            plan = planner.only_plan(f"{planner.title}.toml")
        else:
            plan = Planner(UNNAMED, (), Path(), known, data).only_plan(UNNAMED)
    return fit(plan.assessment, progress=progress)


def read(path: str | os.PathLike[str]) -> Result:
    """An archived run, from its results file alone. Its numbers are the stored ones: nothing is refitted."""
    from aspyc.archive import read_run

    return Result(*read_run(Path(path)))
