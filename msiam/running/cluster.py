"""Where independent tasks run: here, in other processes of this machine, or on a Dask cluster."""

from __future__ import annotations

import math
import pickle
import signal
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import contextmanager, nullcontext
from functools import partial
from itertools import islice
from multiprocessing import get_context
from time import monotonic, time
from typing import Any, TypeVar

from memories.guards import BrokenMemory
from msiam.running.fingerprints import Maker, PlugIns, own_code
from msiam_base.budget import Exhausted, budget, seconds_left
from msiam_base.errors import Error

T = TypeVar("T")

CONNECT_SECONDS = 10.0
# How long a cluster may be without any worker.
PATIENCE_SECONDS = 30.0
# How long after the deadline a worker's answer is still waited for.
_GRACE_SECONDS = 0.75
_POLL_SECONDS = 1.0
# A `ProcessPoolExecutor` takes no more there.
_MAX_WINDOWS_JOBS = 61

_AS_FILE = "put it in a file, and give it as FILE.py:Class"
_INSTALL = "install there all that the memory needs"


class UnfitWorker(Error):
    """A worker cannot do its task as this process would. The message reads on from "the worker"."""


class Workers:
    """The processes that run tasks: here, just this one. `size` is how many tasks can run at once."""

    size = 1

    def results(self, tasks: Iterable[Callable[[], T]]) -> Iterator[T]:
        """What each task returns, in order. Tasks are started only a little ahead of the results that are taken.

        On a cluster, the budget around this call is also the tasks'. If some have not answered when it ends, the
        others' results are given, and then `Exhausted` is raised.
        """
        return (task() for task in tasks)


class _RemoteWorkers(Workers):
    """Other processes. `submit` starts a pickled task and gives its future, and `wait` gives a future's result."""

    def __init__(self, size: int, submit: Callable[[bytes], Any], wait: Callable[[Any], Any]) -> None:
        self.size = size
        self._submit = submit
        self._wait = wait

    def results(self, tasks: Iterable[Callable[[], T]]) -> Iterator[T]:
        started = (self._submit(_pickled(task)) for task in tasks)
        running = deque(islice(started, 4 * self.size))
        overdue = None
        while running:
            try:
                result = self._wait(running.popleft())
            except Exhausted as exhausted:
                overdue = exhausted
                continue
            if isinstance(result, _Refusal):
                raise result.error()
            if overdue is None:
                running += islice(started, 1)
            yield result
        if overdue is not None:
            raise overdue


class _Refusal:
    """An `Error` on its way back. It travels as text, since it may hold a whole program."""

    def __init__(self, error: Error) -> None:
        self.lines, self.message, self.hint = error.report(), error.message, error.hint

    def error(self) -> Error:
        error = Error(self.message, self.hint)
        error.report = lambda: self.lines  # type: ignore[method-assign]
        return error


@contextmanager
def workers(jobs: int = 1, cluster: str | None = None, makers: Sequence[Maker] = ()) -> Iterator[Workers]:
    """The Dask scheduler at the address `cluster` if one is given, and else `jobs` processes.

    `makers` make the memories that the tasks use. A worker that cannot make the same ones does no task.
    """
    if cluster is not None:
        yield from _dask(cluster, makers)
    elif jobs > 1:
        yield from _processes(jobs, makers)
    else:
        yield Workers()


def _pickled(thing: object) -> bytes:
    try:
        return pickle.dumps(thing)
    except (pickle.PicklingError, AttributeError, TypeError) as problem:
        raise Error(f"this memory cannot be sent to a worker: {problem}", _AS_FILE) from None


def _perform(worker: str, plug_ins: PlugIns | None, makers: bytes, task: bytes, seconds: float = math.inf) -> Any:
    """On a worker: the task's result, or a `_Refusal`."""
    try:
        with nullcontext() if seconds == math.inf else budget(seconds):
            if difference := plug_ins and plug_ins.difference():
                hint = "give each worker the modules that the memory imports, as they are here, and restart it"
                raise UnfitWorker(f"does not have the same memory: {difference}", hint)
            return _loaded(makers, task)()
    except UnfitWorker as unfit:
        return _Refusal(Error(f"{worker} {unfit.message}", unfit.hint))
    except Error as error:
        if isinstance(error, BrokenMemory) and error.is_missing_import:
            return _Refusal(Error(f"{worker} cannot load the memory: {error.message}", _INSTALL))
        return _Refusal(error)


