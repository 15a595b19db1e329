"""A failure, shrunk, as a folder with its bag, its map or site, its true poses and a replay report."""

import functools
import itertools
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from niching_mcl.core.site import Site
from niching_mcl.evaluation.replay.results import REPORT, write_results
from niching_mcl.evaluation.replay.run import Inputs
from niching_mcl.evaluation.stress.case import Case
from niching_mcl.evaluation.stress.shrinking import shrink
from niching_mcl.evaluation.stress.sources import scenario_of
from niching_mcl.evaluation.stress.trial import (
    MISLEADING,
    Failure,
    episodes_of,
    first_failure,
    obey,
    rehearsed,
    spoiled_steps,
)
from niching_mcl.io.bag.reader import FIX, SCAN, TF
from niching_mcl.io.bag.writer import mcap_writer
from niching_mcl.io.cdr import encoding
from niching_mcl.io.frames.frame_tree import SECOND
from niching_mcl.io.frames.transforms import Transform, compose, from_pose
from niching_mcl.io.maps.map_file import save_map
from niching_mcl.io.output_folder import staged
from niching_mcl.io.recording.layout import Choices
from niching_mcl.io.recording.scans import Reading, open_recording
from niching_mcl.io.site_file import save_site
from niching_mcl.io.tum_file import read_tum, tum_line
from niching_mcl.localizer import Localizer
from niching_mcl.sim.faults.injector import Spoiled
from niching_mcl.sim.scenarios.stories import Step

BAG, MAP, TRUTH = "drive.mcap", "map.yaml", "truth.tum"
SITE, TRUE_FLOORS = "site.yaml", "true_floors.txt"
_EPOCH = 1000.0  # seconds of the stamp at a scenario's start: a stamp of zero means "the latest"
_UPRIGHT_TAG: Transform = 0, 0, 0, 0.5, 0.5, 0.5, 0.5  # its frame has z out of its face, and y up


def explain(
    source: str | None,
    word: str,
    found: Mapping[str, Any],
    parameters: Mapping[str, Any],
    folder: str,
    code: str = "",
) -> dict[str, Any]:
    """Shrink the failure that was `found` in a case, and write its folder. `code` is as for `run_case`."""
    case, failure = Case.parse(word), Failure(**found)
    with rehearsed(parameters):
        scenario = scenario_of(source, case.seed)
        case = case._replace(faults=tuple(each.name for each in episodes_of(scenario, case)))
        fails = functools.partial(first_failure, scenario, parameters=parameters, kind=failure.kind)
        case, failure = shrink(case, failure, fails)
        steps = list(spoiled_steps(scenario, case))
        with staged(Path(folder)) as stage:
            _write_inputs(stage, steps)
            if failure.kind == MISLEADING:  # otherwise the replay would end as the run did
                _write_report(stage, steps, parameters)
    return {
        "case": str(case),
        **failure._asdict(),
        "faults": case.faults,
        "seconds": min(case.end, scenario.duration) - case.start,
        "labels": dict(scenario.labels),
        "report": REPORT if failure.kind == MISLEADING else None,
        "replay_arguments": _replay_arguments(steps),
    }


def _stamp(step: Step) -> int:
    return _stamp_at(step.moment.time)


def _stamp_at(time: float) -> int:
    return round((_EPOCH + time) * SECOND)


def _write_inputs(folder: Path, steps: Sequence[tuple[Step, Spoiled]]) -> None:
    """The map is the last one."""
    maps = [step.order.grid for step, _ in steps if step.order.grid][-1]
    if isinstance(maps, Site):
        save_site(maps, folder / SITE)
        _write_floors(folder / TRUE_FLOORS, [step for step, _ in steps])
    else:
        save_map(maps, folder / MAP)
    truths = {_stamp(step): step.truth for step, _ in steps if step.truth}
    (folder / TRUTH).write_text("".join(tum_line(stamp, pose) for stamp, pose in truths.items()))
    has_fixes = any(step.delivered.fixes for step, _ in steps)
    with mcap_writer(
        folder / BAG, {"/tf": TF, "/scan": SCAN} | ({"/pose_fix": FIX} if has_fixes else {})
    ) as write:
        for step, (odom, scan, _) in steps:
            stamp = _stamp(step)
            if odom:
                write("/tf", stamp, encoding.tf(stamp, "odom", "base_footprint", from_pose(odom)))
            for fix in step.delivered.fixes:
                sent, frame = _stamp_at(fix.stamp), fix.floor or "map"
                write(
                    "/pose_fix", stamp, encoding.pose_with_covariance(sent, frame, fix.pose, fix.covariance)
                )
            for name, pose in step.delivered.detections:
                write(
                    "/tf",
                    stamp,
                    encoding.tf(stamp, "base_footprint", name, compose(from_pose(pose), _UPRIGHT_TAG)),
                )
            if scan:
                frame = scan.lidar if scan.lidar.startswith("lidar") else f"lidar_{scan.lidar}"
                write("/tf", stamp, encoding.tf(stamp, "base_footprint", frame, from_pose(scan.mount)))
                write("/scan", stamp, encoding.scan(stamp, frame, scan))


def _write_floors(path: Path, steps: Sequence[Step]) -> None:
    """A TUM file has no room for them."""
    firsts = (next(stay) for _, stay in itertools.groupby(steps, lambda step: step.floor))
    path.write_text(
        "".join(f"{_stamp(step) / SECOND:.3f} {step.floor}\n" for step in firsts), encoding="utf-8"
    )


def _write_report(folder: Path, steps: Sequence[tuple[Step, Spoiled]], parameters: Mapping[str, Any]) -> None:
    orders = [(_stamp(step), step.order) for step, _ in steps if step.order.is_given]

    def give_orders(reading: Reading, localizer: Localizer) -> None:
        while orders and orders[0][0] <= reading.stamp:
            obey(localizer, orders.pop(0)[1])

    grid, (_, first) = [order.grid for _, order in orders if order.grid][-1], orders[0]
    if first.grid is grid:  # the replay then begins as it was told anyway
        orders.pop(0)
    with open_recording(folder / BAG, Choices(no_odometry=steps[0][1].odom is None)) as recording:
        strategies = (str(parameters["niching_strategy"]),)
        inputs = Inputs(
            recording,
            grid,
            SITE if isinstance(grid, Site) else MAP,
            strategies,
            parameters,
            read_tum(folder / TRUTH),
            TRUTH,
            name=BAG,
            shows_progress=False,
            floor=first.floor,
        )
        write_results(inputs, folder, first.pose, first.covariance, prompt=give_orders)


def _replay_arguments(steps: Sequence[tuple[Step, Spoiled]]) -> str | None:
    """None if the story has something that `replay` cannot be told, such as a new map."""
    first, *later = (step.order for step, _ in steps if step.order.is_given)
    if later or first.covariance is not None:
        return None
    words = [BAG, *(("--site", SITE) if isinstance(first.grid, Site) else ("--map", MAP))]
    words += ["--reference", TRUTH, *["--no-odometry"] * (steps[0][1].odom is None)]
    words += [f"--floor={first.floor}"] * bool(first.floor)
    return shlex.join([*words, *(["--initial-pose", *map(str, first.pose)] if first.pose else [])])
