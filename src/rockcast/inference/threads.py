"""The embedded executor: blocks on threads of this process."""

import ctypes
import platform
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from threading import Event

import torch

from rockcast.inference.job import Job, Tally
from rockcast.methods.base import Method
from rockcast.numerics import one_thread

Record = Callable[[list[Tally]], None]
"""Takes blocks whose bytes are safely on disk."""

_SYNC_PAUSE = 0.2  # seconds from one sync to the next; a slower disk gets no rest


def keep_freed_memory() -> None:
    """Stop glibc from handing back torch's temporaries, only to fault them in again. Under the
    setting that Dask gives its workers, that takes two thirds of their time."""
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, mmap_threshold = -1, -3
        ctypes.CDLL(None).mallopt(trim_threshold, 2**27)
        ctypes.CDLL(None).mallopt(mmap_threshold, 2**25)


def release_freed_memory() -> None:
    """What threads freed stays in their own heaps, where later work would not find it."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)


@contextmanager
def thread_pool(count: int) -> Iterator[ThreadPoolExecutor]:
    """Threads that each run torch on one core: a sum split among cores rounds differently."""
    pool = ThreadPoolExecutor(count, "rockcast", torch.set_num_threads, (1,))
    with one_thread():
        try:
            yield pool
        finally:
            pool.shutdown(cancel_futures=True)
            release_freed_memory()


def run_locally(
    job: Job, method: Method, blocks: Iterable[int], threads: int, record: Record
) -> None:
    """Work through `blocks`, while one more thread syncs what they write and records it."""
    written: deque[Tally] = deque()
    over = Event()

    def work(block: int) -> None:
        written.append(job.run(method, block))

    def keep_syncing() -> None:
        last, due = False, 0.0
        while not last:
            last = over.wait(max(due - time.monotonic(), 0))
            due = time.monotonic() + _SYNC_PAUSE
            if tallies := [written.popleft() for _ in range(len(written))]:
                job.sync()
                record(tallies)

    with ThreadPoolExecutor(1) as disk:
        syncing = disk.submit(keep_syncing)
        try:
            with thread_pool(threads) as pool:
                pending: set[Future[None]] = set()
                for block in blocks:
                    pending.add(pool.submit(work, block))
                    if len(pending) >= 2 * threads:
                        done, _ = wait({syncing, *pending}, return_when="FIRST_COMPLETED")
                        pending -= done
                        for future in done:
                            future.result()
                for future in pending:
                    future.result()
        finally:
            over.set()
        syncing.result()
