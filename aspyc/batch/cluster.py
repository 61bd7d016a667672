"""Jobs on a Dask cluster. Its workers need aspyc, but none of this machine's files."""

import logging
import pickle
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from itertools import islice
from typing import Any

from aspyc.batch.jobs import NOT_WRITTEN, Job, Outcome, attempt
from aspyc.core.errors import refuse

CONNECT_SECONDS = 10
# Finished files wait in the cluster's memory until they are written, so only so many jobs are out at once.
FEWEST_OUT = 64
OUT_PER_THREAD = 4


@contextmanager
def connection(address: str, tell: Callable[[str], None]) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise refuse("needs Dask: pip install 'aspyc[cluster]'", "--scheduler") from None
    # Given no address, Dask would start a cluster of its own.
    if not address.strip():
        raise refuse("needs an address, as in tcp://HOST:8786", "--scheduler")
    # Each failure is reported below in plain words; Dask would add its tracebacks.
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        raise refuse(f"no Dask scheduler answers at {address} ({error})", "--scheduler") from None
    with client:
        if not client.nthreads():
            tell(f"The scheduler at {address} has no workers yet; waiting for one.")
        yield client


def on_cluster(jobs: Sequence[Job], client: Any) -> Generator[tuple[int, Outcome], None, None]:
    """Dask runs a dead worker's jobs again elsewhere, and gives up on those that keep losing their workers."""
    from distributed import KilledWorker

    unfinished = dict(enumerate(jobs))
    try:
        at_once = max(FEWEST_OUT, OUT_PER_THREAD * sum(client.nthreads().values()))
        # Dask blames a death on all the jobs that the worker held, so those it gives up on are then tried alone.
        for window, last_try in ((at_once, False), (1, True)):
            for position, future in _finishing(dict(unfinished), client, window):
                try:
                    outcome = pickle.loads(future.result())
                except KilledWorker:
                    if not last_try:
                        continue
                    outcome = Outcome(NOT_WRITTEN, "each worker that ran it died; memory may have run out")
                except CancelledError:
                    raise
                except Exception as error:
                    outcome = Outcome(NOT_WRITTEN, f"a worker could not run it: {type(error).__name__}: {error}")
                del unfinished[position]
                yield position, outcome
    except Exception as error:
        for position in unfinished:
            yield position, Outcome(NOT_WRITTEN, f"the cluster was lost before it was fitted ({type(error).__name__})")


def _finishing(jobs: Mapping[int, Job], client: Any, window: int) -> Iterator[tuple[int, Any]]:
    """Each job's position and future as it ends, with no more than `window` out at once."""
    from distributed import as_completed

    waiting, out, futures = iter(jobs.items()), {}, as_completed(loop=client.loop)

    def submit(count: int) -> None:
        for position, job in islice(waiting, count):
            future = client.submit(_attempt_pickled, pickle.dumps(job), pure=False)
            out[future] = position
            futures.add(future)

    submit(window)
    for future in futures:
        yield out.pop(future), future
        future.release()
        submit(1)


def _attempt_pickled(job: bytes) -> bytes:
    """As plain bytes, a job and its outcome are opaque to Dask, which would otherwise search and rebuild them."""
    return pickle.dumps(attempt(pickle.loads(job)))
