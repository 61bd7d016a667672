"""What to tell the user about how a search ended."""

from collections.abc import Iterator, Mapping, Sequence

from aspyc.core.errors import Notice
from aspyc.core.fit import ParameterFit
from aspyc.core.parameters import Parameter
from aspyc.core.quantities import HEADLINES, symbols
from aspyc.core.state import first_values
from aspyc.estimators.least_squares.optima import AT_BOUND
from aspyc.estimators.least_squares.precision import Precision
from aspyc.estimators.least_squares.problem import Problem
from aspyc.estimators.least_squares.solution import Solution

# What stands for the status in a model without reference points.
AGE_STATUS = {"spawning_biomass": "spawning biomass", "mean_f": "mean F"}


def search_notices(solution: Solution, parameters: Sequence[ParameterFit]) -> Iterator[Notice]:
    problem, best = solution.problem, solution.optimum
    if not best.converged[0]:
        yield _not_converged(problem, solution.precision)
    for entry in parameters:
        if entry.at_bound:
            yield _parameter_at_bound(problem, entry.declared, entry.at_bound)
        elif entry.grid_end:
            yield _grid_end(entry)
    for position, side in enumerate(best.at_bound[0, len(parameters) :].tolist()):
        if side:
            yield _year_at_bound(solution, position)
    if solution.search.rivals:
        yield _rivals(solution)
    settings = problem.assessment.control.loss
    if settings.b1_penalty and not problem.loss.unit_free:
        yield Notice(
            "penalty_units",
            f"The {settings.name} loss is in the units of the data and the penalty on B1 > K is not, so the "
            "penalty's effect depends on the units. The log and proportional losses have none.",
        )


def _not_converged(problem: Problem, curvature: Precision) -> Notice:
    message = "The search did not converge."
    if curvature.names:
        loosest = problem.parameters[problem.columns[curvature.names[int(curvature.spread.argmax())]]]
        message += f" The parameter least well determined is {loosest.label} ({loosest.name}). Fix or bound it"
        message += f" ({loosest.key}), or raise optimizer.max_iterations, or try another optimizer.name."
    if problem.assessment.control.loss.reweight:
        message += " The series' weights may not have settled: try without loss.reweight."
    return Notice("not_converged", message, fatal=True)


def _at_bound(parameter: Parameter, side: int, advice: str) -> Notice:
    end, bound = ("upper", parameter.bounds[1]) if side > 0 else ("lower", parameter.bounds[0])
    place = f"{parameter.label} ({parameter.name}) is at its {end} bound, {bound:.4g}"
    return Notice("at_bound", f"{place}, so the bound decides the fit, and the data do not. {advice}", fatal=True)


def _parameter_at_bound(problem: Problem, parameter: Parameter, side: int) -> Notice:
    advice = (
        f"Fix it at a value known from elsewhere ({parameter.key}.fixed), add years or an index with more contrast, "
        f"or move the bound ({parameter.key}.{'max' if side > 0 else 'min'}) if a value beyond it is credible."
    )
    if parameter.hint:
        advice = f"{parameter.hint} Its key is {parameter.key}.fixed."
    if any(term.name == parameter.name for term in problem.priors.terms):
        advice = f"Its prior does not keep it from there: check the prior's units and width. {advice}"
    elif parameter.log and "priors" in problem.model.estimation_tables:
        advice += f" If you know it only roughly, give it a prior (priors.{parameter.name})."
    return _at_bound(parameter, side, advice)


def _year_at_bound(solution: Solution, position: int) -> Notice:
    """At the highest F allowed, or else at the peak of the catch equation, which no key can move."""
    parameter, found = solution.model.relaxed[position], solution.values.relaxed
    assert found is not None
    if found[0, position] > parameter.bounds[1] * (1 - 100 * AT_BOUND):
        advice = f"Check that year's catch, or raise {parameter.key} if a higher value is credible."
        return _at_bound(parameter, 1, advice)
    return Notice(
        "at_bound",
        f"The catch of {solution.model.steps.labels[position]} is the most that the fitted stock can give at any F. "
        "The stock has been made just large enough to give it, so that limit and not the data decides the fit and the "
        "status. Check the last catches, add an index for those years, or end the data earlier (data.years).",
        fatal=True,
    )


def _grid_end(entry: ParameterFit) -> Notice:
    """It is not fatal, since a grid may list just the values that are credible."""
    parameter, end = entry.declared, "highest" if entry.grid_end > 0 else "lowest"
    return Notice(
        "at_bound",
        f"{parameter.label} ({parameter.name}) is best at {entry.value:.4g}, the {end} value of its grid. That is an "
        "estimate at a bound: the best value may lie beyond it, and the end of the grid then decides the fit. Extend "
        f"{parameter.key}.grid, or fix the value if it is known from elsewhere.",
    )


def _rivals(solution: Solution) -> Notice:
    known = first_values(solution.state.quantities())
    labels = symbols(*HEADLINES) | ({} if "b_over_bmsy" in known else AGE_STATUS)
    shown = {name: label for name, label in labels.items() if name in known} or {name: name for name in list(known)[:2]}

    def described(loss: float, quantities: Mapping[str, float]) -> str:
        return ", ".join([f"loss {loss:.5g}", *(f"{label} {quantities[name]:.5g}" for name, label in shown.items())])

    others = "; ".join(described(rival.loss, rival.quantities) for rival in solution.search.rivals)
    return Notice(
        "rival_optimum",
        f"Another optimum fits almost as well as this one ({described(solution.loss, known)}): {others}. The data "
        "barely choose between them. Compare them in the report, and bound a parameter to exclude one that is not "
        "credible.",
    )
