"""Run a job's batches here, on local processes, or on the user's executor, and give them back in order."""

import importlib
import pickle
import time
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import cloudpickle

from lightsim.cores import usable_cores
from lightsim.errors import InputError, warn
from lightsim.evaluation.batches import Outcome, Task, run_packed
from lightsim.limits import whole
from lightsim.processes import WorkerPool

_WORTH_STARTING_WORKERS_S = 1.5
_BATCHES_AHEAD_FOR_EACH_WORKER = 3
_ASSUMED_WORKERS = 32


class Workers:
    """`count` local processes, or `executor`: a Dask client, or anything with `submit` like it.

    With neither, work stays in this process until it has proved long enough for all the cores.
    """

    def __init__(self, count: int | None = None, executor: Any = None) -> None:
        if executor is not None and not hasattr(executor, "submit"):
            raise InputError(f"executor = {executor!r} has no submit method. Give a Dask Client or an Executor.")
        self._count, self._executor = None if count is None else whole("workers", count, 1, None), executor
        self._seconds_here, self._batches_here = 0.0, 0
        self._is_parallel = executor is not None or (count or 1) > 1

    @property
    def at_work(self) -> int:
        """Among how many workers the next job will be shared."""
        if not self._is_parallel:
            return 1
        return self._count or (usable_cores() if self._executor is None else _ASSUMED_WORKERS)

    def start_early(self, module: str) -> None:
        """Before work that is known to be long: let the processes import `module` while this one gets ready."""
        if self._executor is None and (self._count or usable_cores()) > 1:
            self._is_parallel = True
            with self._executor_and_size() as (executor, size):
                for _ in range(size):
                    executor.submit(_import, module)

    def run(self, task: Task, batches: Sequence[range]) -> Generator[Outcome, None, None]:
        for done, batch in enumerate(batches):
            if self._is_parallel and (packed := self._pack(task)):
                yield from self._run_elsewhere(packed, batches[done:])
                return
            started = time.perf_counter()
            outcome = task.run(batch)
            seconds = time.perf_counter() - started
            self._batches_here += 1
            # The first batch pays for imports and compiling, which says nothing about the rest.
            if self._batches_here == 1 and task.is_compiled:
                seconds = 1e-3
            if self._count is None:
                self._seconds_here += seconds
                expected_s = self._seconds_here + seconds * (len(batches) - done - 1)
                self._is_parallel = expected_s > _WORTH_STARTING_WORKERS_S and usable_cores() > 1
            yield outcome

    def _pack(self, task: Task) -> bytes | None:
        try:
            return bytes(cloudpickle.dumps(task))
        except (pickle.PicklingError, TypeError, AttributeError, RuntimeError) as error:
            problem = f"One of your rules or models cannot be sent to other processes ({error})."
            if self._count or self._executor:
                raise InputError(
                    f"{problem} Make it hold no open file, lock or generator, or use one worker."
                ) from None
            warn(f"{problem} Running on one core.")
            self._count, self._is_parallel = 1, False
            return None

    def _run_elsewhere(self, packed_task: bytes, batches: Sequence[range]) -> Iterator[Outcome]:
        with self._executor_and_size() as (executor, size):
            # Dask sends a task's result to each worker once, and makes it again if a worker dies with it.
            shared = executor.submit(bytes, packed_task, pure=False) if hasattr(executor, "nthreads") else packed_task
            pending: deque[Any] = deque()
            try:
                for batch in batches:
                    pending.append(executor.submit(run_packed, shared, batch))
                    if len(pending) > _BATCHES_AHEAD_FOR_EACH_WORKER * size:
                        yield pending.popleft().result()
                while pending:
                    yield pending.popleft().result()
            finally:
                for future in pending:
                    future.cancel()

    @contextmanager
    def _executor_and_size(self) -> Iterator[tuple[Any, int]]:
        if self._executor is not None:
            threads = sum(self._executor.nthreads().values()) if hasattr(self._executor, "nthreads") else 0
            yield self._executor, max(threads, _ASSUMED_WORKERS)  # a cluster may still be growing
            return
        size = self._count or usable_cores()
        with WorkerPool(size) as pool:
            yield pool, size


def _import(module: str) -> None:
    importlib.import_module(module)


@contextmanager
def connected(address: str | None) -> Iterator[Any]:
    """A Dask client for the scheduler at `address`, or None without one."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install lightsim with its 'cluster' extra.") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: no Dask scheduler answers ({error}). Check the address.") from None
    with client:
        yield client
