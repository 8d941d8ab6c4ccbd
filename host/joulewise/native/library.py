"""The one loader of C on the host, for kernels and for emitted code."""

import re
import tempfile
import weakref
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import cffi
import numpy as np

from .compiler import build_shared

_POINTEES = {"float64": "double", "float32": "float"}


@cache  # NumPy works a type's name out anew each time, which takes longer than most calls
def _array_type(dtype: np.dtype[Any]) -> str:
    return f"{_POINTEES.get(dtype.name, f'{dtype.name}_t')}[]"


class Library:
    """A shared library that is open until this object is dropped. `declarations` are its C header.

    Call its functions as attributes; NumPy arrays are passed as pointers. `raw` has them without that conversion, for
    Python's inner loops, and must not outlive this object.
    """

    def __init__(self, declarations: str, path: Path) -> None:
        self.ffi = cffi.FFI()
        self.ffi.cdef(re.sub(r"(?m)^#.*$", "", declarations))
        self.raw: Any = self.ffi.dlopen(str(path))
        weakref.finalize(self, self.ffi.dlclose, self.raw).atexit = False

    def pointer(self, array: np.ndarray[Any, Any]) -> Any:
        """A typed pointer into a C-contiguous array, which must outlive its use."""
        return self.ffi.from_buffer(_array_type(array.dtype), array.data)

    def struct(self, ctype: str, **members: object) -> Any:
        """A pointer to a new struct. Arrays among its members must outlive its use."""
        return self.ffi.new(f"{ctype} *", {name: self._argument(value) for name, value in members.items()})

    def memory(self, size: int) -> Any:
        """At least `size` zeroed bytes, aligned for an emitted program's state."""
        return self.ffi.new("uint32_t[]", -(-size // 4))

    def address(self, place: Any) -> int:
        """Where some memory or one of the `raw` functions is, for a loop that is written in C."""
        return int(self.ffi.cast("uintptr_t", place))

    def __getattr__(self, name: str) -> Any:
        if name == "raw":  # opening failed
            raise AttributeError(name)
        function = getattr(self.raw, name)
        return lambda *arguments: function(*map(self._argument, arguments))

    def _argument(self, value: object) -> object:
        return self.pointer(value) if isinstance(value, np.ndarray) else value


def load(declarations: str, files: Mapping[str, str], units: Sequence[str]) -> Library:
    """Build the `units` among `files`, which map names to text, and open the library."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        return Library(declarations, build_shared(files, units, Path(folder)))
