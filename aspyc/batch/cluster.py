"""Jobs on a Dask cluster. Its workers need aspyc, but none of this machine's files."""

import logging
import pickle
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import cache, partial
from itertools import islice
from typing import Any

from aspyc.batch.bundles import attempt_all, shared_out
from aspyc.batch.cluster_versions import differences
from aspyc.batch.jobs import NOT_WRITTEN, Job, Outcome, Runner
from aspyc.core.errors import refuse

CONNECT_SECONDS = 10
# Finished files wait in the cluster's memory until they are written, so only so many jobs are out at once.
FEWEST_OUT = 64
OUT_PER_THREAD = 4


@contextmanager
def connection(address: str, tell: Callable[[str], None]) -> Iterator[Runner]:
    try:
        from distributed import Client
        from distributed.versions import VersionMismatchWarning
    except ImportError:
        raise refuse("needs Dask: pip install 'aspyc[cluster]'", "--scheduler") from None
    # Given no address, Dask would start a cluster of its own.
    if not address.strip():
        raise refuse("needs an address, as in tcp://HOST:8786", "--scheduler")
    # Each failure is reported below in plain words; Dask would add its tracebacks and tables.
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    warnings.simplefilter("ignore", VersionMismatchWarning)

    class Guest(Client):  # type: ignore[misc]
        def __del__(self) -> None:
            """Dask would try for 20 seconds to close a client that was turned away, and end in a traceback."""

    try:
        client = Guest(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        if not isinstance(error, OSError) and (unlike := differences(address, CONNECT_SECONDS)):
            raise refuse(f"the cluster at {address} cannot be used: {unlike}", "--scheduler") from None
        raise refuse(f"no Dask scheduler answers at {address} ({error})", "--scheduler") from None
    with client:
        # Some such clusters work. On others a worker dies of each job, and the batch waits for ever.
        if unlike := differences(address, CONNECT_SECONDS):
            tell(f"warning: runs may fail or never finish, since {unlike}")
        if not client.nthreads():
            tell(f"The scheduler at {address} has no workers yet; waiting for one.")
        yield partial(_on_cluster, client=client, address=address, known=unlike)


def _on_cluster(
    jobs: Sequence[Job], client: Any, address: str, known: str
) -> Generator[tuple[int, Outcome], None, None]:
    """Dask runs a dead worker's jobs again elsewhere, and gives up on those that keep losing their workers."""
    from distributed import KilledWorker

    @cache
    def unlike() -> str:
        """Workers may have joined since the start, and those that were there may have died."""
        return differences(address, CONNECT_SECONDS) or known

    unfinished = dict(enumerate(jobs))
    try:
        threads = sum(client.nthreads().values())
        bundles = shared_out(jobs, threads)
        at_once = max(1, FEWEST_OUT // max(map(len, bundles)), OUT_PER_THREAD * threads)
        # Dask blames a death on all the jobs that the worker held, so those it gives up on are then tried alone.
        for window, last_try in ((at_once, False), (1, True)):
            for bundle, future in _finishing(jobs, bundles, client, window):
                try:
                    outcomes = pickle.loads(future.result())
                except KilledWorker:
                    if not last_try:
                        continue
                    cause = f"each worker that ran it died; {unlike() or 'memory may have run out'}"
                    outcomes = [Outcome(NOT_WRITTEN, cause)]
                except CancelledError:
                    raise
                except Exception as error:
                    cause = f"a worker could not run it: {_cause(error, unlike())}"
                    outcomes = [Outcome(NOT_WRITTEN, cause)] * len(bundle)
                for position, outcome in zip(bundle, outcomes, strict=True):
                    del unfinished[position]
                    yield position, outcome
            bundles = [[position] for position in unfinished]
    except Exception as error:
        cause = f"the cluster was lost before it was fitted ({type(error).__name__})"
        # A scheduler drops a client whose messages it cannot read, and lives on.
        if still_unlike := differences(address, CONNECT_SECONDS):
            cause = f"the cluster did not run it: {still_unlike}"
        elif known:
            cause += f", perhaps because {known}"
        for position in unfinished:
            yield position, Outcome(NOT_WRITTEN, cause)


def _cause(error: Exception, unlike: str) -> str:
    if isinstance(error, ModuleNotFoundError) and error.name == "aspyc":
        return "aspyc is not installed there"
    first_line = str(error).partition("\n")[0]
    return f"{unlike} ({type(error).__name__}: {first_line})" if unlike else f"{type(error).__name__}: {first_line}"


def _finishing(
    jobs: Sequence[Job], bundles: Sequence[list[int]], client: Any, window: int
) -> Iterator[tuple[list[int], Any]]:
    """Each bundle and its future as it ends, with no more than `window` out at once."""
    from distributed import as_completed

    waiting, out, futures = iter(bundles), {}, as_completed(loop=client.loop)

    def submit(count: int) -> None:
        for bundle in islice(waiting, count):
            future = client.submit(pickle.loads, pickle.dumps(_Call([jobs[at] for at in bundle])), pure=False)
            out[future] = bundle
            futures.add(future)

    submit(window)
    for future in futures:
        yield out.pop(future), future
        future.release()
        submit(1)


class _Call:
    """Loading its pickle runs the jobs. So a worker that lacks aspyc fails inside the task, where it can say why."""

    def __init__(self, jobs: list[Job]) -> None:
        self.jobs = jobs

    def __reduce__(self) -> tuple[Callable[[list[Job]], bytes], tuple[list[Job]]]:
        return _attempt_pickled, (self.jobs,)


def _attempt_pickled(jobs: list[Job]) -> bytes:
    """As plain bytes, jobs and their outcomes are opaque to Dask, which would otherwise search and rebuild them."""
    return pickle.dumps(attempt_all(jobs))
