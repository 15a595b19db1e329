"""The lifecycle node that stands in for Nav2's AMCL."""

import dataclasses
import difflib
import gc
import logging

from lifecycle_msgs.srv import ChangeState
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from rclpy.parameter import Parameter

from niching_mcl import parameters as filter_parameters
from niching_mcl.core.declarations import Value
from niching_mcl.core.errors import ParameterError
from niching_mcl.ros.declarations import LOCALIZER_DECLARATIONS, Settings
from niching_mcl.ros.endpoints import Endpoints
from niching_mcl.ros.localizer.inputs.initial_pose import GivenPose
from niching_mcl.ros.localizer.outputs.heartbeat import Heartbeat
from niching_mcl.ros.localizer.outputs.pose_saver import PoseSaver
from niching_mcl.ros.localizer.pipeline import ScanPipeline
from niching_mcl.ros.localizer.site.loading import check_against_site, read_site
from niching_mcl.ros.log_relay import LogRelay
from niching_mcl.ros.node_parameters import NodeParameters, given_at_start

log = logging.getLogger(__name__)

# Names that belong in a parameter file for AMCL, but are ROS's own or have no use here.
_FOREIGN_NAMES = (
    "use_sim_time",
    "qos_overrides.",
    "start_type_description_service",
    "introspection_mode",
    "service_introspection_mode",
    "/bond_disable_heartbeat_timeout",
)


