"""Running tasks on this machine's threads or on a Dask cluster, within a limit on memory."""

import contextvars
import math
import pickle
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from typing import Any, cast

import psutil

from fepost.core.cores import available_cores
from fepost.core.errors import FepostError, InputError
from fepost.core.paging import usable
from fepost.engine.code_digests import code_digests
from fepost.engine.evaluate import evaluate
from fepost.engine.gather import Progress
from fepost.engine.task import Outcome, Task

Submit = Callable[[Task], Callable[[], Outcome]]

_BLOCK_VALUES = 1 << 18  # points times steps: enough to hide Python's overhead
_BYTES_PER_VALUE = 48 * 16  # a tensor, times the most copies that a task holds at once
_FEWEST_TASKS = 16


@dataclass(frozen=True)
class Execution:
    """How a run is carried out. None of it changes a result. `journal` is a folder for finished blocks."""

    threads: int | None = None
    memory: int = 2_000_000_000
    scheduler: str | None = None
    journal: Path | None = None
    resume: bool = False
    progress: Progress | None = None

    def __post_init__(self) -> None:
        if self.threads is not None and self.threads < 1:
            raise InputError(f"The number of threads is {self.threads}. Give 1 or more.")


def rows_per_task(rows: int, steps: int, memory: int) -> int:
    """It does not depend on the threads or the cluster, so that every way of running cuts the same blocks."""
    values = min(_BLOCK_VALUES, memory // (16 * _BYTES_PER_VALUE))
    return max(1, min(values // steps, max(math.ceil(rows / _FEWEST_TASKS), 8)))


@contextmanager
def _threads(count: int, paged: bool) -> Iterator[Submit]:
    """The standard executor joins its threads at exit, which would make Ctrl-C wait for a kernel to return.

    NumPy keeps its allocator in the context, so threads that are given a copy page their arrays as this one does.
    """
    waiting: SimpleQueue[tuple[Task, Future[Outcome]] | None] = SimpleQueue()
    stopped = threading.Event()

    def work() -> None:
        while (item := waiting.get()) and not stopped.is_set():
            try:
                item[1].set_result(evaluate(item[0]))
            except BaseException as error:
                item[1].set_exception(error)

    def submit(task: Task) -> Callable[[], Outcome]:
        waiting.put((task, future := Future[Outcome]()))
        return future.result

    for _ in range(count):
        context = contextvars.copy_context() if paged else contextvars.Context()
        threading.Thread(target=context.run, args=(work,), daemon=True).start()
    try:
        yield submit
    finally:
        stopped.set()
        for _ in range(count):
            waiting.put(None)


def _installed_code(task: Task) -> dict[str, str]:
    """Any other criterion travels with its task."""
    return code_digests(request.criterion for request in task.requests if request.is_installed)


def _evaluate_pickled(task: bytes, code: dict[str, str]) -> Outcome:
    """Unpacked on the worker, a missing plugin gives its own error, and the scheduler needs no plugins at all."""
    try:
        unpacked = pickle.loads(task)
    except (InputError, ImportError) as error:
        raise InputError(f"A worker lacks a plugin. Install the same ones there as here. It says: {error}") from None
    if differing := [name for name, digest in _installed_code(unpacked).items() if code.get(name) != digest]:
        raise InputError(
            f"A worker differs from this process in {' and '.join(differing)}, so its lives could too. "
            "Install the same there as here, and start the workers again."
        )
    return evaluate(unpacked)


@contextmanager
def _cluster(address: str, progress: Progress | None) -> Iterator[Submit]:
    try:
        import cloudpickle
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError('--scheduler needs Dask. Install it with: pip install "dask[distributed]"') from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at '{address}'. Start one, or correct the address.") from error

    def outcome(future: Any) -> Outcome:
        while not future.done():
            try:
                future.exception(timeout=1)
            except TimeoutError:
                if progress and not client.nthreads():
                    progress("Waiting for workers", 0, 1)
        return cast(Outcome, future.result())

    def submit(task: Task) -> Callable[[], Outcome]:
        future = client.submit(_evaluate_pickled, cloudpickle.dumps(task), _installed_code(task), pure=False)
        return partial(outcome, future)

    try:
        yield submit
    except KilledWorker as error:
        raise FepostError(
            "Several workers died on one block. Check their memory and time limits, and run with --resume."
        ) from error
    finally:
        client.close()


def run_tasks(tasks: Iterable[Task], task_values: int, execution: Execution) -> Generator[Outcome, None, None]:
    """The outcomes in the tasks' order. Only as many tasks are read ahead as the memory limit has room for."""
    usage = psutil.Process().memory_info()
    held = usage.rss - getattr(usage, "shared", 0)  # pages of files can be dropped
    spare = max(usable(execution.memory) - held, execution.memory // 8)
    needed = task_values * _BYTES_PER_VALUE  # it exceeds the limit where a single point has a very long history
    room = max(1, spare // needed)
    threads = min(execution.threads or available_cores(), room)
    window = 2 * (room if execution.scheduler else threads)  # a cluster's size is unknown while its jobs are queued
    address = execution.scheduler
    with _cluster(address, execution.progress) if address else _threads(threads, paged=needed > spare) as submit:
        pending: deque[Callable[[], Outcome]] = deque()
        for task in tasks:
            pending.append(submit(task))
            if len(pending) > window:
                yield pending.popleft()()
        while pending:
            yield pending.popleft()()
