"""A whole simulation: the truth, each way of refitting it, and the warnings."""

from collections.abc import Mapping

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.errors import Notice, blame
from aspyc.core.frozen import frozen
from aspyc.core.progress import Progress, silent
from aspyc.inputs.simulation import Design
from aspyc.simulation.accuracy import Accuracy, accuracy, comparable_truth
from aspyc.simulation.controls import Refit, refits_of
from aspyc.simulation.generate import Simulated, generate
from aspyc.simulation.refits import Estimates, fit_replicates

# Past this share of failures, the summary leaves out enough cases to mislead.
FAILED_WARNING = 0.1


@frozen
class Trial:
    """One way of fitting the replicates, and how it did."""

    refit: Refit
    estimates: Estimates
    truth: Mapping[str, Array]
    accuracy: tuple[Accuracy, ...]


@frozen
class Study:
    design: Design
    simulated: Simulated
    refits: tuple[Refit, ...]  # at least one, for a control file that fits the data
    trials: tuple[Trial, ...]
    notices: tuple[Notice, ...]


def simulate(design: Design, progress: Progress = silent) -> Study:
    with blame(design.assessment.name), np.errstate(all="ignore"):
        ways, simulated, trials = refits_of(design), generate(design), []
        for way in ways if design.settings.refit else ():
            estimates = fit_replicates(way, simulated, progress)
            truth = comparable_truth(simulated, estimates)
            trials.append(Trial(way, estimates, truth, accuracy(truth, estimates)))
    notices = [*design.assessment.data.notices, *simulated.notices]
    notices += [notice for trial in trials for notice in _notices(trial)]
    return Study(design, simulated, ways, tuple(trials), tuple(notices))


def _notices(trial: Trial) -> list[Notice]:
    reasons, count = trial.estimates.failed_for(), len(trial.estimates.failures)
    failed = sum(reasons.values())
    if failed <= FAILED_WARNING * count:
        return []
    opening = f"{trial.refit.name}: {failed} of {count} refits failed, most often with {next(iter(reasons))}."
    if failed == count:
        return [Notice("refits_failed", f"{opening} There is nothing to summarise.", fatal=True)]
    return [Notice("refits_failed", f"{opening} The summary leaves them out, so the method looks better than it is.")]
