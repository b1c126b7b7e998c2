"""Runs the tasks of an evaluation on local cores or on Dask, and keeps what is done."""

import hashlib
import json
import os
import signal
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from multiprocessing import get_context
from pathlib import Path

from .. import __version__
from ..files.access import writing
from ..files.weights import load_weights
from ..model.channel.paths import Paths
from .figures import Plot, Point
from .trials import Result, Task, run_task

FORMAT_VERSION = 1
_TRIALS_A_TASK = 4
_CONNECT_SECONDS = 10


def plan(plots: Sequence[Plot], channels: Sequence[Paths], seed: int, model: str) -> list[Task]:
    """Every point gets the same channels and noise, and all its curves the same pilots."""
    curves: dict[Point, set[str]] = {}
    for plot in plots:
        for point in plot.points:
            curves.setdefault(point, set()).update(plot.curves)
    return [
        Task(
            *point,
            first,
            tuple(channels[first : first + _TRIALS_A_TASK]),
            tuple(sorted(names)),
            seed,
            model,
        )
        for point, names in sorted(curves.items())
        for first in range(0, len(channels), _TRIALS_A_TASK)
    ]


class Journal:
    """One file for each finished task, named by all that its result depends on."""

    def __init__(self, folder: Path, model: str) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder, self._base = folder, hashlib.sha256(__version__.encode())
        for _, tensor in sorted(load_weights(model)[0].items()):
            self._base.update(tensor.tobytes())

    def load(self, task: Task) -> Result | None:
        try:
            stored = json.loads(self._path(task).read_bytes())
            return stored["result"] if stored["format_version"] == FORMAT_VERSION else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def save(self, task: Task, result: Result) -> None:
        with writing(self._path(task)) as file:
            file.write(json.dumps({"format_version": FORMAT_VERSION, "result": result}).encode())

    def gather(self, tasks: Sequence[Task]) -> dict[Point, Result]:
        """In the order of the tasks, whichever finished first."""
        results: dict[Point, Result] = {}
        for task in tasks:
            merged = results.setdefault((task.frames, task.snr_db), {})
            for curve, metrics in (self.load(task) or {}).items():
                for metric, values in metrics.items():
                    merged.setdefault(curve, {}).setdefault(metric, []).extend(values)
        return results

    def _path(self, task: Task) -> Path:
        digest = self._base.copy()
        digest.update(
            repr((task.frames, task.snr_db, task.first_trial, task.curves, task.seed)).encode()
        )
        for paths in task.channels:
            for column in vars(paths).values():
                digest.update(column.tobytes())
        return self._folder / f"{digest.hexdigest()[:24]}.json"


def run_locally(tasks: Sequence[Task], jobs: int | None) -> Iterator[tuple[Task, Result]]:
    jobs = min(jobs or len(os.sched_getaffinity(0)), len(tasks))
    if jobs <= 1:
        yield from ((task, run_task(task)) for task in tasks)
        return
    pool = ProcessPoolExecutor(jobs, get_context("spawn"), _leave_ctrl_c_to_parent)
    try:
        futures = {pool.submit(run_task, task): task for task in tasks}
        yield from ((futures[future], future.result()) for future in as_completed(futures))
    except BrokenProcessPool as error:
        raise OSError("a worker process died; run the command again to go on") from error
    finally:
        pool.shutdown(cancel_futures=True)


def run_on_dask(tasks: Sequence[Task], address: str) -> Iterator[tuple[Task, Result]]:
    """Dask hands the tasks of a lost worker to the others."""
    try:
        import distributed
    except ImportError as error:
        raise ImportError(
            "a Dask cluster needs the extra: pip install 'gr-hybridce[dask]'"
        ) from error
    with distributed.Client(address, timeout=_CONNECT_SECONDS) as client:
        futures = dict(zip(client.map(run_task, tasks, pure=False), tasks, strict=True))
        for future, result in distributed.as_completed(futures, with_results=True):
            yield futures[future], result


def _leave_ctrl_c_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
