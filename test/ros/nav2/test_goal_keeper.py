"""The supervisor's goals, between a real action client and a server that stands where Nav2 would."""

import time
from types import SimpleNamespace

import pytest
from action_msgs.msg import GoalStatus
from geometry_msgs.msg import PoseStamped
from nav2_msgs import srv
from rclpy.action import ActionClient, ActionServer, CancelResponse, GoalResponse
from rclpy.task import Future
from std_msgs.msg import Bool

actions = pytest.importorskip(
    "nav2_msgs.action", reason="the environment is older than these types: delete it"
)
NavigateToPose, NavigateThroughPoses = actions.NavigateToPose, actions.NavigateThroughPoses
ACTIONS = {"navigate_to_pose": NavigateToPose, "navigate_through_poses": NavigateThroughPoses}
TOLERANCE = 0.2


def pose(x, frame="map"):
    message = PoseStamped()
    message.header.frame_id, message.pose.position.x = frame, float(x)
    return message


def poses_of(request):
    return getattr(request.poses, "goals", request.poses)


class Scene:
    """The localizer's flag, Nav2's navigator and costmaps, and the user's client."""

    def __init__(self, probe, action):
        self.probe, self.type, node = probe, ACTIONS[action], probe.node
        self.is_localized = self.is_nav2_active = self.obeys_cancel = True
        self.attempts, self.refusals, self.clearings, self.feedback = [], [], [], []
        self._flag = node.create_publisher(Bool, "is_localized", 10)
        self._client = ActionClient(node, self.type, action)
        self.server = ActionServer(
            node,
            self.type,
            f"unsupervised/{action}",
            self._serve,
            goal_callback=self._judge,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )
        for name in ("global_costmap", "local_costmap"):
            node.create_service(srv.ClearEntireCostmap, f"{name}/clear_entirely_{name}", self._clear)

    def close(self):
        """Destroying the node would leave these in the graph."""
        for attempt in self.attempts:
            if not attempt.end.done():
                self.end(attempt, "abort")
        self.probe.spin(0.1)
        self._client.destroy()
        if self.server:
            self.server.destroy()

    def _judge(self, request):
        if not self.is_nav2_active:
            self.refusals.append(request)
        return GoalResponse.ACCEPT if self.is_nav2_active else GoalResponse.REJECT

    async def _serve(self, handle):
        attempt = SimpleNamespace(
            handle=handle, end=Future(), time=time.monotonic(), cleared=len(self.clearings)
        )
        self.attempts.append(attempt)
        return await attempt.end

    def _clear(self, _, response):
        self.clearings.append(time.monotonic())
        return response

    def _tick(self):
        if self.is_localized is not None:
            self._flag.publish(Bool(data=self.is_localized))
        for attempt in self.attempts:
            if self.obeys_cancel and attempt.handle.is_cancel_requested:
                self.end(attempt, "canceled")

    def end(self, attempt, how, **result):
        getattr(attempt.handle, how)()
        attempt.end.set_result(self.type.Result(**result))

    def until(self, condition):
        return self.probe.until(condition, self._tick, 0.05)

    def wait(self, seconds):
        end = time.monotonic() + seconds
        self.until(lambda: time.monotonic() > end)

    def send(self, *poses):
        """The user's handle, with the coming result as `outcome`."""
        goal = self.type.Goal(behavior_tree="mine.xml")
        if self.type is NavigateToPose:
            (goal.pose,) = poses
        else:
            poses_of(goal).extend(poses)
        self.until(self._client.server_is_ready)
        self.wait(1)  # DDS loses a request that is sent before the server has discovered the client
        reply = self._client.send_goal_async(goal, lambda news: self.feedback.append(news.feedback))
        self.until(reply.done)
        return SimpleNamespace(handle=reply.result(), outcome=reply.result().get_result_async())

    def attempt(self, number):
        return self.until(lambda: self.attempts[number - 1 :])[0]

    def result(self, goal):
        self.until(goal.outcome.done)
        return goal.outcome.result()


@pytest.fixture
def scene(start, probe, request):
    start("supervisor", keep_goals=True, transform_tolerance=TOLERANCE)
    scene = Scene(probe, getattr(request, "param", "navigate_to_pose"))
    yield scene
    scene.close()


@pytest.mark.parametrize(
    ("how", "status"), [("succeed", GoalStatus.STATUS_SUCCEEDED), ("abort", GoalStatus.STATUS_ABORTED)]
)
def test_a_goal_its_feedback_and_its_result_pass(scene, how, status):
    goal, attempt = scene.send(pose(1)), scene.attempt(1)
    assert (attempt.handle.request.pose, attempt.handle.request.behavior_tree) == (pose(1), "mine.xml")
    scene.until(
        lambda: (
            attempt.handle.publish_feedback(NavigateToPose.Feedback(distance_remaining=2.5)) or scene.feedback
        )
    )
    assert scene.feedback[0].distance_remaining == 2.5
    scene.end(attempt, how, error_code=104)
    assert (scene.result(goal).status, scene.result(goal).result.error_code) == (status, 104)


