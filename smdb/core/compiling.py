"""Compiling kernels with Numba."""

import inspect
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from numba import njit
from numba.extending import is_jitted

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def compiler(**options: Any) -> Callable[[Kernel], Kernel]:
    """A decorator. Compiled code is kept on disk if some folder can take it, and else made anew in each run."""

    def compiled(function: Kernel) -> Kernel:
        function.__qualname__ += _mark_of_imported_kernels(function)
        try:
            return njit(cache=True, nogil=True, error_model="numpy", **options)(function)
        except RuntimeError:  # neither the installation nor the home can be written
            return njit(nogil=True, error_model="numpy", **options)(function)

    return compiled


def _mark_of_imported_kernels(function: Kernel) -> str:
    """Numba watches only a kernel's own file, but compiles in those that it calls. It keeps code by the name."""
    others = [one for one in function.__globals__.values() if is_jitted(one) and one.__module__ != function.__module__]
    sources = [Path(inspect.getfile(one.py_func)).read_bytes() + one.__qualname__.encode() for one in others]
    return f"_{zlib.crc32(b''.join(sources)):08x}" if sources else ""
