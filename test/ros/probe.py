"""The test's own node."""

import time

import rclpy
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from rcl_interfaces.srv import GetParameters, SetParametersAtomically
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

PATIENCE = 120
"""Seconds. Reached only by a failing test: it allows for compilation on a busy machine."""

_RETRY = 5

LATCHED = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
BEST_EFFORT = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)


class Probe:
    def __init__(self, namespace="/"):
        self.node = rclpy.create_node("probe", namespace=namespace, start_parameter_services=False)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.node)
        self._clients = {}

    def close(self):
        self._executor.shutdown()
        self.node.destroy_node()

    def collect(self, message_type, topic, qos=1000, **options):
        """A list that fills with the topic's messages."""
        messages = []
        self.node.create_subscription(
            message_type, topic, lambda message: messages.append(message), qos, **options
        )
        return messages

    def until(self, condition, repeating=None, every=0.1):
        """Spin until `condition` gives something true, and return that."""
        deadline, due = time.monotonic() + PATIENCE, 0
        while not (result := condition()):
            assert time.monotonic() < deadline, "gave up waiting"
            if repeating and time.monotonic() > due:
                repeating()
                due = time.monotonic() + every
            self._executor.spin_once(0.02)
        return result

    def spin(self, seconds):
        end = time.monotonic() + seconds
        self.until(lambda: time.monotonic() > end)

    def deliver(self, publisher, message):
        self.until(publisher.get_subscription_count)
        publisher.publish(message)

    def call(self, service_type, name, **fields):
        if name not in self._clients:
            self._clients[name] = client = self.node.create_client(service_type, name)
            self.until(client.service_is_ready)
            if service_type is ChangeState:  # which cannot be asked twice, unless it is asked for nothing
                self._ask(client, ChangeState.Request(transition=Transition(label="nothing")), _RETRY)
        every = PATIENCE if service_type is ChangeState else _RETRY
        self.until(self._clients[name].service_is_ready)
        return self._ask(self._clients[name], service_type.Request(**fields), every)

    def _ask(self, client, request, every):
        """DDS loses a request that is sent before the server has discovered the client."""
        futures = []
        answered = lambda: [future for future in futures if future.done()]  # noqa: E731
        return self.until(answered, lambda: futures.append(client.call_async(request)), every)[0].result()

    def try_parameters(self, values, node="amcl"):
        parameters = [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]
        return self.call(
            SetParametersAtomically, f"{node}/set_parameters_atomically", parameters=parameters
        ).result

    def parameters(self, names, node="amcl"):
        values = self.call(GetParameters, f"{node}/get_parameters", names=list(names)).values
        return dict(zip(names, map(parameter_value_to_python, values), strict=True))
