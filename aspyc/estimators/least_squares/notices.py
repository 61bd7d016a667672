"""What to tell the user about how a search ended."""

from collections.abc import Iterator, Sequence

from aspyc.core.errors import Notice
from aspyc.core.fit import Alternative
from aspyc.estimators.least_squares.optima import Optima
from aspyc.estimators.least_squares.precision import Precision
from aspyc.estimators.least_squares.problem import Problem


def search_notices(
    problem: Problem, best: Optima, curvature: Precision, rivals: Sequence[Alternative]
) -> Iterator[Notice]:
    if not best.converged[0]:
        yield _not_converged(problem, curvature)
    for parameter, side in zip([*problem.parameters, *problem.model.relaxed], best.at_bound[0].tolist(), strict=True):
        if side:
            end, word, bound = ("upper", "max", 1) if side > 0 else ("lower", "min", 0)
            advice = (
                f"Fix it at a value known from elsewhere ({parameter.key}.fixed), add years or an index with more "
                f"contrast, or move the bound ({parameter.key}.{word}) if a value beyond it is credible."
                if parameter in problem.parameters
                else f"Check that year's catch, or raise {parameter.key} if a higher value is credible."
            )
            advice = f"{parameter.hint} Its key is {parameter.key}.fixed." if parameter.hint else advice
            place = f"{parameter.label} ({parameter.name}) is at its {end} bound, {parameter.bounds[bound]:.4g}"
            yield Notice("at_bound", f"{place}, so the bound and not the data decides the fit. {advice}", fatal=True)
    if rivals:
        name = "msy" if "msy" in rivals[0].quantities else problem.parameters[0].name
        others = "; ".join(
            f"loss {rival.loss:.5g}"
            + (f" with {name} {rival.quantities[name]:.5g}" if name in rival.quantities else "")
            for rival in rivals
        )
        yield Notice(
            "rival_optimum",
            f"Another optimum fits almost as well as this one, whose loss is {best.loss[0]:.5g}: {others}. The data "
            "barely choose between them. Compare them in the report, and bound a parameter to exclude one that is "
            "not credible.",
        )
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
