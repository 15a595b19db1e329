"""Where the benchmarks find the real recordings, which are not part of the repository."""

import os
import sys
from pathlib import Path

DATA = Path(os.environ.get("NICHING_MCL_DATA") or Path(__file__).resolve().parents[2] / "shared/data")


def exit_unless_present() -> None:
    if not (DATA / "runs").is_dir():
        sys.exit(f"no real data in {DATA}: set NICHING_MCL_DATA")
