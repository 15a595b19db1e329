"""A failure in each of the node's threads."""

import dataclasses
import os
from pathlib import Path

import pytest
from bond.msg import Status
from diagnostic_msgs.msg import DiagnosticStatus
from ros import messages
from ros.rig import WORLD, Rig
from std_srvs.srv import Empty

from niching_mcl.ros.tools.local_run import NodeProcess

SABOTAGE = """
import os
from niching_mcl.{module} import {owner} as owner
real = owner.{method}
def failing(*arguments):
    if os.path.exists({flag!r}):
        raise ZeroDivisionError("injected")
    return real(*arguments)
owner.{method} = failing
"""
SHIFTED = dataclasses.replace(WORLD.grid, origin=(0.01, 0, 0))


@pytest.fixture
def sabotaged(ros, tmp_path, monkeypatch, request):
    """A tracking node in which one method raises while the file `flag` exists."""
    module, owner, method = request.param.rsplit(".", 2)
    flag = str(tmp_path / "flag")
    (tmp_path / "sitecustomize.py").write_text(
        SABOTAGE.format(module=module, owner=owner, method=method, flag=flag)
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    parameters = {"saved_pose_filepath": tmp_path / "pose", "save_pose_rate": 20.0}
    with NodeProcess(["localizer"], tmp_path / "log", parameters) as process:
        rig = Rig(process, "/")
        rig.flag, rig.beats = Path(flag), rig.collect(Status, "bond")
        rig.bring_up()
        rig.start_tracking()
        rig.until(lambda: rig.beats and rig.statuses[-1].level == DiagnosticStatus.OK)
        yield rig
        rig.close()


def fault(status):
    return next((item.value for item in status.values if item.key == "fault"), "")


@pytest.mark.parametrize(
    ("sabotaged", "provoke"),
    [
        ("localizer.Localizer.update", lambda rig: None),
        (
            "core.matching.search.MapSearch.candidates",
            lambda rig: rig.call(Empty, "reinitialize_global_localization"),
        ),
        ("localizer.Localizer.set_map", lambda rig: rig.maps.publish(messages.grid(SHIFTED))),
        ("ros.localizer.outputs.heartbeat.Heartbeat._beat", lambda rig: None),
        ("io.pose_file.SavedPose.__init__", lambda rig: None),
    ],
    ids=["executor", "search", "loader", "heartbeat", "saver"],
    indirect=["sabotaged"],
)
def test_the_status_shows_a_failure_and_the_node_carries_on(sabotaged, provoke):
    rig = sabotaged
    rig.flag.touch()
    provoke(rig)
    rig.until(lambda: "injected" in rig.log, lambda: rig.drive_unanswered(1))
    shown = rig.until(lambda: [status for status in rig.statuses if fault(status)])[0]
    assert shown.level == DiagnosticStatus.ERROR and "ZeroDivisionError('injected')" in fault(shown)

    rig.flag.unlink()
    rig.until(lambda: rig.statuses[-1].level == DiagnosticStatus.OK, lambda: rig.drive(1))
    rig.drive(1)
    rig.assert_on_track()
    rig.change_map(dataclasses.replace(WORLD.grid, origin=(0.02, 0, 0)))
    rig.beats.clear()
    assert rig.until(lambda: rig.beats)[0].active


@pytest.mark.parametrize("sabotaged", ["ros.localizer.inputs.frames.Frames.refresh"], indirect=True)
def test_a_failure_that_ends_the_node_breaks_the_bond(sabotaged):
    rig = sabotaged
    rig.flag.touch()
    rig.send()
    super(Rig, rig).until(
        lambda: not rig.beats[-1].active and rig.statuses[-1].level == DiagnosticStatus.STALE
    )
    assert rig.process.wait(60) != 0 and "injected" in rig.log
