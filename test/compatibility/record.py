"""Writes `releases/COMMIT` from an unpacked release:

    PYTHONPATH=RELEASE:RELEASE/test:$PWD/test python test/compatibility/record.py COMMIT

Run it for a new release only, and never to make a test pass.
"""

import json
import os
import re
import shutil
import sys
import tempfile
import time
from pathlib import Path

import yaml
from compatibility import interface, runs
from compatibility.interface import RELEASES

import niching_mcl
from niching_mcl.io.pose_file import SavedPose, map_checksum, write_pose

SOURCE = Path(niching_mcl.__file__).resolve().parents[1]
RELEASE = RELEASES / sys.argv[1]


def write_json(name, content):
    """One line for each entry of the second level, so that a difference is easy to read."""

    def table(entries, depth):
        if depth == 3 or not isinstance(entries, dict) or len(json.dumps(entries)) < 160:
            return json.dumps(entries)
        indent = "\n" + " " * (depth + 1)
        lines = (f"{indent}{json.dumps(key)}: {table(item, depth + 1)}" for key, item in entries.items())
        return "{" + ",".join(lines) + "}"

    (RELEASE / name).write_text(table(content, 0) + "\n")


def record_interface():
    write_json("python.json", interface.python_names())
    write_json("parameters.json", interface.parameters())
    write_json("commands.json", interface.commands())
    write_json("launch.json", interface.launch_arguments(SOURCE))
    for page in ("architecture", "python-api", "simulator"):
        text = (SOURCE / "docs" / f"{page}.md").read_text()
        (RELEASE / f"{page}.example").write_text(re.search("```python\n(.*?)```", text, re.DOTALL)[1])


def record_nodes():
    nodes = runs.live_nodes(SOURCE, Path.cwd())
    write_json("nodes.json", nodes)
    for node, described in nodes.items():
        values = {
            name: value for name, value in described["parameters"].items() if "qos_overrides." not in name
        }
        (RELEASE / f"{node}.yaml").write_text(yaml.safe_dump({"/**": {"ros__parameters": values}}))


def record_files():
    checksum = map_checksum(niching_mcl.load_map(runs.MAP))
    write_pose(RELEASE / "saved_pose", SavedPose(time.time(), "map", (5.0, 2.25, -0.5), checksum))
    runs.replay_and_evaluate(RELEASE / "amcl.yaml")
    for name in runs.EXPERIMENTS:
        runs.experiment(name, name, runs=1)
    runs.check_map()
    runs.update_map()
    written = {
        command: dict.fromkeys(sorted(path.name for path in Path(command).iterdir()), True)
        for command in ("check-map", "update-map")
    }
    write_json("files.json", written)
    write_json("updated_map.json", {"checksum": map_checksum(niching_mcl.load_map("update-map/map.yaml"))})
    kept = ["replay/summary.json", "evaluate/summary.json", "evaluate/results.csv", "check-map/summary.json"]
    kept += ["update-map/map.yaml", "update-map/map.png"]
    for name in kept + [
        f"{name}/{file}" for name in runs.EXPERIMENTS for file in ("runs.jsonl", "results.csv")
    ]:
        (RELEASE / name).parent.mkdir(exist_ok=True)
        shutil.copy(name, RELEASE / name)


if __name__ == "__main__":
    RELEASE.mkdir()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        record_interface()
        record_nodes()
        record_files()
