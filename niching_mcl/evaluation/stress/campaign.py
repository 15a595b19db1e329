"""Scenario after scenario until the distance is driven, and then each failure explained."""

import functools
import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import niching_mcl
from niching_mcl.core.errors import ParameterError
from niching_mcl.evaluation.parallel import run_jobs
from niching_mcl.evaluation.stress.case import Case
from niching_mcl.evaluation.stress.evidence import explain
from niching_mcl.evaluation.stress.summary import summarize
from niching_mcl.evaluation.stress.trial import run_case

JOURNAL, FAILURES = "scenarios.jsonl", "failures"
_LONGEST_USUAL = 200.0  # metres of a scenario. A round of seeds that is planned by this seldom overshoots.
_LEAST_ROUND = 4  # scenarios


@dataclass(frozen=True)
class Campaign:
    """`source` is as for `scenario_of`. All that is in the journal in `out` is not run again."""

    out: Path
    source: str | None
    parameters: Mapping[str, Any]
    workers: int | None = None
    scheduler: str | None = None

    def over(self, metres: float, first_seed: int) -> dict[str, Any]:
        """The summary of as many seeds in a row as it takes to drive so far."""
        results: list[dict[str, Any]] = []
        while (left := metres - sum(result["metres"] for result in results)) > 0:
            driven = metres - left
            if results and not driven:
                raise ParameterError("the robot does not move, so no distance can be driven")
            usual = driven / len(results) if results else _LONGEST_USUAL
            seed = first_seed + len(results)
            results += self._run([str(seed + i) for i in range(max(round(left / usual), _LEAST_ROUND))])
        while sum(result["metres"] for result in results[:-1]) >= metres:
            results.pop()
        return self._summary(results)

    def of(self, word: str) -> dict[str, Any]:
        """The summary of one case."""
        return self._summary(self._run([word]))

    def _run(self, words: list[str]) -> list[dict[str, Any]]:
        return self._spread(run_case, [{"word": word} for word in words], "scenarios")

    def _summary(self, results: list[dict[str, Any]]) -> dict[str, Any]:
        failed = {self._folder(result["case"]): result for result in results if result["failure"]}
        jobs = [
            {"word": result["case"], "found": result["failure"], "folder": str(self.out / folder)}
            for folder, result in failed.items()
        ]
        explained = self._spread(explain, jobs, "shrinking")
        return summarize(
            results, [each | {"folder": folder} for each, folder in zip(explained, failed, strict=True)]
        )

    @functools.cached_property
    def _common(self) -> dict[str, Any]:
        return {"source": self.source, "parameters": dict(self.parameters), "code": _code_digest()}

    def _folder(self, word: str) -> str:
        """Named so that another campaign's failure of the same seed does not replace it."""
        inputs = json.dumps(
            [word, self._common | {"source": self.source and Path(self.source).name}], sort_keys=True
        )
        return f"{FAILURES}/{Case.parse(word).seed}-{hashlib.sha256(inputs.encode()).hexdigest()[:6]}"

    def _spread(self, function: Any, jobs: list[dict[str, Any]], description: str) -> list[dict[str, Any]]:
        return run_jobs(
            function,
            [self._common | job for job in jobs],
            journal=self.out / JOURNAL,
            workers=self.workers,
            scheduler=self.scheduler,
            description=description,
        )


def _code_digest() -> str:
    files = sorted(Path(niching_mcl.__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:16]
