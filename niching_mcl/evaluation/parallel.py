"""Runs independent, seeded jobs on the local cores or a Dask cluster, and resumes when interrupted."""

import hashlib
import json
import os
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, TypeAlias

from joblib import Parallel, delayed
from tqdm import tqdm

from niching_mcl.core.errors import OutputError, ParameterError

Job: TypeAlias = Mapping[str, Any]
"""The keyword arguments of one call. They hold its seed, and can be written as JSON."""

_Lines: TypeAlias = Generator[str, None, None]

_JOURNAL_FORMAT = 1
_CONNECTION_SECONDS = 10


def run_jobs(
    function: Callable[..., Any],
    jobs: Sequence[Job],
    *,
    journal: Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    description: str = "runs",
) -> list[Any]:
    """`function(**job)` for each job, in the jobs' order.

    `function` must be importable and its results fit for JSON, through which they all pass: so they are the
    same wherever and whenever they were computed. Each is appended to `journal` as it arrives, and jobs found
    there are not run again. `workers` defaults to all cores; `scheduler` is a Dask scheduler's address.
    """
    if workers is not None and workers < 1:
        raise ParameterError(f"the number of workers must be at least 1, not {workers}")
    keys = [_key(function, job) for job in jobs]
    with ExitStack() as stack:
        results = _read_journal(journal) if journal else {}
        waiting = {key: job for key, job in zip(keys, jobs, strict=True) if key not in results}
        lines = (
            _on_cluster(function, waiting, scheduler) if scheduler else _on_cores(function, waiting, workers)
        )
        stack.enter_context(closing(lines))
        done = len(jobs) - len(waiting)
        for line in stack.enter_context(tqdm(lines, description, len(jobs), initial=done, disable=None)):
            if journal:
                _append(journal, line)
            results.update(json.loads(line))
    return [results[key] for key in keys]


def _key(function: Callable[..., Any], job: Job) -> str:
    call = [_JOURNAL_FORMAT, function.__module__, function.__qualname__, dict(job)]
    return hashlib.sha256(json.dumps(call, sort_keys=True, default=os.fspath).encode()).hexdigest()[:24]


def _run(function: Callable[..., Any], key: str, job: Job) -> str:
    return json.dumps({key: function(**job)}, default=lambda array: array.tolist())


def _on_cores(function: Callable[..., Any], jobs: Mapping[str, Job], workers: int | None) -> _Lines:
    if jobs:
        parallel = Parallel(n_jobs=workers or -1, return_as="generator")
        yield from parallel(delayed(_run)(function, key, job) for key, job in jobs.items())


def _on_cluster(function: Callable[..., Any], jobs: Mapping[str, Job], scheduler: str) -> _Lines:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise ParameterError("--scheduler needs Dask: pip install 'niching_mcl[dask]'") from None
    try:
        client = Client(scheduler, timeout=_CONNECTION_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ParameterError(f"no Dask scheduler answers at {scheduler}: {error}") from None
    with client:
        futures = [client.submit(_run, function, key, job, pure=False) for key, job in jobs.items()]
        for future in as_completed(futures, loop=client.loop):
            yield future.result()


def _read_journal(journal: Path) -> dict[str, Any]:
    results: dict[str, Any] = {}
    _append(journal, "")  # fails before any work is done, and ends a line that was cut off
    for line in journal.read_bytes().split(b"\n"):
        try:
            results.update(json.loads(line))
        except (ValueError, TypeError):
            continue  # cut off by the interruption: that job runs again
    return results


def _append(journal: Path, line: str) -> None:
    try:
        journal.parent.mkdir(parents=True, exist_ok=True)
        with journal.open("a", encoding="utf-8") as file:
            file.write(line + "\n")
    except OSError as error:
        raise OutputError(f"cannot write {journal}: {error.strerror}") from None
