import random

import pytest

from niching_mcl.core.errors import OutputError
from niching_mcl.evaluation.parallel import run_jobs

JOBS = [{"seed": seed} for seed in range(5)]


def counting(calls, fail_at=None):
    def draw(seed):
        if seed == fail_at:
            raise KeyboardInterrupt
        calls.append(seed)
        return {"value": random.Random(seed).random()}

    return draw


def test_an_interrupted_run_resumes_with_the_same_results(tmp_path):
    journal, calls = tmp_path / "journal.jsonl", []
    with pytest.raises(KeyboardInterrupt):
        run_jobs(counting(calls, fail_at=3), JOBS, journal=journal, workers=1)
    journal.write_bytes(journal.read_bytes()[:-9])
    resumed = run_jobs(counting(calls), JOBS, journal=journal, workers=1)
    assert calls == [0, 1, 2, 2, 3, 4]
    assert resumed == run_jobs(counting([]), JOBS, workers=1)


def test_a_journal_that_cannot_be_written_is_refused_before_any_work(tmp_path):
    (tmp_path / "file").touch()
    calls = []
    with pytest.raises(OutputError, match="cannot write"):
        run_jobs(counting(calls), JOBS, journal=tmp_path / "file" / "journal.jsonl", workers=1)
    assert not calls
