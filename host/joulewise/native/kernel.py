"""Hand-written C kernels, built on first use and kept in the user's cache."""

import contextlib
import shutil
import tempfile
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import platformdirs

from ..base.ownership import digest
from .compiler import build_shared, host_build_identity
from .library import Library

_DIGITS = 20


@cache
def kernel(beside: str, name: str, *included: Path) -> Library:
    """`name`.c, with its interface in `name`.h, in the folder of the module whose `__file__` is `beside`.

    Kernels use no C library. One may include other kernels' sources and headers of its own, which are `included`.
    """
    source = Path(beside).with_name(f"{name}.c")
    header = source.with_suffix(".h")
    paths = [source, header, *included, *(path.with_suffix(".h") for path in included)]
    files = {path.name: path.read_text(encoding="utf-8") for path in paths}
    return cached_library(files[header.name], files, source.name)


def cached_library(declarations: str, files: Mapping[str, str], unit: str) -> Library:
    """Open the cached build of `unit`, or build it now."""
    folder = platformdirs.user_cache_path("joulewise")
    key = digest("\0".join([host_build_identity(), *files, *files.values()]))[:_DIGITS]
    stem = f"{Path(unit).stem}-{key}"
    with contextlib.suppress(OSError):
        for cached in folder.glob(f"{stem}-*.so"):
            # Opening a truncated library ends the process, so its name holds its digest.
            if cached.name == _cached_name(stem, cached):
                return Library(declarations, cached)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        built = build_shared(files, [unit], Path(scratch))
        _keep(built, folder / _cached_name(stem, built))
        return Library(declarations, built)


def _cached_name(stem: str, library: Path) -> str:
    return f"{stem}-{digest(library.read_bytes())[:_DIGITS]}.so"


def _keep(built: Path, cached: Path) -> None:
    # A cache that cannot be written costs only time.
    with contextlib.suppress(OSError):
        cached.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cached.parent) as staging:
            Path(shutil.copy(built, staging)).replace(cached)