@pytest.mark.parametrize("flag", [False, None], ids=["lost", "silent"])
def test_a_goal_outlives_a_loss_and_resumes_on_clean_costmaps(scene, flag):
    goal, first = scene.send(pose(1)), scene.attempt(1)
    scene.is_localized = flag
    scene.until(first.end.done)
    scene.wait(2)
    assert len(scene.attempts) == 1 and not goal.outcome.done()

    scene.clearings.clear()
    scene.is_localized, found = True, time.monotonic()
    second = scene.attempt(2)
    assert second.handle.request == first.handle.request
    assert second.cleared == 2 and min(scene.clearings) > found + TOLERANCE
    scene.end(second, "succeed")
    assert scene.result(goal).status == GoalStatus.STATUS_SUCCEEDED


@pytest.mark.parametrize("how", ["succeed", "abort"])
def test_what_nav2_concludes_on_a_doubtful_pose_does_not_count(scene, how):
    goal, first = scene.send(pose(1)), scene.attempt(1)
    scene.is_localized = scene.obeys_cancel = False
    scene.until(lambda: first.handle.is_cancel_requested)
    scene.end(first, how)
    scene.is_localized = True
    scene.attempt(2)
    assert not goal.outcome.done()


@pytest.mark.parametrize("scene", ["navigate_through_poses"], indirect=True)
def test_poses_that_were_passed_are_not_visited_again(scene):
    goal, first = scene.send(pose(1), pose(2), pose(3)), scene.attempt(1)

    def report(left):
        first.handle.publish_feedback(NavigateThroughPoses.Feedback(number_of_poses_remaining=left))

    scene.until(lambda: report(2) or scene.feedback)
    scene.is_localized = scene.obeys_cancel = False
    scene.until(lambda: first.handle.is_cancel_requested)
    report(1)  # on a wrong pose
    scene.wait(0.5)
    scene.is_localized = scene.obeys_cancel = True
    second = scene.attempt(2)
    assert poses_of(second.handle.request) == [pose(2), pose(3)]
    scene.end(second, "succeed")
    assert scene.result(goal).status == GoalStatus.STATUS_SUCCEEDED


@pytest.mark.parametrize("is_localized", [True, False])
def test_a_cancelled_goal_never_resumes(scene, is_localized):
    goal, attempt = scene.send(pose(1)), scene.attempt(1)
    scene.is_localized = is_localized
    scene.wait(0.5)
    goal.handle.cancel_goal_async()
    assert scene.result(goal).status == GoalStatus.STATUS_CANCELED
    scene.is_localized = True
    scene.wait(2)
    assert scene.attempts == [attempt] and attempt.end.done()


def test_of_the_goals_sent_while_lost_the_newest_is_driven(scene):
    scene.is_localized = False
    older, _ = scene.send(pose(1)), scene.send(pose(2))
    assert scene.result(older).status == GoalStatus.STATUS_ABORTED and not scene.attempts
    scene.is_localized = True
    assert scene.attempt(1).handle.request.pose == pose(2)


def test_a_goal_that_moves_with_the_robot_is_not_resumed(scene):
    goal, _ = scene.send(pose(1, "base_link")), scene.attempt(1)
    scene.is_localized = False
    assert scene.result(goal).status == GoalStatus.STATUS_ABORTED
    assert "base_link" in scene.result(goal).result.error_msg


def test_a_goal_waits_for_nav2_to_start_but_not_for_a_paused_nav2(scene):
    scene.is_nav2_active = False
    goal = scene.send(pose(1))
    scene.until(lambda: len(scene.refusals) > 1)
    scene.is_nav2_active = True
    scene.end(scene.attempt(1), "succeed")
    assert scene.result(goal).status == GoalStatus.STATUS_SUCCEEDED
    scene.is_nav2_active = False
    assert "refused" in scene.result(scene.send(pose(2))).result.error_msg


def test_a_goal_is_aborted_if_nav2_goes(scene):
    goal, _ = scene.send(pose(1)), scene.attempt(1)
    scene.wait(0.5)
    scene.attempts.clear()
    scene.server.destroy()
    scene.server = None
    assert "gone" in scene.result(goal).result.error_msg


def test_a_goal_from_rviz_is_kept_too(scene):
    goals = scene.probe.node.create_publisher(PoseStamped, "goal_pose", 1)
    scene.until(goals.get_subscription_count)
    scene.wait(1)
    goals.publish(pose(4))
    first = scene.attempt(1)
    scene.is_localized = False
    scene.until(first.end.done)
    scene.is_localized = True
    assert scene.attempt(2).handle.request.pose == pose(4)
