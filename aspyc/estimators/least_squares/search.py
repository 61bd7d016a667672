"""Find the optimum of each member of a batch: from scratch, or from optima known for similar data."""

from dataclasses import replace
from functools import partial

import numpy as np

from aspyc.core.arrays import Array, BoolArray, IntArray
from aspyc.core.parameters import Values
from aspyc.estimators.least_squares.objective import Objective
from aspyc.estimators.least_squares.optima import Optima
from aspyc.estimators.least_squares.problem import Batch, Problem
from aspyc.estimators.least_squares.relaxed import (
    COMPETITIVE,
    DOUBTFUL_GROWTH,
    FRAGILE_GROWTH,
    OUTCLASSED,
    Loose,
    fragile,
    loosen,
    stiffen,
)
from aspyc.estimators.least_squares.starts import flat, screen
from aspyc.optimizers import OPTIMIZERS, confirm, sharpen
from aspyc.optimizers.base import Minimum


def search(problem: Problem, batch: Batch, seeds: Values | None = None) -> Optima:
    """Where every start of every member ended, the best of each confirmed. `seeds` are further starts for all."""
    settings = problem.optimizer
    with np.errstate(all="ignore"):
        objective = Objective(problem, batch)
        if not objective.searched:
            return _unsearched(objective)
        starts, draws = screen(objective, settings.starts)
        loose = None
        if problem.model.relaxed:
            # Half the starts go by way of the relaxed problem, whose valleys are wide. They need not be possible.
            count = settings.starts // 2
            loose = _loosened(objective, draws[:, : max(count, 1)], seeds)
            starts = np.delete(starts, np.s_[settings.starts - count : settings.starts], axis=1)
        if explore := OPTIMIZERS[settings.name].explore:
            evolved = [
                explore(objective, draws[member, :64], member, settings.max_iterations) for member in range(batch.size)
            ]
            starts = np.hstack([np.array(evolved)[:, None], starts])
        if seeds is not None:
            starts = np.hstack([starts, _for_all(objective, seeds)])
        return _finish(objective, starts, loose, sharp=True)


def search_near(problem: Problem, batch: Batch, seeds: Values) -> Optima:
    """Each member's optimum, from the seeds alone where they lead to one."""
    with np.errstate(all="ignore"):
        objective = Objective(problem, batch)
        if not objective.searched:
            return _unsearched(objective)
        starts = _for_all(objective, seeds)
        loose = _loosened(objective, starts[:, :0], seeds) if problem.model.relaxed else None
        best = _finish(objective, starts, loose, sharp=False).best()
    return _with_the_lost(problem, batch, best)


def search_onward(problem: Problem, batch: Batch, starts: Values) -> Optima:
    """The same from a start for each member, such as its optimum with fewer years."""
    with np.errstate(all="ignore"):
        objective = Objective(problem, batch)
        if not objective.searched:
            return _unsearched(objective)
        best = _finish(objective, objective.points(starts)[:, None], None, sharp=False).best()
    return _with_the_lost(problem, batch, best)


def _with_the_lost(problem: Problem, batch: Batch, best: Optima) -> Optima:
    """Those that did not converge are sought from scratch."""
    if len(lost := np.flatnonzero(~best.converged)):
        again = search(problem, batch.take(lost))
        best = Optima.join([best, replace(again, members=lost[again.members])]).best()
    return best


def _unsearched(objective: Objective) -> Optima:
    size = objective.batch.size
    return Optima.at(
        objective, Minimum(np.empty((size, 0)), np.zeros(size), np.ones(size, dtype=bool)), np.arange(size)
    )


def _for_all(objective: Objective, seeds: Values) -> Array:
    return np.tile(objective.points(seeds), (objective.batch.size, 1, 1))


def _loosened(objective: Objective, starts: Array, seeds: Values | None) -> Loose | None:
    """Loose optima from the starts, and from those seeds that an ordinary search could not follow."""
    problem, batch = objective.problem, objective.batch
    parts = []
    if starts.size:
        points, members = flat(starts)
        values = objective.values(points, members)
        parts.append(
            (replace(values, relaxed=problem.model.guess_relaxed(values, batch.take(members).drivers)), members)
        )
    if seeds is not None and len(hard := np.flatnonzero(fragile(problem, problem.batch, seeds, np.zeros(1, np.int64)))):
        parts.append((seeds.take(np.tile(hard, batch.size)), np.repeat(np.arange(batch.size), len(hard))))
    return loosen(problem, batch, *_by_member(parts)) if parts else None


def _by_member(parts: list[tuple[Values, IntArray]]) -> tuple[Values, IntArray]:
    members = np.concatenate([members for _, members in parts])
    order = np.argsort(members, kind="stable")
    return Values.join([values for values, _ in parts]).take(order), members[order]


