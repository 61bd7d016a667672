"""What a posterior rests on, and warnings where its bounds, and not its data, hold it in place."""

from collections.abc import Iterator

import numpy as np

from aspyc.core.assumptions import ESTIMATES, FUTURE, Assumption
from aspyc.core.errors import Notice
from aspyc.core.parameters import Values
from aspyc.core.priors import median_of
from aspyc.core.quantities import SYMBOLS
from aspyc.core.state import State
from aspyc.models.bayesian.specify import Setup

# A soft bound shapes the answer if this share of the draws is beyond it.
PRESSED = 0.2
# The catch cannot have been taken if this share of the draws needs more than there was.
EMPTIED = 0.1


def assumptions(setup: Setup) -> Iterator[Assumption]:
    if not setup.q_sets:
        beliefs = [*(entry for entry in setup.scalar_beliefs if entry.name in ("b1_over_k", "r")), *setup.statuses]
        beliefs += filter(None, [setup.mean_f])
        medians = [(SYMBOLS.get(entry.name, entry.label), median_of(entry.prior)) for entry in beliefs]
        stated = "; ".join(f"{label} near {median:.2g}" for label, median in medians)
        statement = f"With no index, the status comes from the priors, not from data: {stated or 'that on K'}."
        guessed = any(not entry.given for entry in setup.statuses)
        statement += " B/K was guessed from the catches by CMSY's rules: replace that in priors.status." * guessed
        yield Assumption("catch_only", ESTIMATES, statement)
    if tilted := sum(belief is True for belief in setup.q_beliefs):
        statement = (
            f"JABBA's prior, flat in q, multiplies the posterior by about 1/B{f'^{tilted}' * (tilted > 1)} and so "
            "favours a small stock. priors.q = false makes it flat in ln q."
        )
        yield Assumption("prior_flat_in_q", ESTIMATES, statement)
    if setup.future_limit != setup.settings.production_limit:
        statement = "As in JABBA, the production limit ends with the data, so a depleted stock recovers faster."
        yield Assumption("no_future_limit", FUTURE, statement)


def posterior_notices(setup: Setup, values: Values, state: State) -> Iterator[Notice]:
    if (share := float(np.mean(values["emptied"] > 0))) > EMPTIED:
        message = (
            f"In {share:.0%} of the draws the stock is too small to have given its catch. Check the units of any fixed "
            "value, bound or prior on K or MSY, or of an absolute biomass, and raise model.depletion_bounds' lower end."
        )
        yield Notice("catch_impossible", message, fatal=True)
    depletion = (state.trajectory["biomass"] / values["k"][:, None])[:, :-1]
    low, high = setup.settings.depletion_bounds
    for beyond, side, bound in ((depletion < low, "below", low), (depletion > high, "above", high)):
        if (shares := beyond.mean(axis=0)).max() > PRESSED:
            yield Notice(
                "depletion_at_bound",
                f"B/K is {side} its soft bound of {bound:g} in {shares.max():.0%} of the draws for "
                f"{setup.years[shares.argmax()]}, so that bound affects the answer. It is set by "
                "model.depletion_bounds.",
            )
    for belief in setup.scalar_beliefs:
        if (share := float(np.mean(values[belief.name] > belief.ceiling))) > PRESSED:
            yield Notice(
                "sd_at_bound",
                f"{belief.name} is above its soft bound of {belief.ceiling:g} in {share:.0%} of the draws, so the "
                f"intervals are likely too narrow. Set parameters.{belief.name}.max to replace that bound.",
            )
