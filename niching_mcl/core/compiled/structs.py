"""Objects whose fields lie in one block of memory, so that their methods can be kernels.

Passing one to a kernel costs as little as passing a number, and Python reads its fields without a kernel.
"""

import ctypes
from struct import Struct
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.core.datamodel.models import RecordModel
from numba.extending import overload_method, register_model, typeof_impl

from niching_mcl.core.compiled.jit import Kernel
from niching_mcl.core.compiled.linking import OVERLOAD_OPTIONS, implemented_by

_Class = TypeVar("_Class", bound=type)

_ALIGNMENT = 8  # bytes


def struct(plain: _Class) -> _Class:
    """Each class attribute is a field with that first value: a number, floats, an array or another struct."""
    members = {name: item for name, item in vars(plain).items() if name not in ("__dict__", "__weakref__")}
    first, fields = bytearray(), []
    for name, item in members.items():
        if not (name.startswith("__") or callable(item) or isinstance(item, property)):
            kind, data, members[name] = _field(item, len(first))
            fields.append((name, {"type": kind, "offset": len(first)}))
            first += data + bytes(-len(data) % _ALIGNMENT)
    own_init, first_bytes = members.get("__init__", lambda self: None), bytes(first.rstrip(b"\0"))

    def initialize(self: Any, *arguments: Any, **keywords: Any) -> None:
        ctypes.memmove(self, first_bytes, len(first_bytes))
        own_init(self, *arguments, **keywords)

    record = _record_type(plain)
    members |= {"__init__": initialize, "__qualname__": plain.__qualname__, "Record": record}
    members["data"] = property(memoryview)  # where Numba looks for a record's bytes
    made = type(plain.__name__, (ctypes.c_ubyte * len(first),), members)
    layout = record(fields, len(first), True)
    typeof_impl.register(made)(lambda value, context: layout)
    return cast(_Class, made)


class _Record(types.Record):
    @property
    def dtype(self) -> "np.dtype[np.void]":
        """NumPy's own records hold no tuples."""
        return np.dtype((np.void, self.size))

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        """The same in every process, unlike Numba's."""
        return type(self).__name__, ()


def _record_type(plain: type) -> Any:
    """Numba's type for a struct, with its methods. The cache finds it again as the attribute `Record`."""
    names = {"__module__": plain.__module__, "__qualname__": f"{plain.__qualname__}.Record"}
    record = type(plain.__name__, (_Record,), names)
    register_model(record)(RecordModel)
    for name, item in vars(plain).items():
        if isinstance(item, Kernel):
            overload_method(record, name, **OVERLOAD_OPTIONS)(implemented_by(item.py_func))
    return record


def _field(first: Any, offset: int) -> tuple[Any, bytes, property]:
    """Its type in kernels, its first bytes, and Python's access to it."""
    if isinstance(first, np.ndarray):
        dtype, shape = first.dtype, first.shape
        view = property(lambda self: np.ndarray(shape, dtype, self, offset))
        return types.NestedArray(numba.from_dtype(dtype), shape), first.tobytes(), view
    if isinstance(first, ctypes.Array):
        part: Any = type(first)
        return numba.typeof(first), bytes(first), property(lambda self: part.from_buffer(self, offset))
    if isinstance(first, tuple):
        row = Struct(f"{len(first)}d")
        access = property(
            lambda self: row.unpack_from(self, offset), lambda self, new: row.pack_into(self, offset, *new)
        )
        return types.UniTuple(types.float64, len(first)), row.pack(*first), access
    one = Struct({bool: "?", int: "q", float: "d"}[type(first)])
    access = property(
        lambda self: one.unpack_from(self, offset)[0], lambda self, new: one.pack_into(self, offset, new)
    )
    return numba.typeof(first), one.pack(first), access
