"""The trials of a closed loop in worker processes."""

from collections.abc import Callable, Sequence
from contextlib import closing

from aspyc.batch.jobs import Outcome
from aspyc.batch.pool import cores, in_pool
from aspyc.core.errors import OutputError
from aspyc.evaluation.loop import Futures, Trial, run_trial
from aspyc.evaluation.study import Runner, in_turn


def trial_runner(jobs: int) -> Runner:
    """0 is a job for each core. Only trials that refit a model are worth the start of a worker."""
    size = jobs or cores()

    def run(trials: Sequence[Trial], advance: Callable[[int], None]) -> list[Futures]:
        slow = [at for at, trial in enumerate(trials) if trial.candidate.assessor]
        found: dict[int, Futures] = {}
        if size > 1 and len(slow) > 1:
            with closing(in_pool([trials[at] for at in slow], size, run_trial)) as finished:
                for number, futures in finished:
                    if isinstance(futures, Outcome):
                        raise OutputError(f"nothing was written: {futures.error}")
                    found[slow[number]] = futures
                    advance(len(trials[slow[number]].decision_years))
        return [found[at] if at in found else in_turn([trial], advance)[0] for at, trial in enumerate(trials)]

    return run
