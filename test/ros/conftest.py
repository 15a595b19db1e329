"""Fixtures that run the nodes as real processes, with real DDS on loopback."""

import contextlib
import itertools
from importlib.util import find_spec

import pytest

if find_spec("rclpy"):
    import rclpy
    from rclpy.signals import SignalHandlerOptions
    from ros.probe import Probe
    from ros.rig import Rig

    from niching_mcl.ros.tools.local_run import NodeProcess, isolate
else:

    def pytest_pycollect_makemodule():
        pytest.skip("rclpy is missing: `make test` installs it")


@pytest.fixture(scope="session")
def ros():
    isolate()
    # Other tests send signals to this process, and rclpy's handler would end the context for good.
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    yield
    rclpy.try_shutdown()


@pytest.fixture
def probe(ros):
    with contextlib.closing(Probe()) as probe:
        yield probe


@pytest.fixture
def start(ros, tmp_path):
    """Starts a node. At the end of the test, it must leave quietly on Ctrl-C."""
    processes, numbers = [], itertools.count()
    with contextlib.ExitStack() as stack:

        def start(command, *ros_args, **parameters):
            if command == "localizer":
                parameters = {"saved_pose_filepath": tmp_path / "pose", "random_seed": 0} | parameters
            log = tmp_path / f"{next(numbers)}.log"
            words = [command] if isinstance(command, str) else command
            processes.append(stack.enter_context(NodeProcess(words, log, parameters, *ros_args)))
            return processes[-1]

        yield start
        running = [process for process in processes if process.poll() is None]
    for process in processes:
        print(process.log.read_text())
        assert "Traceback" not in process.log.read_text()
    assert [process.returncode for process in running] == [0] * len(running)


@pytest.fixture(scope="session")
def shared_rig(ros, tmp_path_factory):
    """Starting a process costs more than most tests do, so they share one, in a namespace of its own."""
    folder = tmp_path_factory.mktemp("shared_node")
    parameters = {"saved_pose_filepath": folder / "pose", "random_seed": 0, "always_reset_initial_pose": True}
    remappings = "-r", "__ns:=/shared", "-r", "/tf:=tf", "-r", "/tf_static:=tf_static"
    with (
        NodeProcess(["localizer"], folder / "log", parameters, *remappings) as process,
        contextlib.closing(Rig(process, "/shared")) as rig,
    ):
        yield rig
    assert process.returncode == 0


@pytest.fixture
def rig(shared_rig):
    """An unconfigured localizer with default parameters. It must survive, and publish only finite numbers."""
    shared_rig.begin_test()
    yield shared_rig
    print(shared_rig.log)
    shared_rig.end_test()


@pytest.fixture
def tracking(rig):
    """An active localizer that has the map and is following the robot."""
    rig.bring_up()
    rig.start_tracking()
    return rig


@pytest.fixture
def new_rig(start):
    """Starts a localizer of the test's own."""
    with contextlib.ExitStack() as stack:

        def new_rig(*ros_args, namespace="/", **parameters):
            process = start("localizer", *ros_args, **parameters)
            return stack.enter_context(contextlib.closing(Rig(process, namespace)))

        yield new_rig
