"""Spreading a batch over threads, or over the workers of any executor."""

from __future__ import annotations

import os
import pickle
import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from functools import lru_cache
from typing import Any

import numpy as np

from ..._core import engine
from ...errors import ParameterError
from ...support.arrays import Floats, whole_number

_WORK_PER_THREAD = 300  # in variables times draws; below this a thread costs more than it saves
_TASKS = 32


def available_threads() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_count(threads: int | None, draws: int, variables: int) -> int:
    if threads is None:
        return max(1, min(available_threads(), draws, draws * variables // _WORK_PER_THREAD))
    return max(1, min(whole_number("threads", threads, most=4096), draws))


def run_on_threads(work: Callable[[engine.Queue], None], draws: int, threads: int) -> None:
    """Call `work` until its queue is empty. It returns every few hundredths of a second, so Ctrl-C is prompt."""
    queue, errors = engine.Queue(draws), []

    def drain() -> None:
        try:
            while not queue.empty:
                work(queue)
        except BaseException as error:
            queue.cancel()
            errors.append(error)

    helpers: list[threading.Thread] = []
    try:
        for _ in range(threads - 1):
            helper = threading.Thread(target=drain, daemon=True)
            helper.start()
            helpers.append(helper)
        drain()
    finally:
        queue.cancel()
        for helper in helpers:
            helper.join()
    if errors:
        raise errors[0]


def run_on_executor(executor: Executor, owner: object, method: str, arguments: Iterable[Sequence[Any]]) -> list[Any]:
    """`owner.method(*each)` for each of `arguments`, in order. A worker unpickles and compiles `owner` only once."""
    if not hasattr(executor, "submit"):
        raise ParameterError("executor must be a concurrent.futures.Executor; for dask, pass client.get_executor()")
    payload = pickle.dumps(owner)
    futures = [executor.submit(_call, payload, method, *each) for each in arguments]
    try:
        return [future.result() for future in futures]
    except BaseException:
        for future in futures:
            future.cancel()
        raise


def chunks(rows: Floats) -> list[Floats]:
    return np.array_split(rows, max(1, min(_TASKS, len(rows) // 64)))


def _call(payload: bytes, method: str, *arguments: Any) -> Any:
    return getattr(_unpickled(payload), method)(*arguments)


@lru_cache(maxsize=4)
def _unpickled(payload: bytes) -> Any:
    return pickle.loads(payload)
