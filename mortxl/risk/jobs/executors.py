"""Where long jobs can run: on local processes, or on a Dask cluster."""

import multiprocessing
import os
import signal
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from importlib import import_module
from threading import Thread
from typing import Any

from mortxl.core.errors import MortxlError
from mortxl.core.numerics import load_blas
from mortxl.core.version import __version__

_WINDOWS_MOST = 61
_CONNECT_SECONDS = 10


@contextmanager
def local_processes(workers: int) -> Iterator[Executor]:
    """A pool that leaves Ctrl-C to this process, and is gone when the block ends."""
    most = min(4 * (os.cpu_count() or 1), _WINDOWS_MOST)
    if not 1 <= workers <= most:
        raise MortxlError(f"--workers is {workers}. Give 1 to {most}, best one for each core.")
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker)
    try:
        # A process inherits this, so it is safe from Ctrl-C while it is still importing.
        with _uninterrupted():
            for _ in range(workers):
                pool.submit(int)
        yield pool
    finally:
        with _uninterrupted():
            pool.shutdown(cancel_futures=True)


@contextmanager
def dask_cluster(address: str) -> Iterator[Executor]:
    """An existing cluster, whose workers have this version of mortxl. It is left running."""
    try:
        dask = import_module("distributed")
    except ImportError:
        raise MortxlError('--scheduler needs Dask: pip install "mortxl[dask]".') from None
    try:
        client = dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise MortxlError(
            f"No Dask scheduler answers at {address[:80]}. Check that it is running, and give "
            "its address as in tcp://host:8786."
        ) from None
    with client:
        _check_workers(client)
        try:
            yield client.get_executor(pure=False)
        except dask.KilledWorker:
            raise MortxlError("A batch kept killing its Dask worker. See the logs there.") from None


def _check_workers(client: Any) -> None:
    def installed() -> str | None:
        """Nested, so that Dask sends it whole to a worker that may lack mortxl."""
        try:
            from mortxl.core.version import __version__
        except ImportError:
            return None
        return __version__

    if not (versions := client.run(installed)):
        raise MortxlError("The Dask cluster has no workers. Start some, and run this again.")
    for worker, version in versions.items():
        if version != __version__:
            raise MortxlError(
                f"The Dask worker at {worker} has {f'mortxl {version}' if version else 'no mortxl'}"
                f". Install mortxl {__version__} on every worker."
            )


def _start_worker() -> None:
    from threadpoolctl import threadpool_limits  # type: ignore[import-untyped, unused-ignore]

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    load_blas()
    threadpool_limits(1)  # the processes already fill the cores
    Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """A command that is killed cannot shut its pool, whose workers would wait for ever."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