def _finish(objective: Objective, starts: Array, loose: Loose | None, *, sharp: bool) -> Optima:
    """Descend from the starts and the loose optima. What lies on a knife edge is finished as a relaxed problem."""
    problem, batch = objective.problem, objective.batch
    settings = problem.optimizer
    points, members = flat(starts)
    if loose is not None:
        easy = ~fragile(problem, batch, loose.values, loose.members)
        points, members = (
            np.vstack([points, objective.points(loose.values)[easy]]),
            np.append(members, loose.members[easy]),
        )
        order = np.argsort(members, kind="stable")
        points, members, loose = points[order], members[order], loose.take(~easy)
    found = OPTIMIZERS[settings.name].descend(objective, points, members, settings.max_iterations)
    if not problem.model.relaxed:
        return _confirmed(objective, found, members, _leaders(found, members), sharp)
    if loose is None or not problem.of_trials:
        return _with_edges(objective, found, members, loose, sharp)
    # A search that is stuck far above a loose optimum is slow to finish, so it waits to see what becomes of that.
    loss = np.where(found.converged, 0, objective.in_units(found.loss, members))
    waits = loss > OUTCLASSED * _lowest(batch, loose.loss, loose.members)[members]
    optima = _with_edges(objective, found.take(np.flatnonzero(~waits)), members[~waits], loose, sharp)
    reached = _lowest(batch, optima.loss[optima.converged], optima.members[optima.converged])
    if len(late := np.flatnonzero(waits & (loss <= OUTCLASSED * reached[members]))):
        return Optima.join([optima, _with_edges(objective, found.take(late), members[late], None, sharp)])
    return optima


def _leaders(found: Minimum, members: IntArray) -> IntArray:
    order = np.lexsort((found.loss, members))
    return order[np.unique(members[order], return_index=True)[1]]


def _lowest(batch: Batch, loss: Array, members: IntArray) -> Array:
    """For each member of the batch. Infinite for one that has no row."""
    lowest = np.full(batch.size, np.inf)
    np.minimum.at(lowest, members, loss)
    return lowest


def _with_edges(objective: Objective, found: Minimum, members: IntArray, loose: Loose | None, sharp: bool) -> Optima:
    """Confirm each member's best search, and take those on a knife edge, with the `loose` ones, to exact optima."""
    problem, batch = objective.problem, objective.batch
    parts, on_edge, to_beat = [], [], np.full(batch.size, np.inf)
    if len(members):
        ended, leaders = Optima.at(objective, found, members), _leaders(found, members)
        to_beat[members[leaders]], hard = ended.loss[leaders], fragile(problem, batch, ended.values, members)
        found.converged[hard] = False
        competitive = hard & (ended.loss < COMPETITIVE * to_beat[members])
        on_edge.append((ended.values.take(competitive), members[competitive]))
        parts.append(_confirmed(objective, found, members, leaders[~hard[leaders]], sharp))
    if loose is not None:
        competitive = loose.loss < COMPETITIVE * to_beat[loose.members]
        on_edge.append((loose.values.take(competitive), loose.members[competitive]))
    if parts and (sharp or problem.of_trials):
        best = parts[0].take(parts[0].restarts > 0)
        doubtful = fragile(problem, batch, best.values, best.members, DOUBTFUL_GROWTH if sharp else FRAGILE_GROWTH)
        if problem.of_trials and not objective.absolute:
            doubtful |= ~best.converged
        best = best.take(doubtful)
        on_edge.append((best.values, best.members))
    return Optima.join([*parts, *stiffen(problem, batch, *_by_member(on_edge), to_beat)])


def _confirmed(objective: Objective, found: Minimum, members: IntArray, leaders: IntArray, sharp: bool) -> Optima:
    problem = objective.problem
    limit = problem.optimizer.max_iterations
    # Where restarts would creep along a valley, the bent steps of the relaxed problem are quicker.
    too_narrow = partial(_too_narrow, objective) if problem.of_trials and problem.model.relaxed else None
    best, restarts = found.take(leaders), np.zeros(len(members), dtype=np.int64)
    restarts[leaders] = confirm(objective, best, members[leaders], limit, too_narrow)
    if sharp:
        sharpen(objective, best, members[leaders], limit)
    found.update(leaders, best)
    # Leaders come first, so that they win ties.
    return Optima.at(objective, found, members, restarts).take(np.argsort(restarts == 0, kind="stable"))


def _too_narrow(objective: Objective, points: Array, members: IntArray) -> BoolArray:
    return fragile(objective.problem, objective.batch, objective.values(points, members), members)
