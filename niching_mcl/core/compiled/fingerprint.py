"""When compiled code is out of date. Numba alone misses a change in what a kernel takes from another file."""

import functools
import hashlib
import pickle
import platform
import sys
from pathlib import Path
from types import ModuleType

import numba
import numpy as np

_TOOLS = f"{numba.__version__} {sys.version_info[:2]} {platform.machine()}"


@functools.cache
def fingerprint(module: str) -> str:
    """Of a module's source, of the package's modules and the constants that it imports, and of the tools."""
    names, package = vars(sys.modules[module]), module.partition(".")[0]
    source = Path(names.get("__file__") or "")
    contents = [f"{_TOOLS} {source.absolute()}".encode(), source.read_bytes() if source.is_file() else b""]
    for name, item in names.items():
        home = item.__name__ if isinstance(item, ModuleType) else getattr(item, "__module__", None)
        if name.startswith("__") or home == module:
            continue
        if isinstance(home, str) and home.partition(".")[0] == package:
            contents.append(fingerprint(home).encode())
        if _is_constant(item):
            contents.append(pickle.dumps(item, protocol=4))
    return hashlib.sha256(b"".join(contents)).hexdigest()[:16]


def _is_constant(item: object) -> bool:
    if isinstance(item, tuple):
        return all(map(_is_constant, item))
    return isinstance(item, int | float | str | np.generic | np.ndarray)
