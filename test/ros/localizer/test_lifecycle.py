"""Transitions, the bond and Ctrl-C, on the live node."""

import itertools
import os
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
from bond.msg import Status
from diagnostic_msgs.msg import DiagnosticStatus
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from ros import messages
from ros.probe import Probe
from ros.rig import WORLD
from std_srvs.srv import Empty

from niching_mcl.core.grid import OccupancyGrid

LARGE_MAP = OccupancyGrid(np.tile(WORLD.grid.cells, (8, 8)), WORLD.grid.resolution)


def test_an_inactive_node_is_silent_and_resumes_where_the_robot_is(tracking):
    tracking.transition("deactivate")
    tracking.drive_unanswered(5)
    assert not tracking.answer()
    tracking.until(lambda: tracking.statuses[-1].level == DiagnosticStatus.STALE)
    tracking.transition("activate")
    tracking.drive(1, (0, 0))
    tracking.until(lambda: messages.nanoseconds(tracking.poses[-1]) == tracking.stamp)
    tracking.assert_on_track()


def test_an_impossible_transition_is_refused(rig):
    request = Transition(id=Transition.TRANSITION_DEACTIVATE)
    assert not rig.call(ChangeState, "amcl/change_state", transition=request).success
    assert rig.state() == "unconfigured"


def test_five_cycles_leak_nothing(tracking):
    process, node = Path(f"/proc/{tracking.process.pid}"), tracking.node
    tracking.set(always_reset_initial_pose=False)
    padded = OccupancyGrid(np.pad(WORLD.grid.cells, (0, 2000), constant_values=-1), WORLD.grid.resolution)
    tracking.change_map(padded)

    def cycle():
        tracking.transition("deactivate", "activate")
        tracking.drive(1)
        maps = tracking.log.count("now using a map of 2150")
        tracking.transition("deactivate", "cleanup")
        tracking.until(lambda: not node.count_subscribers("scan") and not node.count_publishers("amcl_pose"))
        tracking.transition("configure", "activate")
        tracking.until(lambda: tracking.log.count("now using a map of 2150") > maps)
        tracking.drive(1, (0, 0))
        tracking.assert_on_track()

    def counts():
        return [len(list((process / folder).iterdir())) for folder in ("task", "fd")]

    cycle()
    cycle()
    megabytes, (threads, files) = tracking.resident_megabytes(), counts()
    for _ in range(5):
        cycle()
    tracking.until(lambda: counts()[0] <= threads and counts()[1] <= files)
    # A filter on this map holds over 9 MB.
    assert tracking.resident_megabytes() - megabytes < 20


def test_each_activation_is_a_new_bond_that_deactivation_breaks(rig):
    beats = rig.collect(Status, "bond")
    rig.transition("configure")
    rig.until(lambda: rig.node.count_publishers("bond"))
    rig.spin(0.3)
    assert not beats
    instances = []
    for _ in range(2):
        rig.transition("activate")
        rig.until(lambda: len(beats) >= 3)
        rig.transition("deactivate")
        rig.until(lambda: not beats[-1].active)
        rig.spin(0.3)
        assert [beat.active for beat in beats] == [True] * (len(beats) - 1) + [False]
        assert {(beat.id, beat.heartbeat_timeout) for beat in beats} == {("amcl", 4.0)}
        instances += {beat.instance_id for beat in beats}
        beats.clear()
    assert len(instances) == len(set(instances)) == 2


def test_no_bond_without_a_period(rig):
    beats = rig.collect(Status, "bond")
    rig.set(bond_heartbeat_period=0.0)
    rig.bring_up()
    rig.spin(0.3)
    assert not beats
    rig.set(bond_heartbeat_period=0.05)
    assert rig.until(lambda: beats)[0].active


def test_the_bond_and_tf_go_on_through_compilation_a_large_map_and_a_search(new_rig, monkeypatch, tmp_path):
    # A copy of the cache that lacks only the beam model, because compiling everything would take too long.
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "niching_mcl")
    cache, beam_kernels = Path(os.environ.get("NUMBA_CACHE_DIR") or home), "beam_model.*"
    if cache.is_dir():
        shutil.copytree(cache, tmp_path / "cache", ignore=shutil.ignore_patterns(beam_kernels, "*.tmp*"))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    rig = new_rig()
    beats = rig.collect(Status, "bond")
    rig.bring_up()
    rig.start_tracking()
    rig.maps.publish(messages.grid(LARGE_MAP))
    rig.until_logged("now using a map of 1200", lambda: rig.drive(1, (0, 0)))
    rig.call(Empty, "reinitialize_global_localization")
    rig.until(lambda: int(rig.statuses[-1].values[1].value) > 1, lambda: rig.drive(1))
    rig.set(niching_strategy="standard", laser_model_type="beam")
    rig.until_logged("now using .* beam", lambda: rig.drive(1, (0, 0)))
    assert list((tmp_path / "cache").rglob(beam_kernels))
    stamps = [messages.nanoseconds(beat) for beat in beats]
    assert max(later - earlier for earlier, later in itertools.pairwise(stamps)) < 4e9  # the manager's limit


@pytest.mark.parametrize(
    "transitions", [(), ("configure",), ("configure", "activate"), ("configure", "shutdown")], ids=str
)
def test_ctrl_c_ends_the_node_cleanly_in_any_state(new_rig, transitions):
    rig = new_rig()
    beats = rig.collect(Status, "bond")
    rig.state()
    rig.transition(*transitions)
    rig.until(lambda: beats or "activate" not in transitions)
    rig.process.send_signal(signal.SIGINT)
    assert rig.process.wait() == 0
    assert "ERROR" not in rig.log
    Probe.until(rig, lambda: not (beats and beats[-1].active))


def test_ctrl_c_does_not_wait_for_the_compiler(new_rig, monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    rig = new_rig(autostart_node=True)
    rig.until_logged("configuring")
    rig.process.send_signal(signal.SIGINT)
    assert rig.process.wait() == 0
    assert "active" not in rig.log


def test_the_node_loads_no_plotting_or_bag_library(tracking):
    mapped = Path(f"/proc/{tracking.process.pid}/maps").read_text()
    assert "/numba/" in mapped
    assert [name for name in ("matplotlib", "PIL", "scipy", "apsw") if f"/{name}/" in mapped] == []
