"""The members' draws as one equally weighted set, in which each member has its share of the rows."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from aspyc.core import limits
from aspyc.core.arrays import Array, IntArray
from aspyc.core.assessment import Assessment
from aspyc.core.draws import Posterior
from aspyc.core.fit import Fit, Method, ModelSummary
from aspyc.core.parameters import Values
from aspyc.core.quantities import STATUS, status_in
from aspyc.core.state import State
from aspyc.run import Member

METHOD = Method("Pooled draws", "", no_likelihood="a pool has no likelihood")
# Those of these that every member has are pooled. Its other estimates belong to its own model.
ESTIMATES = ("msy", "k", "r", "m", "bmsy", "fmsy", "b1_over_k", *STATUS)
PATHS = ("biomass", "f", *STATUS, "catch")
# The pool has at most this many times as many rows as its members have draws.
MOST_GROWTH = 2


def shared_out(members: Sequence[Member]) -> list[Member]:
    """With their shares, and rows enough for every draw to be used, as far as the limits allow."""
    weights = np.array([0 if member.left_out else member.weight for member in members])
    if not weights.any():
        return list(members)
    shares = weights / weights.sum()
    sizes = np.array([member.uncertainty.count if share else 0 for member, share in zip(members, shares, strict=True)])
    total = min(round((sizes[shares > 0] / shares[shares > 0]).max()), MOST_GROWTH * sizes.sum(), limits.TRIALS)
    counts = np.diff(np.round(np.cumsum(shares) * total), prepend=0).astype(int)
    return [
        replace(member, share=share, draws=count)
        for member, share, count in zip(members, shares.tolist(), counts.tolist(), strict=True)
    ]


def mixture(members: Sequence[Member]) -> Posterior | None:
    """Its values say whose each row is: `member`, a place in the pool, and `draw`, a row of that member's draws."""
    used = {place: member for place, member in enumerate(members) if member.draws}
    if not used:
        return None
    states = [_state(member) for member in used.values()]
    rows = [
        _rows(state.estimates[STATUS[0]], member.draws) for state, member in zip(states, used.values(), strict=True)
    ]
    # The members are dealt out together, so that any first part of the pool is like the whole.
    order = np.argsort(np.concatenate([(np.arange(len(part)) + 0.5) / len(part) for part in rows]), kind="stable")

    def joined(read: Callable[[State], Array]) -> Array:
        return np.concatenate([read(state)[part] for state, part in zip(states, rows, strict=True)])[order]

    def latest(name: str) -> Array:
        length = min(state.trajectory[name].shape[1] for state in states)
        return joined(lambda state: state.trajectory[name][:, -length:])

    def estimate(name: str) -> Array:
        return joined(lambda state: state.estimates[name])

    names = [name for name in ESTIMATES if all(name in state.estimates for state in states)]
    if len({member.fit.model.years[0] for member in used.values()}) > 1 and "b1_over_k" in names:
        names.remove("b1_over_k")
    paths = {name: latest(name) for name in PATHS if all(name in state.trajectory for state in states)}
    owners = np.repeat(list(used), [len(part) for part in rows])
    values = Values.of({"member": owners[order].astype(float), "draw": np.concatenate(rows)[order].astype(float)})
    return Posterior(values, State({name: estimate(name) for name in names}, [], paths))


def _state(member: Member) -> State:
    """With a row for each draw in every array, and the F/Fmsy by which the member is judged."""
    draws = member.uncertainty.draws
    assert draws is not None
    estimates = {**draws.state.estimates, STATUS[1]: draws.state.estimates[status_in(draws.state.estimates)[1]]}
    return State(
        {name: np.broadcast_to(sample, len(draws)) for name, sample in estimates.items()},
        [],
        {name: np.broadcast_to(path, (len(draws), path.shape[1])) for name, path in draws.state.trajectory.items()},
    )


def _rows(status: Array, count: int) -> IntArray:
    """Every draw as often as fits. The rest are spread evenly by status, which chance would do less well."""
    copies, rest = divmod(count, len(status))
    spread = np.argsort(status, kind="stable")[((np.arange(rest) + 0.5) * len(status) / max(rest, 1)).astype(int)]
    return np.concatenate([np.tile(np.arange(len(status)), copies), np.sort(spread)])


def pooled_fit(assessment: Assessment, members: Sequence[Member], medians: State) -> Fit:
    """A pool has no parameters, series or loss of its own. With no member left, it has no status either."""
    models = [member.fit.model for member in members if member.draws]
    left = f"{len(models)} of " if len(models) < len(members) else ""
    years = min((model.years for model in models), key=len, default=assessment.data.years)
    description = f"pool of {left}{len(members)} run{'s' * (len(members) > 1)}"
    summary = ModelSummary(description, years, np.append(years, years[-1] + 1), None, {}, (), {}, {})
    if models:
        labels = {name: {model.labels.get(name) for model in models} for name in ("biomass", "f")}
        summary = replace(
            summary,
            labels={name: label for name, known in labels.items() if len(known) == 1 and (label := known.pop())},
            reference=models[0].reference,
            biomass_time=models[0].biomass_time if len({model.biomass_time for model in models}) == 1 else "",
            last_whole_year=min((model.last_whole_year for model in models if model.last_whole_year), default=None),
        )
    values = Values(np.empty((1, 0)), {})
    return Fit(assessment, summary, METHOD, bool(models), math.nan, {}, values, medians, (), (), 0, withheld=not models)
