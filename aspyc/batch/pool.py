"""Jobs in worker processes on this machine.

The standard pools give up every job when one worker dies. Here each worker holds one job, so a death costs that one.
"""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from multiprocessing.connection import wait
from typing import Any, TypeVar

from aspyc.batch.bundles import attempt_all, shared_out
from aspyc.batch.jobs import NOT_WRITTEN, Job, Outcome
from aspyc.core.errors import OutputError

TRIES = 2
# Windows cannot wait on more than 63 handles at once.
MOST_AWAITED = 60
SECONDS_PER_GROUP = 0.01
# A fork would copy the progress bar's thread in mid-stride, and Windows has none.
CONTEXT = multiprocessing.get_context("spawn")
Work = Callable[[Any], Any]
Task = TypeVar("Task")
Result = TypeVar("Result")


def cores() -> int:
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def bundles_in_pool(jobs: Sequence[Job], size: int) -> Generator[tuple[int, Outcome], None, None]:
    """The jobs of a bundle whose workers die are then tried one by one, so that only the one at fault is lost."""
    bundles = shared_out(jobs, size)
    while bundles:
        lost: list[list[int]] = []
        with closing(in_pool([[jobs[at] for at in bundle] for bundle in bundles], size, attempt_all)) as finished:
            for number, outcomes in finished:
                if not isinstance(outcomes, Outcome):
                    yield from zip(bundles[number], outcomes, strict=True)
                elif len(bundles[number]) == 1:
                    yield bundles[number][0], outcomes
                else:
                    lost += ([position] for position in bundles[number])
        bundles = lost


def in_pool(
    jobs: Sequence[Task], size: int, work: Callable[[Task], Result]
) -> Generator[tuple[int, Result | Outcome], None, None]:
    """A job whose workers die has an Outcome that says so, whatever the work would have given."""
    waiting, deaths = deque(range(len(jobs))), Counter[int]()
    workers: list[_Worker] = []
    try:
        while waiting or any(worker.held is not None for worker in workers):
            while len(workers) < size and len(waiting) > sum(worker.held is None for worker in workers):
                workers.append(_Worker(work))
            _hand_out(workers, waiting, jobs)
            busy = [(worker, worker.held) for worker in workers if worker.held is not None]
            ready = _answered([worker for worker, _ in busy])
            finished: list[tuple[int, Any]] = []
            for worker, position in busy:
                if worker not in ready:
                    continue
                if outcome := worker.receive():
                    finished.append((position, outcome))
                    continue
                workers.remove(worker)
                ending = worker.stop()
                deaths[position] += 1
                if deaths[position] < TRIES:
                    waiting.appendleft(position)
                else:
                    cause = f"its worker process died {TRIES} times ({ending}); memory may have run out"
                    finished.append((position, Outcome(NOT_WRITTEN, cause)))
            # The workers go on while the caller writes files.
            _hand_out(workers, waiting, jobs)
            yield from finished
    finally:
        for worker in workers:
            worker.stop()


class _Worker:
    def __init__(self, work: Work) -> None:
        self.held: int | None = None
        try:
            self.pipe, theirs = CONTEXT.Pipe()
            self.process = CONTEXT.Process(target=_serve, args=(theirs, work), daemon=True)
            with _deaf_to_interrupts(), theirs:
                self.process.start()
        except OSError as error:
            raise OutputError(f"a worker process cannot be started: {error.strerror}; try fewer --jobs") from None

    def send(self, position: int, job: object) -> None:
        self.held = position
        with suppress(OSError):  # a dead worker is found when its answer is awaited
            self.pipe.send(job)

    def receive(self) -> object | None:
        self.held = None
        try:
            return self.pipe.recv()
        except (EOFError, OSError):
            return None

    def stop(self) -> str:
        """End the process, and say how it ended."""
        self.process.kill()
        self.process.join()
        self.pipe.close()
        code = self.process.exitcode or 0
        return f"signal {-code}" if code < 0 else f"exit code {code}"


def _answered(workers: Sequence[_Worker]) -> list[_Worker]:
    """Wait until some have answered or died."""
    pipes = [worker.pipe for worker in workers]
    groups = [pipes[start : start + MOST_AWAITED] for start in range(0, len(pipes), MOST_AWAITED)]
    timeout = SECONDS_PER_GROUP if len(groups) > 1 else None
    while True:
        if ready := {pipe for group in groups for pipe in wait(group, timeout)}:
            return [worker for worker in workers if worker.pipe in ready]


def _hand_out(workers: Sequence[_Worker], waiting: deque[int], jobs: Sequence[object]) -> None:
    for worker in workers:
        if waiting and worker.held is None:
            position = waiting.popleft()
            worker.send(position, jobs[position])


@contextmanager
def _deaf_to_interrupts() -> Iterator[None]:
    """Ctrl-C reaches every process, and only the parent should answer. A child inherits this from its first moment."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    _ignore_console_interrupts(True)
    try:
        yield
    finally:
        _ignore_console_interrupts(False)
        signal.signal(signal.SIGINT, handler)


def _ignore_console_interrupts(ignore: bool) -> None:
    """On Windows a child inherits this switch, and not the signal's handler."""
    if sys.platform == "win32":
        import ctypes

        ctypes.windll.kernel32.SetConsoleCtrlHandler(None, ignore)


def _serve(pipe: "multiprocessing.connection.Connection[Any, Any]", work: Work) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.freeze()  # so that collections pass over the imported modules
    threading.Thread(target=_die_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            pipe.send(work(pipe.recv()))


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
