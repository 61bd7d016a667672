"""Load, fit, and the result. The command line goes through the same functions."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType
from typing import Any

from aspyc.core.assessment import Assessment
from aspyc.core.errors import Notice
from aspyc.core.progress import Progress, silent
from aspyc.inputs.load import load as load_assessment
from aspyc.reports.files import Inputs
from aspyc.reports.outputs import Destination, Extras, render
from aspyc.reports.results_file import results
from aspyc.run import Run, run


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """Everything that one run found."""

    _run: Run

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

    def to_dict(self) -> dict[str, Any]:
        """The content of the results file."""
        return results(self._run)

    def write(
        self,
        folder: str | os.PathLike[str],
        stem: str | None = None,
        *,
        plots: bool = False,
        html: bool = False,
        csv: bool = False,
    ) -> list[Path]:
        """Write the files that `aspyc fit` would, by default under the input's stem, and return their paths."""
        assessment = self._run.assessment
        destination = Destination(Path(folder), stem or Path(assessment.name).stem)
        outputs = render(self._run, Extras(plots, html, csv))
        destination.save(outputs, Inputs(source.path for source in assessment.data.sources))
        return [destination.path(ending) for ending in outputs.files]

    def __repr__(self) -> str:
        return f"<Result of {self._run.assessment.name}: loss {self.loss:.6g}, {'' if self.usable else 'not '}usable>"


def load(path: str | os.PathLike[str], overrides: Mapping[str, object] | None = None) -> Assessment:
    """Read a control file or an ASPIC input, and its data. `overrides` go by dotted key, as {"model.shape": "fox"}."""
    return load_assessment(Path(path), overrides or {})


def fit(assessment: Assessment | str | os.PathLike[str], *, progress: Progress | None = None) -> Result:
    """Run everything that is asked for. `progress` is called with a label, the amount done, and the total."""
    return Result(run(assessment if isinstance(assessment, Assessment) else load(assessment), progress or silent))
