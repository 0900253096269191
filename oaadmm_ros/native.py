"""Loads the library that codegen.py built, and calls its kernels on arrays."""

import ctypes
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np


@cache
def library() -> ctypes.CDLL:
    path = Path(__file__).parent / "lib" / "liboaadmm.so"
    if not path.exists():
        raise ImportError(
            f"{path} is missing: this is a source checkout, not an installed package. "
            "Run `make install`, and start Python outside the checkout's top folder."
        )
    return ctypes.CDLL(str(path))


def address(array: Any) -> int:
    """Where a writable, contiguous array's data lie; several times quicker than `array.ctypes.data`."""
    return ctypes.addressof(ctypes.c_char.from_buffer(array))


class Kernel:
    """A function from kernels/, applied to every row of an array in one call."""

    def __init__(self, name: str) -> None:
        self._run = getattr(library(), f"{name}_rows")
        self._run.argtypes = [ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p]
        self._run.restype = None
        self.inputs, self.outputs = (ctypes.c_int * 2).in_dll(library(), f"{name}_sizes")

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        """(..., inputs) -> (..., outputs)"""
        if rows.shape[-1] != self.inputs or rows.dtype != np.float64:
            raise ValueError(f"the kernel takes rows of {self.inputs} float64, not {rows.shape} of {rows.dtype}")
        result = np.empty((*rows.shape[:-1], self.outputs))
        if rows.size:
            self._run(rows.size // self.inputs, address(rows), address(result))
        return result


@cache
def kernel(name: str) -> Kernel:
    return Kernel(name)