def _loaded(makers: bytes, task: bytes) -> Any:
    """The task, once its memories have been made. They were made where it came from, so a failure is the worker's."""
    try:
        for make in pickle.loads(makers):
            make()
        return pickle.loads(task)
    except (ImportError, AttributeError) as problem:
        raise UnfitWorker(f"cannot load the memory: {problem}", _AS_FILE) from None
    except Error as error:
        raise UnfitWorker(f"cannot load the memory: {error.message}", _INSTALL) from None


def _processes(jobs: int, makers: Sequence[Maker]) -> Iterator[Workers]:
    perform = partial(_perform, "a worker process", None, _pickled(makers))
    if sys.platform == "win32":
        jobs = min(jobs, _MAX_WINDOWS_JOBS)
    # Forking is unsafe once a library has started threads. Ctrl-C is for this process to handle.
    pool = ProcessPoolExecutor(jobs, get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_IGN))
    try:
        yield _RemoteWorkers(jobs, partial(pool.submit, perform), lambda future: future.result())
    except BrokenExecutor:
        hint = 'try `--jobs 1`; a script that asks for more must do so under `if __name__ == "__main__":`'
        raise Error("a worker process died", hint) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _dask(address: str, makers: Sequence[Maker]) -> Iterator[Workers]:
    try:
        import distributed
    except ImportError:
        raise Error("`--cluster` needs Dask", "install it with `pip install 'msiam[cluster]'`") from None
    example = "give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786"
    # With no address, Dask would start a cluster of its own.
    if not (isinstance(address, str) and address.strip()):
        raise Error(f"{address!r} is not the address of a cluster", example)
    sent_makers = _pickled(makers)
    plug_ins = PlugIns.of(makers)
    patience = min(CONNECT_SECONDS, seconds_left() + _GRACE_SECONDS)
    try:
        client = distributed.Client(address, timeout=patience, set_as_default=False)
    except (OSError, ValueError):
        raise Error(f"no Dask scheduler answers at {address}", example) from None
    try:
        session = _DaskSession(client, address, plug_ins, sent_makers)
        yield _RemoteWorkers(max(1, session.threads), session.submit, session.wait)
    except (distributed.KilledWorker, distributed.CancelledError, OSError) as problem:
        raise Error(f"the cluster at {address} gave up a task: {problem}") from None
    finally:
        client.close()


class _DaskSession:
    """A connection to a Dask cluster. Its tasks share one deadline, on the scheduler's clock, which workers follow.

    So a task that waits for a worker, or that Dask gives to another when its worker dies, gets only what is left.
    """

    def __init__(self, client: Any, address: str, plug_ins: PlugIns, makers: bytes) -> None:
        self._client, self._address = client, address
        self._code, self._plug_ins, self._makers = own_code(), plug_ins, makers
        self._clock_lead: float = client.run_on_scheduler(time) - monotonic()
        self._deadline = math.inf
        self.threads: int = sum(client.nthreads().values())

    def submit(self, task: bytes) -> Any:
        self._deadline = min(self._deadline, monotonic() + seconds_left())
        call = pickle.dumps((_perform, self._plug_ins, self._makers, task))
        return self._client.submit(_worker_entry(), self._code, call, self._deadline + self._clock_lead, pure=False)

    def wait(self, future: Any) -> Any:
        staffed, last_moment = monotonic(), self._deadline + _GRACE_SECONDS
        while True:
            try:
                worker, difference, result = future.result(min(_POLL_SECONDS, max(0.05, last_moment - monotonic())))
                break
            except TimeoutError:
                is_overdue = monotonic() >= last_moment
                if self._client.nthreads():
                    staffed = monotonic()
                elif monotonic() - staffed > PATIENCE_SECONDS or (is_overdue and not self.threads):
                    hint = f"start one: `dask worker {self._address}`"
                    raise Error(f"the cluster at {self._address} has no worker", hint) from None
                if is_overdue:
                    raise Exhausted("time") from None
        if difference is not None:
            hint = "install the same copy of msiam on every worker, and restart them"
            raise Error(f"{worker} does not run this version of msiam: {difference}", hint)
        return result


def _worker_entry() -> Callable[..., tuple[str, str | None, Any]]:
    """What Dask is sent. A nested function travels as code, so it runs whatever msiam is there, or none."""

    def enter(code: dict[str, str], call: bytes, deadline: float) -> tuple[str, str | None, Any]:
        from distributed import get_worker

        worker = get_worker()
        name = f"the worker {worker.address}"
        try:
            from msiam.running.fingerprints import code_difference

            difference = code_difference(code)
        except Exception as problem:
            difference = str(problem)
        if difference is not None:
            return name, difference, None
        perform, *arguments = pickle.loads(call)
        return name, None, perform(name, *arguments, max(0.0, deadline - time() - worker.scheduler_delay))

    return enter
