"""The real recordings, which are not part of the repository."""

import dataclasses
import functools
import os
import sys
import tempfile
from pathlib import Path

from niching_mcl import load_map
from niching_mcl.core.maps.map_fields import MapFields
from niching_mcl.evaluation.replay.run import Inputs
from niching_mcl.evaluation.trials.drive import Drive, load_drive, save_drive
from niching_mcl.io.recording.layout import Choices
from niching_mcl.io.recording.scans import open_recording
from niching_mcl.io.tum_file import read_tum

DATA = Path(os.environ.get("NICHING_MCL_DATA") or Path(__file__).resolve().parents[2] / "shared/data")
RUNS = "intel", "aces", "killian"
FLAWS = "bare", "stale", "bent", "partial", "partial_free"
REACHES = None, 3.5


def exit_unless_present() -> None:
    if not (DATA / "runs").is_dir():
        sys.exit(f"no real data in {DATA}: set NICHING_MCL_DATA")


def map_path(run: str, name: str) -> Path:
    """`name` is `own`, a flaw, or another run."""
    if name in FLAWS:
        return DATA / "runs" / run / "flawed" / f"{name}.yaml"
    return DATA / "runs" / (run if name == "own" else name) / "map.yaml"


@functools.lru_cache(maxsize=2)
def real_drive(run: str, map_name: str = "own") -> Drive:
    """A run on one of its maps."""
    drive = recorded(run, "flawed/bent.tum" if map_name == "bent" else "reference.tum")
    return dataclasses.replace(drive, fields=MapFields(load_map(map_path(run, map_name))))


@functools.cache
def recorded(run: str, reference: str) -> Drive:
    folder = DATA / "runs" / run
    with open_recording(folder / "bag", Choices()) as recording, tempfile.TemporaryDirectory() as scratch:
        inputs = Inputs(recording, load_map(folder / "map.yaml"), run, (), {}, read_tum(folder / reference))
        return load_drive(str(save_drive(inputs, Path(scratch))))
