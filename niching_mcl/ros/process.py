"""Runs one node as a process that Ctrl-C or a closed terminal ends cleanly, whatever the node is doing."""

import itertools
import os
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from pathlib import Path
from typing import Any

import rclpy
from rclpy.exceptions import ParameterException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from niching_mcl.core.errors import ParameterError
from niching_mcl.io.text_file import read_yaml

_GRACE_SECONDS = 2.0
_SIGNAL_PERIOD = 0.2  # seconds


def run_node(create: Callable[[], Node], ros_args: Sequence[str], may_suspend: bool = True) -> None:
    """Spin the node until a signal ends it, and raise whatever it raises.

    Unless it `may_suspend`, Ctrl-Z ends it too: a base would go on with the last command of a frozen node.

    rclpy's own handler would end the context first, and leave the node no way to break its bond. Python
    handles signals in the main thread only, so that one does nothing else.
    """
    _initialize(ros_args)
    executor, stopping = SingleThreadedExecutor(), threading.Event()
    outcome: Future[None] = Future()

    def spin() -> None:
        try:
            _spin(create(), executor, stopping)
            outcome.set_result(None)
        except ParameterException as error:
            outcome.set_exception(ParameterError(str(error.args[0])))
        except BaseException as error:
            outcome.set_exception(error)
        stopping.set()

    def on_signal(*_: Any) -> None:
        threading.Thread(target=stopping.set).start()  # a handler must not take a lock itself

    endings = [signal.SIGINT, signal.SIGTERM, signal.SIGQUIT]
    if signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:  # as under nohup
        endings.append(signal.SIGHUP)
    if not may_suspend:
        endings.append(signal.SIGTSTP)
    for number in endings:
        signal.signal(number, on_signal)
    thread = threading.Thread(target=spin, daemon=True)
    thread.start()
    while not stopping.wait(_SIGNAL_PERIOD):  # the signal may reach another thread, and then wakes nothing
        pass
    executor.create_task(lambda: None)  # ends the wait in spin_once
    thread.join(_GRACE_SECONDS)
    if outcome.done():
        rclpy.try_shutdown()
        outcome.result()
    if threading.active_count() > 1:
        # A compilation or a search cannot be interrupted, and may crash if the interpreter ends under it.
        sys.stdout.flush()
        os._exit(0)


def _initialize(ros_args: Sequence[str]) -> None:
    for flag, value in itertools.pairwise(ros_args):
        if flag == "--params-file":  # ROS would take several lines to say less
            read_yaml(Path(value), "the parameter file", ParameterError)
    try:
        rclpy.init(args=list(ros_args), signal_handler_options=SignalHandlerOptions.NO)
    except (RuntimeError, ValueError) as error:
        raise ParameterError(f"ROS cannot start with these arguments: {error}") from None


def _spin(node: Node, executor: SingleThreadedExecutor, stopping: threading.Event) -> None:
    try:
        executor.add_node(node)
        while not stopping.is_set():
            executor.spin_once()
    finally:
        node.destroy_node()
