"""Where chunks are solved: here, in local processes, or on any executor."""

import multiprocessing
import os
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager
from itertools import islice

from porewise.data.errors import InputError, NoSolutionError

from .worker import Chunk, solve_chunk, solve_points

IN_FLIGHT = 512
CONNECT_SECONDS = 15


def _end_with_parent() -> None:
    """Workers of a killed sweep would otherwise wait for ever."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def executor_for(workers: int, scheduler: str | None, executor: Executor | None) -> Iterator[Executor | None]:
    if workers < 1 or (workers > 1) + (scheduler is not None) + (executor is not None) > 1:
        raise InputError("Give one of workers (1 or more), scheduler and executor.")
    if scheduler is not None:
        with _cluster(scheduler) as remote:
            yield remote
    elif workers > 1:
        pool = ProcessPoolExecutor(workers, initializer=_end_with_parent)
        try:
            yield pool
        finally:
            pool.shutdown(cancel_futures=True)
    else:
        yield executor


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs Dask. Install the extra: pip install ".[cluster]".') from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(f"No Dask scheduler answers at {address}. Start one with `dask scheduler`.") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=4 * CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(f"The scheduler has no workers. Start one with `dask worker {address}`.") from None
        yield client.get_executor(pure=False)


def solve_all(chunks: Iterable[Chunk], executor: Executor | None) -> Iterator[tuple[int, str]]:
    """Points as they are finished."""
    if executor is None:
        for chunk in chunks:
            yield from solve_points(chunk)
        return
    waiting, running = iter(chunks), set[Future[list[tuple[int, str]]]]()
    try:
        while running := running | {executor.submit(solve_chunk, c) for c in islice(waiting, IN_FLIGHT - len(running))}:
            finished, running = wait(running, return_when=FIRST_COMPLETED)
            for future in sorted(finished, key=lambda future: future.exception() is not None):
                yield from future.result()
    except Exception as error:  # Each kind of executor has its own type for a lost worker.
        raise NoSolutionError(
            f"A worker failed ({type(error).__name__}: {error}). With an output folder, the same sweep resumes."
        ) from error
    finally:
        for future in running:
            future.cancel()
