"""What projections assume, whatever the model."""

from collections.abc import Iterator, Sequence

from aspyc.advice.noise import described
from aspyc.advice.outcome import Projection, percent
from aspyc.advice.scenarios import Scenario
from aspyc.control.advice import GOALS
from aspyc.control.future import FutureSettings
from aspyc.core.assumptions import FUTURE, RULES, Assumption
from aspyc.core.quantities import Reference
from aspyc.models.forward import Variation

# A rule's probability is called out where that of its first catch differs from it by this much.
NOTABLE_GAP = 0.05


def on_the_future(variation: Variation, future: FutureSettings | None) -> Assumption:
    if future:
        return Assumption("future_variation", FUTURE, described(variation, future))
    remedy = "an empty [future] table" if variation.errors.sd.any() else "process_sd = 0.1, say, under [future]"
    statement = f"Future noise is left out, so risks are understated. To add it, write {remedy}."
    return Assumption("future_variation", FUTURE, statement)


def on_rules(
    outcomes: Sequence[tuple[Scenario, Projection]], member: str, reference: Reference
) -> Iterator[Assumption]:
    """For scenarios that were projected from draws."""
    ruled = [(scenario, projection) for scenario, projection in outcomes if scenario.is_rule]
    if not ruled:
        return
    known = "Fmsy, biomass or last F" if ruled[0][1].probabilities else "biomass or last F"
    statement = reference.worded(
        f"Under a rule, each {member} is fished as if its own {known} were known exactly, which hides the risk of "
        "setting a catch from the estimate."
    )
    gaps = [gap for pair in ruled for gap in _first_year_gaps(*pair, reference)]
    size, caution = max(gaps, key=lambda gap: gap[0], default=(0.0, ""))
    yield Assumption("perfect_knowledge", RULES, statement, caution if size >= NOTABLE_GAP else "")


def _first_year_gaps(scenario: Scenario, projection: Projection, reference: Reference) -> Iterator[tuple[float, str]]:
    """Later catches would follow new assessments, so only the first is sure to be set from this one."""
    first, measure = next((year, measure) for year, measure in enumerate(scenario.measures) if measure.is_rule)
    # A multiple of the last F can be had by holding effort, with no knowledge of the stock.
    if not projection.as_catch or (measure.rule == "f_multiplier" and not measure.watches_stock):
        return
    for goal, at in (("f", first), ("biomass", first + 1)):
        if goal in projection.as_catch:
            ruled, fixed = (float(shares[goal][at]) for shares in (projection.probabilities, projection.as_catch))
            yield (
                # F is on one side of Fmsy by construction, whichever side that is.
                abs(ruled - fixed) if goal == "f" else ruled - fixed,
                f"The probability that {reference.worded(GOALS[goal])} in {projection.years[at]} is {percent(ruled)}% "
                f"under '{projection.label}', but {percent(fixed)}% if its {projection.years[first]} catch of "
                f"{projection.paths['catch'][first]:.4g} is set.",
            )
