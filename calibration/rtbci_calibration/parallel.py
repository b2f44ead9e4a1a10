"""Running independent pieces of work on this machine's cores, or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

import lazy_loader
from threadpoolctl import threadpool_limits

from rtbci.errors import RtbciError
from rtbci.progress import Progress, silent

joblib = lazy_loader.load("joblib")  # a calibration without fMRI never needs it

Item = TypeVar("Item")
Result = TypeVar("Result")

_CONNECT_TIMEOUT_S = 10
_PIECES_PER_WORKER = 8
_on_cluster = ContextVar("on_cluster", default=False)


def parallel_map(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    progress: Progress = silent,
    task: str = "Working",
) -> list[Result]:
    """`function` of each item, in order. See `parallel_results`."""
    return list(parallel_results(function, items, progress, task))


def parallel_results(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    progress: Progress = silent,
    task: str = "Working",
) -> Iterator[Result]:
    """Yield `function` of each item, in order, without holding all the results.

    The work runs in threads, so it should spend its time in NumPy or in numba with `nogil`.
    Inside `cluster` it runs on Dask workers, to which `function` and each item are sent.
    """
    progress(task, 0, len(items))
    results = _from_cluster if _on_cluster.get() else _from_threads
    for done, result in enumerate(results(function, items), 1):
        yield result
        progress(task, done, len(items))


def in_processes(
    function: Callable[[Item], Result], items: Sequence[Item], progress: Progress, task: str
) -> list[Result]:
    """As `parallel_map`, for long pieces that spend their time in Python."""
    if _on_cluster.get():
        return parallel_map(function, items, progress, task)
    progress(task, 0, len(items))
    results: list[Result] = []
    processes = joblib.Parallel(min(len(items) or 1, joblib.cpu_count()), return_as="generator")
    for result in processes(map(joblib.delayed(function), items)):
        results.append(result)
        progress(task, len(results), len(items))
    return results


def _from_threads(function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    # The threads fill the cores already, so BLAS must not start more of its own.
    with threadpool_limits(1 if len(items) > 1 else None):
        threads = joblib.Parallel(n_jobs=-1, backend="threading", return_as="generator")
        yield from threads(map(joblib.delayed(function), items))


def _from_cluster(function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    # joblib's Dask back end returns all results at once, so the work goes in rounds.
    size = _PIECES_PER_WORKER * max(joblib.effective_n_jobs(-1), 1)
    for start in range(0, len(items), size):
        pieces = map(joblib.delayed(function), items[start : start + size])
        yield from joblib.Parallel(n_jobs=-1)(pieces)


@contextmanager
def cluster(scheduler: str | None) -> Iterator[None]:
    """Send `parallel_map`'s work to the Dask scheduler at this address; None keeps it here."""
    if scheduler is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise RtbciError(
            '--scheduler needs Dask. Install it with: pip install "dask[distributed]"'
        ) from error
    try:
        client = Client(scheduler, timeout=_CONNECT_TIMEOUT_S)
    except (OSError, ValueError) as error:
        raise RtbciError(
            f"No Dask scheduler answers at {scheduler!r} ({error}). Start one with "
            "`dask scheduler` and give its address as tcp://HOST:PORT, or leave --scheduler out."
        ) from error
    with client:
        if not client.nthreads():
            raise RtbciError(
                f"The Dask scheduler at {scheduler!r} has no workers. "
                f"Start some with `dask worker {scheduler}`."
            )
        token = _on_cluster.set(True)
        try:
            with joblib.parallel_config(backend="dask"):
                yield
        finally:
            _on_cluster.reset(token)
