"""The executor saves rclpy's idle turns, and loses no work by it."""

import pytest
import rclpy
from rclpy.callback_groups import ReentrantCallbackGroup

from niching_mcl.ros.executor import FrugalExecutor

ALWAYS_DUE = 1e-6  # seconds
PATIENCE = 30.0


class Counting(ReentrantCallbackGroup):
    """Counts the turns that have gathered a member which is never ready."""

    turns = 0

    def can_execute(self, entity):
        self.turns += 1
        return True


@pytest.fixture
def node(ros):
    node, executor = rclpy.create_node("spun"), FrugalExecutor()
    executor.add_node(node)
    yield node
    executor.shutdown()
    node.destroy_node()


def test_a_callback_costs_one_turn_and_not_two(node):
    group, calls = Counting(), []
    node.create_timer(3600, print, group)
    node.create_timer(0.05, lambda: calls.append(group.turns))
    while len(calls) < 11:
        node.executor.spin_once()
    assert calls[-1] - calls[0] < 15


def test_a_busy_callback_starves_neither_another_nor_a_task(node):
    calls = []
    node.create_timer(ALWAYS_DUE, lambda: calls.append("timer"))
    guard = node.create_guard_condition(lambda: calls.append("guard"))
    for _ in range(5):
        calls.clear()
        guard.trigger()
        node.executor.create_task(lambda: calls.append("task"))
        for _ in range(6):
            node.executor.spin_once(PATIENCE)
        assert {"timer", "guard", "task"} == set(calls)
