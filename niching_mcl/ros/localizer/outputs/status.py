"""`localization_status` and /diagnostics."""

from collections.abc import Mapping
from dataclasses import dataclass

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.time import Time

from niching_mcl.core.estimate import Estimate, State
from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.poses import Pose
from niching_mcl.ros.endpoints import LATCHED, RELIABLE, Endpoints
from niching_mcl.ros.log_relay import LogRelay

_STALE = 0.2  # of the returns. On a map from the same day, under half as many disagree.
_LEVELS = {
    State.LOCALIZED: DiagnosticStatus.OK,
    State.AMBIGUOUS: DiagnosticStatus.WARN,
    State.LOST: DiagnosticStatus.ERROR,
}


@dataclass(frozen=True, eq=False)
class Result:
    """The filter's answer to the latest scan."""

    estimate: Estimate
    odometry: Pose
    grid: OccupancyGrid
    particle_count: int
    update_seconds: float
    robot_faults: Mapping[str, str]


class StatusPublisher:
    """`name` is the node's full name. `relay` knows what has gone wrong lately, in any thread."""

    def __init__(self, endpoints: Endpoints, name: str, relay: LogRelay) -> None:
        self._name, self._relay = name, relay
        self._status = endpoints.publisher(DiagnosticStatus, "localization_status", LATCHED)
        self._diagnostics = endpoints.publisher(DiagnosticArray, "/diagnostics", RELIABLE)
        self._state: State | None = None
        self._latency = 0.0

    def after_scan(self, result: Result, latency: float) -> None:
        """Publish a change of state, and any update that someone listens for."""
        if result.estimate.updated:
            self._latency = latency
        is_heard = result.estimate.updated and self._status.get_subscription_count()
        if is_heard or result.estimate.state is not self._state:
            self._state = result.estimate.state
            self._status.publish(self._message(result))

    def report(
        self,
        now: int,
        result: Result | None,
        missing: str,
        awaited: str = "",
        disagreement: float | None = None,
    ) -> None:
        """Publish both topics. `missing` says why `result` is out of date, if it is.

        `disagreement` is the share of recent returns that are off the map, if that is being tracked.
        """
        status = self._message(result)
        if (missing or result is None) and not self._relay.fault:
            status.level = DiagnosticStatus.STALE
        self._status.publish(status)
        if self._diagnostics.get_subscription_count():
            if trouble := self._relay.fault or missing:
                status.level, status.message = DiagnosticStatus.ERROR, trouble
            status.values.append(KeyValue(key="waiting_for", value=missing or awaited))
            status.values += [KeyValue(key="warning", value=text) for text in self._relay.recent_warnings()]
            diagnostics = DiagnosticArray(status=[status])
            if disagreement is not None:
                diagnostics.status.append(self._map_message(disagreement))
            if result:
                diagnostics.status.append(self._robot_message(result.robot_faults))
            diagnostics.header.stamp = Time(nanoseconds=now).to_msg()
            self._diagnostics.publish(diagnostics)

    def _robot_message(self, faults: Mapping[str, str]) -> DiagnosticStatus:
        return DiagnosticStatus(
            level=DiagnosticStatus.WARN if faults else DiagnosticStatus.OK,
            name=f"{self._name.lstrip('/')}: robot",
            message="; ".join(faults.values()) or "no fault found",
            hardware_id=self._name,
            values=[KeyValue(key=kind, value=text) for kind, text in faults.items()],
        )

    def _map_message(self, disagreement: float) -> DiagnosticStatus:
        is_stale = disagreement > _STALE
        return DiagnosticStatus(
            level=DiagnosticStatus.WARN if is_stale else DiagnosticStatus.OK,
            name=f"{self._name.lstrip('/')}: map",
            message="much of what the robot sees is not on the map: run update-map" if is_stale else "agrees",
            hardware_id=self._name,
            values=[KeyValue(key="disagreement", value=f"{disagreement:.3f}")],
        )

    def _message(self, result: Result | None) -> DiagnosticStatus:
        state = result.estimate.state if result else State.LOST
        values = {
            "quality": f"{result.estimate.quality if result else 0:.3f}",
            "hypotheses": str(len(result.estimate.hypotheses) if result else 0),
            "particles": str(result.particle_count if result else 0),
            "update_time_ms": f"{result.update_seconds * 1e3 if result else 0:.3f}",
            "latency_ms": f"{self._latency * 1e3:.3f}",
            "confidence": f"{result.estimate.confidence if result else 0:.4f}",
            "reason": result.estimate.reason if result else "no scan has been used yet",
        }
        if fault := self._relay.fault:
            values["fault"] = fault
        return DiagnosticStatus(
            level=DiagnosticStatus.ERROR if fault else _LEVELS[state],
            name=f"{self._name.lstrip('/')}: localization",
            message=state.value,
            hardware_id=self._name,
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
