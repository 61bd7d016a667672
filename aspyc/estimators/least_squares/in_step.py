"""The searches of many stocks as one batch, each with just the digits that it would have alone.

A stock whose model has a standard form is always searched in that form, alone too. Everything that this search calls
must treat each row of an array alike, whatever the other rows hold and however many there are.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from aspyc.control.priors import PriorsSettings
from aspyc.core.assessment import Assessment
from aspyc.core.parameters import Values
from aspyc.estimators.least_squares.optima import Optima
from aspyc.estimators.least_squares.problem import Batch, Problem
from aspyc.estimators.least_squares.search import search
from aspyc.models import model_class
from aspyc.models.residual import ResidualModel, StandardForm, standard_length


def likeness(assessment: Assessment) -> Hashable | None:
    """The size of its standard form, or None if its settings allow none.

    The loss must be free of units, and take no notice of an observation that has no weight.
    """
    control, model = assessment.control, model_class(assessment.control.model.kind)
    plain = (
        issubclass(model, ResidualModel)
        and model.has_standard_form(control)
        and not assessment.as_first_release
        and (control.loss.name, control.loss.norm, control.loss.autocorrelation) == ("log", "squares", False)
        and control.priors == PriorsSettings()
        and not any(entry.grid or entry.within for entry in control.parameters.values())
    )
    return (standard_length(len(assessment.data.years)), len(control.series)) if plain else None


def search_in_step(problems: Sequence[Problem]) -> Iterator[tuple[int, Optima]]:
    """Where every start ended, with the problem's position. Those that have no standard form are left out."""
    groups: dict[Hashable, dict[int, StandardForm]] = defaultdict(dict)
    for position, problem in enumerate(problems):
        if form := _standard_form(problem):
            groups[form.key][position] = form
    for forms in groups.values():
        standard = Problem(next(iter(forms.values())).assessment)
        batch = Batch.stack([_member(standard, problems[at], form) for at, form in forms.items()])
        found = search(standard, replace(batch, basis=standard.batch.basis))  # one row, which is not copied
        for member, (position, form) in enumerate(forms.items()):
            yield position, _restored(found.take(found.members == member), problems[position], form)


def _standard_form(problem: Problem) -> StandardForm | None:
    # A series without weight has its scale from all its observations, and the standard form adds some.
    if likeness(problem.assessment) is None or problem.penalties or problem.idle_scales(problem.batch):
        return None
    return problem.model.standard_form()


def _member(standard: Problem, problem: Problem, form: StandardForm) -> Batch:
    """The standard problem has an observation in every year. Those that the stock lacks get no weight."""
    places = np.array([part.start for part in standard.slices])[problem.target] + np.concatenate(problem.present)
    observed, weights = standard.batch.observed.copy(), np.zeros_like(standard.batch.weights)
    observed[:, places] = problem.batch.observed / np.array(form.levels)[problem.target]
    weights[:, places] = problem.batch.weights
    return replace(standard.batch, observed=observed, weights=weights, drivers=form.drivers)


def _restored(found: Optima, problem: Problem, form: StandardForm) -> Optima:
    """In the stock's own units and years."""
    units, years = [form.units.get(name, 1.0) for name in problem.columns], len(problem.model.relaxed)
    relaxed = None if found.values.relaxed is None else found.values.relaxed[:, :years].copy()
    return replace(
        found,
        members=np.zeros_like(found.members),
        values=Values(found.values.matrix * units, problem.columns, relaxed),
        at_bound=found.at_bound[:, : len(units) + years],
    )
