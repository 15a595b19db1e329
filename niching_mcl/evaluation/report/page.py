"""The data of a replay's page."""

from contextlib import ExitStack, closing
from typing import Any

import numpy as np

from niching_mcl.core.site import Site
from niching_mcl.evaluation.metrics import Errors
from niching_mcl.evaluation.replay.news import Listener
from niching_mcl.evaluation.replay.run import Observer, observer_for
from niching_mcl.evaluation.report.backdrop import backdrop
from niching_mcl.evaluation.report.changes import changes_layer
from niching_mcl.evaluation.report.comparison import comparison
from niching_mcl.evaluation.report.document import document
from niching_mcl.evaluation.report.marks import marks
from niching_mcl.evaluation.report.moments import choose_rows, figures_at
from niching_mcl.evaluation.report.series import error_series, reference_series, track_series
from niching_mcl.evaluation.report.site_layers import Messages, fixtures
from niching_mcl.evaluation.report.snapshots import Beliefs, Scans
from niching_mcl.evaluation.track import STATES, Track
from niching_mcl.io.trajectory import Trajectory
from niching_mcl.upkeep.site_update import SiteUpdate

MAX_SNAPSHOTS = 1800
"""Evenly spaced ones, of all strategies together. Each takes up to 3 kB."""

_SCRIPTS = ("site_layers.js", "run_view.js", "chart.js", "player.js", "notes.js", "page.js")


class Report:
    """Collects the runs of several strategies over one recording."""

    def __init__(self, site: Site, reference: Trajectory | None) -> None:
        self._site, self._reference, self._update = site, reference, SiteUpdate(site)
        self._files = ExitStack()
        self._scans = self._files.enter_context(closing(Scans()))
        self.messages = self._files.enter_context(closing(Messages()))
        self._beliefs: list[Beliefs] = []
        self._tracks: list[Track] = []
        self._errors: list[Errors | None] = []

    def new_observers(self) -> list[Observer]:
        """For the next run. The scans and the map's changes are those that the first one sees."""
        self._beliefs.append(beliefs := self._files.enter_context(closing(Beliefs(self._site.floors))))
        return [beliefs.add] if self._tracks else [beliefs.add, self._scans.add, observer_for(self._update)]

    def new_listeners(self) -> list[Listener]:
        """For the next run. All runs hear the same."""
        return [] if self._tracks else [self.messages.add]

    def add_run(self, track: Track, errors: Errors | None) -> None:
        """Add the finished run, in the order of the summary's."""
        self._tracks.append(track)
        self._errors.append(errors if errors and len(errors.rows) else None)

    def html(self, summary: dict[str, Any]) -> str:
        """The whole page. All strategies are shown at the same scans."""
        first, reference = self._tracks[0], self._reference if any(self._errors) else None
        visited = set(np.concatenate([np.unique(track["floor"]) for track in self._tracks]).tolist())
        floors: list[dict[str, Any]] = [
            {"name": name} | (self._floor(number, name) if number in visited else {})
            for number, name in enumerate(self._site.floors)
        ]
        runs: list[dict[str, Any]] = [
            {
                "track": track_series(track),
                "errors": errors and error_series(track, errors),
                "marks": marks(track, errors),
            }
            for track, errors in zip(self._tracks, self._errors, strict=True)
        ]
        warned = [each["first"] for run in summary["runs"] for each in run["warnings"] + run["robot_faults"]]
        marked = [mark["row"] for run in runs for mark in run["marks"]]
        marked += [mark["row"] for number in visited for mark in floors[number]["changes"]["worst"]]
        marked += np.minimum(np.searchsorted(first["elapsed"], warned), len(first) - 1).tolist()
        compared = next((errors.rows for errors in self._errors if errors), np.empty(0, int))
        rows = choose_rows(self._tracks, compared, marked, MAX_SNAPSHOTS // len(runs))
        for run, track, errors, beliefs in zip(runs, self._tracks, self._errors, self._beliefs, strict=True):
            figures = figures_at(rows, track, errors, reference)
            run["moments"] = [each | beliefs.at(row) for row, each in zip(rows, figures, strict=True)]
        has_messages = self.messages.fix_count or self.messages.detection_counts
        data = {
            "summary": summary,
            "table": comparison(summary["runs"]),
            "states": STATES,
            "floors": floors,
            "reference": reference and reference_series(reference, first),
            "rows": rows.tolist(),
            "times": first["elapsed"][rows].round(3).tolist(),
            "scans": [self._scans.at(row) for row in rows],
            "messages": [self.messages.at(row) for row in rows] if has_messages else None,
            "runs": runs,
        }
        return document(__package__, _SCRIPTS, data)

    def _floor(self, number: int, name: str) -> dict[str, Any]:
        return {
            "map": backdrop(self._site.floors[name].grid),
            "changes": changes_layer(self._update.of(name), self._tracks[0], number),
            **fixtures(self._site, name),
        }

    def close(self) -> None:
        """Remove the temporary files."""
        self._files.close()
