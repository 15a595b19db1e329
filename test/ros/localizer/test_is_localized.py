"""`is_localized`, and the state in the log."""

import contextlib
import logging

import numpy as np
import pytest
import rclpy
from ros.probe import LATCHED
from std_msgs.msg import Bool
from std_srvs.srv import Empty

from niching_mcl import Estimate, State
from niching_mcl.core.estimate import LOOK_ALIKES
from niching_mcl.ros.endpoints import Endpoints
from niching_mcl.ros.localizer.outputs.localized_flag import LocalizedFlag
from niching_mcl.ros.localizer.outputs.state_log import StateLog


def until_flag(rig, value, repeating=None):
    flags = rig.collect(Bool, "is_localized", LATCHED)
    rig.until(lambda: flags and flags[-1].data is value, repeating, every=0)
    return flags


def test_it_is_false_from_configure_and_true_once_the_robot_is_localized(rig):
    rig.bring_up()
    flags = until_flag(rig, False)
    assert not any(flag.data for flag in flags)
    rig.give_pose()
    until_flag(rig, True, lambda: rig.drive(1))
    rig.until_logged(r"localized at x [\d.]+ m, y [\d.]+ m")


@pytest.mark.parametrize("trouble", ["no scans", "the same scan", "no odometry", "inactive"])
def test_it_is_false_when_no_new_scan_is_used(tracking, trouble):
    def scan_alone():
        tracking.step()
        tracking.scans.publish(tracking.scan())

    until_flag(tracking, True, lambda: tracking.drive(1))
    if trouble == "inactive":
        tracking.transition("deactivate")
    repeating = {"no scans": None, "the same scan": tracking.send, "no odometry": scan_alone}
    flags = until_flag(tracking, False, repeating.get(trouble, lambda: tracking.drive_unanswered(1)))
    count = len(flags)
    tracking.until(lambda: len(flags) > count + 5, repeating.get(trouble))
    assert not any(flag.data for flag in flags[count:])


def test_it_turns_false_while_the_executor_hangs(probe):
    node = rclpy.create_node("never_spun", namespace="/hung")
    with contextlib.closing(Endpoints(node)) as endpoints:
        flag, flags = LocalizedFlag(endpoints), probe.collect(Bool, "/hung/is_localized", LATCHED)
        probe.until(lambda: flags and flags[-1].data, lambda: flag.after_scan(0, is_localized=True))
        probe.until(lambda: not flags[-1].data)
    node.destroy_node()


def test_it_is_false_in_doubt_and_the_log_says_why(tracking):
    until_flag(tracking, True, lambda: tracking.drive(1))
    tracking.call(Empty, "reinitialize_global_localization")
    blind = lambda: tracking.drive(1, (0, 0), lambda: tracking.scan(ranges=[np.inf] * 360))  # noqa: E731
    tracking.until_logged("lost: no place on the map fits", blind)
    until_flag(tracking, False, blind)


def test_a_flickering_state_is_summed_up_and_the_last_line_is_true(caplog):
    caplog.set_level(logging.INFO)
    found = Estimate((1, 2, 0), np.eye(3), State.LOCALIZED, 1.0, (), True)
    doubt = Estimate((1, 2, 0), np.eye(3), State.AMBIGUOUS, 1.0, (), True, reason=LOOK_ALIKES)
    log = StateLog()
    for scan in range(40):
        log.note(found if scan % 2 else doubt, scan / 10)
    assert len(caplog.messages) == 5 and caplog.messages[0] == f"ambiguous: {LOOK_ALIKES}"
    for second in range(4, 30):
        log.flush(second)
        log.note(found, second)
    assert len(caplog.messages) == 6
    assert caplog.messages[-1].startswith("localized at x 1.00 m") and "35 changes" in caplog.messages[-1]
