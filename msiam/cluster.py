"""Where independent tasks run: here, in other processes of this machine, or on a Dask cluster."""

from __future__ import annotations

import pickle
import signal
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import contextmanager
from itertools import islice
from multiprocessing import get_context
from time import monotonic
from typing import Any, TypeVar

from memories.errors import Error

T = TypeVar("T")

CONNECT_SECONDS = 10.0
# How long a cluster may be without any worker.
PATIENCE_SECONDS = 30.0
_POLL_SECONDS = 1.0


class Workers:
    """This process alone. `size` is how many tasks can run at once."""

    size = 1

    def results(self, tasks: Iterable[Callable[[], T]]) -> Iterator[T]:
        """What each task returns, in order. Tasks are started only a little ahead of the results that are taken."""
        return (task() for task in tasks)


class _Elsewhere(Workers):
    def __init__(self, size: int, submit: Callable[..., Any], wait: Callable[[Any], Any]) -> None:
        self.size = size
        self._submit = submit
        self._wait = wait

    def results(self, tasks: Iterable[Callable[[], T]]) -> Iterator[T]:
        started = (self._submit(_perform, _pickled(task)) for task in tasks)
        running = deque(islice(started, 4 * self.size))
        while running:
            result = self._wait(running.popleft())
            if isinstance(result, _Refusal):
                raise result.error()
            running += islice(started, 1)
            yield result


class _Refusal:
    """An `Error` on its way back. It travels as text, since it may hold a whole program."""

    def __init__(self, error: Error) -> None:
        self.lines, self.message, self.hint = error.report(), error.message, error.hint

    def error(self) -> Error:
        error = Error(self.message, self.hint)
        error.report = lambda: self.lines  # type: ignore[method-assign]
        return error


def _pickled(task: object) -> bytes:
    try:
        return pickle.dumps(task)
    except (pickle.PicklingError, AttributeError, TypeError) as problem:
        raise Error(f"this memory cannot be sent to a worker: {problem}", _AS_FILE) from None


_AS_FILE = "put it in a file, and give it as FILE.py:Class"


def _perform(pickled: bytes) -> Any:
    try:
        task = pickle.loads(pickled)
    except (ImportError, AttributeError) as problem:
        hint = f"each worker needs this version of msiam; for a memory of your own, {_AS_FILE}"
        return _Refusal(Error(f"a worker cannot load its task: {problem}", hint))
    try:
        return task()
    except Error as error:
        return _Refusal(error)


@contextmanager
def workers(jobs: int = 1, cluster: str | None = None) -> Iterator[Workers]:
    """The Dask scheduler at the address `cluster` if one is given, and else `jobs` processes."""
    if cluster is not None:
        yield from _dask(cluster)
    elif jobs > 1:
        yield from _processes(jobs)
    else:
        yield Workers()


def _processes(jobs: int) -> Iterator[Workers]:
    # Forking is unsafe once a library has started threads. Ctrl-C is for this process to handle.
    pool = ProcessPoolExecutor(jobs, get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_IGN))
    try:
        yield _Elsewhere(jobs, pool.submit, lambda future: future.result())
    except BrokenExecutor:
        hint = 'try `--jobs 1`; a script that asks for more must do so under `if __name__ == "__main__":`'
        raise Error("a worker process died", hint) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _dask(address: str) -> Iterator[Workers]:
    try:
        import distributed
    except ImportError:
        raise Error("`--cluster` needs Dask", "install it with `pip install 'msiam[cluster]'`") from None
    example = "give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786"
    # With no address, Dask would start a cluster of its own.
    if not (isinstance(address, str) and address.strip()):
        raise Error(f"{address!r} is not the address of a cluster", example)
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise Error(f"no Dask scheduler answers at {address}", example) from None

    def wait(future: Any) -> Any:
        """Dask gives the tasks of a worker that dies to another."""
        staffed = monotonic()
        while True:
            try:
                return future.result(timeout=_POLL_SECONDS)
            except TimeoutError:
                if client.nthreads():
                    staffed = monotonic()
                elif monotonic() - staffed > PATIENCE_SECONDS:
                    raise Error(
                        f"the cluster at {address} has no worker", f"start one: `dask worker {address}`"
                    ) from None

    lost = distributed.KilledWorker, distributed.CancelledError, distributed.client.FutureCancelledError, OSError
    try:
        yield _Elsewhere(max(1, sum(client.nthreads().values())), lambda *call: client.submit(*call, pure=False), wait)
    except lost as problem:
        raise Error(f"the cluster at {address} gave up a task: {problem}") from None
    finally:
        client.close()
