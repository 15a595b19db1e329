"""Multi-hypothesis Monte Carlo localization on a 2D map.

The names below are the public interface. Every submodule is internal and may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from niching_mcl.core.errors import MapError, NichingMclError, ParameterError, PoseError, ScanError, SiteError
from niching_mcl.installation.versions import checked_imports, require

if TYPE_CHECKING:
    from niching_mcl.core.estimate import Estimate, Hypothesis, State
    from niching_mcl.core.grid import OccupancyGrid
    from niching_mcl.core.scan import Scan
    from niching_mcl.core.site import Floor, Site
    from niching_mcl.io.maps.map_file import load_map
    from niching_mcl.io.site_file import load_site
    from niching_mcl.localizer import Localizer

__all__ = [
    "Estimate",
    "Floor",
    "Hypothesis",
    "Localizer",
    "MapError",
    "NichingMclError",
    "OccupancyGrid",
    "ParameterError",
    "PoseError",
    "Scan",
    "ScanError",
    "Site",
    "SiteError",
    "State",
    "load_map",
    "load_site",
]

# Each name's module, and the libraries that must be recent for it. They are imported on first use, because
# launch files and `niching-mcl install` load this package under the system's Python.
_LAZY = {
    "Estimate": ["core.estimate"],
    "Floor": ["core.site"],
    "Hypothesis": ["core.estimate"],
    "Localizer": ["localizer", "numba", "numpy"],
    "OccupancyGrid": ["core.grid"],
    "Scan": ["core.scan"],
    "Site": ["core.site"],
    "State": ["core.estimate"],
    "load_map": ["io.maps.map_file", "PIL", "yaml"],
    "load_site": ["io.site_file", "PIL", "yaml"],
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module, *libraries = _LAZY[name]
    for library in libraries:
        require(library)
    with checked_imports():
        globals()[name] = getattr(importlib.import_module(f"{__name__}.{module}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
