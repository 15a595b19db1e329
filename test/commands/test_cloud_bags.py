"""The commands, on a bag that has point clouds in place of scans."""

import json

import bag_builder as bags
import numpy as np
import pytest
from scipy import ndimage

from niching_mcl.cli import main
from niching_mcl.io.bag.reader import CLOUD
from niching_mcl.io.maps.map_file import load_map, save_map
from niching_mcl.io.recording.layout import Choices
from niching_mcl.io.recording.scans import open_recording
from niching_mcl.sim.lidar_3d import FRAME, LIDARS_3D
from niching_mcl.sim.robots import PIONEER
from niching_mcl.sim.simulation import Simulation
from niching_mcl.sim.worlds import asymmetric

WORLD, LIDAR = asymmetric(), LIDARS_3D["mid360"]


@pytest.fixture(scope="module")
def messages():
    simulation, rng = Simulation(WORLD, PIONEER, seed=0, pose=WORLD.start), np.random.default_rng(0)
    messages = [bags.transform("/tf", 0, "odom", "base_link", (0, 0, 0))]
    messages.append(mount := bags.transform("/tf_static", 0, "base_link", FRAME, (0, 0, 0)))
    mount[3]["transforms"][0]["transform"] = {
        "translation": dict(zip("xyz", LIDAR.mount[:3], strict=True)),
        "rotation": dict(zip("xyzw", LIDAR.mount[3:], strict=True)),
    }
    for now in simulation.run(24):
        cloud, _, truth = LIDAR.sweep(simulation, rng)
        fields = cloud._asdict() | {"fields": [field._asdict() for field in cloud.fields]}
        messages += [
            (now.time, "/livox/lidar", CLOUD, fields | {"header": bags.header(cloud.stamp / 1e9, FRAME)}),
            bags.transform("/tf", now.time, "odom", "base_link", now.odom),
            bags.pose_stamped("/truth", cloud.stamp / 1e9, "map", truth),
        ]
    return messages


@pytest.fixture
def run(messages, tmp_path):
    save_map(WORLD.grid, tmp_path / "map.yaml")

    def run(*command, form="mcap"):
        bag = bags.write_bag(tmp_path / "drive.bag", messages, form)
        return main([*map(str, (*command, bag, "--map", tmp_path / "map.yaml", "--out", tmp_path / "out"))])

    return run


@pytest.mark.parametrize("form", ["mcap", "ros1"])
def test_evaluate_tracks_by_clouds(run, tmp_path, form):
    assert (
        run(
            "evaluate",
            "--trial",
            "track",
            "--reach",
            "full",
            "--workers",
            1,
            "--reference",
            "/truth",
            form=form,
        )
        == 0
    )
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["runs"][0]["track_rmse"] < 0.03


def test_update_map_finds_neither_floor_nor_ceiling(run, tmp_path):
    assert run("update-map", "--initial-pose", *WORLD.start) == 0
    is_at_wall = ndimage.binary_dilation(WORLD.grid.occupied, np.ones((3, 3)))  # noise may round a corner
    assert is_at_wall[load_map(tmp_path / "out" / "map.yaml").occupied].all()


def test_replay_takes_the_heights_from_set(run, capsys):
    assert run("replay", "--set", "cloud_min_height=3", "cloud_max_height=4", "--seed", 0) == 0
    assert "no usable reading" in capsys.readouterr().err


def test_scans_are_preferred_to_clouds_unless_those_are_named(messages, tmp_path):
    bag = bags.write_bag(
        tmp_path / "bag", [*messages[:8], bags.scan("/front", 1, FRAME, bags.drive(1)[0].scan)]
    )
    for choices, topic in [
        (Choices(), "/front"),
        (Choices(("/livox/lidar",)), "/livox/lidar"),
        (Choices(parameters={"scan_topic": "livox/lidar"}), "/livox/lidar"),
    ]:
        with open_recording(bag, choices) as recording:
            assert recording.layout.scan_topics == (topic,)
