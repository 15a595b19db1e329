"""Multi-hypothesis Monte Carlo localization on a 2D map.

The names below are the public interface. Every submodule is internal and may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from niching_mcl.core.errors import MapError, NichingMclError, ParameterError, PoseError, ScanError
from niching_mcl.core.estimate import Estimate, Hypothesis, State
from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.scan import Scan

if TYPE_CHECKING:
    from niching_mcl.io.maps.map_file import load_map
    from niching_mcl.localizer import Localizer

__all__ = [
    "Estimate",
    "Hypothesis",
    "Localizer",
    "MapError",
    "NichingMclError",
    "OccupancyGrid",
    "ParameterError",
    "PoseError",
    "Scan",
    "ScanError",
    "State",
    "load_map",
]

# Imported on first use: `niching-mcl --help` needs no Numba, and the node no image library.
_LAZY = {"Localizer": "niching_mcl.localizer", "load_map": "niching_mcl.io.maps.map_file"}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_LAZY[name]), name)
