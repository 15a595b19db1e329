"""The data of a replay's page."""

from typing import Any

from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.evaluation.metrics import Errors
from niching_mcl.evaluation.replay.run import Observer, observer_for
from niching_mcl.evaluation.report.backdrop import backdrop
from niching_mcl.evaluation.report.changes import changes_layer
from niching_mcl.evaluation.report.comparison import comparison
from niching_mcl.evaluation.report.document import document
from niching_mcl.evaluation.report.series import error_series, reference_series, track_series
from niching_mcl.evaluation.report.snapshots import Snapshots
from niching_mcl.evaluation.track import STATES, Track
from niching_mcl.io.trajectory import Trajectory
from niching_mcl.upkeep.map_update import MapUpdate

MAX_SNAPSHOTS = 1800
"""Of all strategies together. Each takes up to 3 kB."""

_SCRIPTS = ("common.js", "scene.js", "map_view.js", "chart.js", "player.js", "page.js")


class Report:
    """Collects the runs of `run_count` strategies over one recording."""

    def __init__(self, grid: OccupancyGrid, reference: Trajectory | None, run_count: int) -> None:
        self._grid, self._reference, self._run_count = grid, reference, run_count
        self._runs: list[dict[str, Any]] = []
        self._reference_path: dict[str, Any] | None = None
        self._update = MapUpdate(grid)
        self._changes: dict[str, Any] = {}

    def new_snapshots(self, expected_scans: int) -> Snapshots:
        """The observer for one run."""
        return Snapshots(MAX_SNAPSHOTS // self._run_count, expected_scans)

    def map_observers(self) -> list[Observer]:
        """The map's changes are those that the first run sees."""
        return [] if self._runs else [observer_for(self._update)]

    def add_run(self, track: Track, errors: Errors | None, snapshots: Snapshots) -> None:
        """Add a finished run, in the order of the summary's."""
        run = {"track": track_series(track), "snapshots": snapshots.data(track)}
        if self._reference and errors and len(errors.rows):
            self._reference_path = reference_series(self._reference, track)
            run["errors"] = error_series(track, errors)
        self._changes = self._changes or changes_layer(self._update, track)
        self._runs.append(run)

    def html(self, summary: dict[str, Any]) -> str:
        """The whole page."""
        data = {
            "summary": summary,
            "table": comparison(summary["runs"]),
            "states": STATES,
            "map": backdrop(self._grid),
            "changes": self._changes,
            "reference": self._reference_path,
            "runs": self._runs,
        }
        return document(__package__, _SCRIPTS, data)