class LocalizerNode(LifecycleNode):
    """Raises a NichingMclError if a value given at start, or the site, is unusable."""

    _heartbeat: Heartbeat
    _failure: Exception

    def __init__(self) -> None:
        super().__init__("amcl")
        self._relay = LogRelay(self, on_fault=self._report_soon)
        _refuse_impossible_transitions(self)
        self._endpoints = Endpoints(self)
        self._pipeline: ScanPipeline | None = None
        self._saver: PoseSaver | None = None
        self._carried_pose: GivenPose | None = None
        self._settings = Settings.from_values(
            {name: each.default for name, each in LOCALIZER_DECLARATIONS.items()}
        )
        self._declared = NodeParameters(self, LOCALIZER_DECLARATIONS, self._starting_values(), self._change)
        self._change(self._declared.values)
        if self._settings.lifecycle.autostart_node:
            if self.trigger_configure() != TransitionCallbackReturn.SUCCESS:
                raise ParameterError(f"the node could not be configured: {self._failure}")
            self.trigger_activate()

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Compile the filter and create the topics and services. A map is not needed yet."""
        log.info("configuring; the first time, compiling the filter takes a while")
        self._endpoints = Endpoints(self, self._settings.topics.allow_parameter_qos_overrides)
        try:
            self._heartbeat = Heartbeat(self._endpoints, self.get_name())
            self._pipeline = ScanPipeline(self, self._endpoints, self._settings, self._relay)
        except Exception as error:  # rclpy would swallow it without a word
            self._close()
            self._failure = error
            log.error("cannot configure: %s", error)
            return TransitionCallbackReturn.FAILURE
        if not self._settings.start.always_reset_initial_pose:
            self._pipeline.requests.held = self._carried_pose
        return super().on_configure(state)

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Start the output and the bond."""
        assert self._pipeline
        self._pipeline.activate()
        self._heartbeat.start()
        self._heartbeat.set_period(self._settings.lifecycle.bond_heartbeat_period)
        self._restart_saver()
        log.info("active, with the strategy %s", self._settings.filter["niching_strategy"])
        return super().on_activate(state)

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Fall silent, and keep the map and the particles."""
        self._deactivate()
        log.info("inactive")
        return super().on_deactivate(state)

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Free everything but the last pose."""
        assert self._pipeline
        self._carried_pose = self._pipeline.known_pose()
        self._close()
        gc.collect()  # callbacks tie the parts, and with them the map, into cycles
        if self._carried_pose and self._settings.start.set_initial_pose:
            (x, y, yaw), floor = map(float, self._carried_pose.pose), self._carried_pose.floor or ""
            values = {"x": x, "y": y, "yaw": yaw, "floor": floor}
            self.set_parameters(
                [Parameter(f"initial_pose.{key}", value=value) for key, value in values.items()]
            )
        return super().on_cleanup(state)

    def on_shutdown(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Free everything, from any state."""
        self._close()
        return super().on_shutdown(state)

    def on_error(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Free everything, so that the node can be configured again."""
        log.error("the transition from %s failed", state.label)
        self._close()
        return super().on_error(state)

    def destroy_node(self) -> None:
        """Also save the pose and break the bond."""
        self._close()
        super().destroy_node()

    def _deactivate(self) -> None:
        if self._pipeline and self._pipeline.requests.is_active:
            self._heartbeat.stop()  # first: whatever else fails, the manager must hear of it
            self._pipeline.deactivate()
            self._restart_saver()

    def _close(self) -> None:
        self._deactivate()
        self._endpoints.close()
        self._pipeline = None

    def _restart_saver(self) -> None:
        if self._saver:
            self._saver.stop()
        self._saver, start, pipeline = None, self._settings.start, self._pipeline
        if pipeline and pipeline.requests.is_active and start.save_pose_rate > 0:
            self._saver = PoseSaver(start, self._settings.frames.global_frame, lambda: pipeline.result)

    def _report_soon(self) -> None:
        """Safe in any thread."""
        if self.executor:
            self.executor.create_task(self._report)

    def _report(self) -> None:
        if self._pipeline:
            self._pipeline.report()

    def _starting_values(self) -> dict[str, object]:
        given, warnings = filter_parameters.repair_like_amcl(given_at_start(self))
        for name in given:
            if name not in LOCALIZER_DECLARATIONS and not name.startswith(_FOREIGN_NAMES):
                similar = difflib.get_close_matches(name, LOCALIZER_DECLARATIONS, n=1, cutoff=0.8)
                warnings.append(
                    f"ignoring the unknown parameter {name}"
                    + "".join(f"; did you mean {other}?" for other in similar)
                )
        for warning in warnings:
            self.get_logger().warning(warning)
        own = {name: value for name, value in given.items() if name in filter_parameters.DECLARATIONS}
        return filter_parameters.resolve(own) | given

    def _change(self, values: dict[str, Value]) -> None:
        settings = Settings.from_values(values)
        first, *others = settings.topics.all_scan_topics
        topics = [("scan_topic", first), ("map_topic", settings.topics.map_topic)]
        for name, topic in topics + [("scan_topics", other) for other in others]:
            try:
                self.resolve_topic_name(topic)
            except RuntimeError:
                raise ParameterError(f"parameter {name} must be a topic's name, not {topic!r:.60}") from None
        is_same_site = settings.topics.site == self._settings.topics.site
        site = self._settings.site if is_same_site else read_site(settings.topics.site)
        check_against_site(settings := dataclasses.replace(settings, site=site))
        if self._carried_pose and settings.frames != self._settings.frames:  # it may be another odometry now
            self._carried_pose = dataclasses.replace(self._carried_pose, odometry=None)
        if not self._pipeline:
            self._settings = settings
            return
        old, self._settings = self._settings, settings
        self._pipeline.change(settings)
        if self._pipeline.requests.is_active and settings.lifecycle != old.lifecycle:
            self._heartbeat.set_period(settings.lifecycle.bond_heartbeat_period)
        if (settings.start, settings.frames) != (old.start, old.frames):
            self._restart_saver()


def _refuse_impossible_transitions(node: LifecycleNode) -> None:
    """Before Kilted, rclpy answers a request for one by ending the process."""
    service = next(service for service in node.services if service.srv_type is ChangeState)
    change_state = service.callback

    def guarded(request: ChangeState.Request, response: ChangeState.Response) -> ChangeState.Response:
        try:
            return change_state(request, response)
        except RuntimeError as error:
            log.warning("refusing the transition: %s", error)
            return ChangeState.Response(success=False)

    service.callback = guarded
