"""Loads the library that codegen.py built, and calls its kernels and loops on arrays."""

import ctypes
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from oaadmm_ros.errors import MachineError

_DOUBLE = np.dtype(np.float64)
_KINDS = {"a": ctypes.c_void_p, "i": ctypes.c_int, "d": ctypes.c_double}
# The arguments of the functions in loops/, search/, route/ and people/: arrays, integers and doubles.
_LOOPS = {
    "station_bound_of_walls": "aaadd",
    "station_bound_behind": "aaaaai",
    "station_bound_outcome": "aaaaa",
    "touching_cells": "aiaaidaaiddd",
    "shift_plan": "aaid",
    "shift_pull": "aaad",
    "plan_for_message": "aaadddd",
    "cover": "ai",
    "segments_at": "aaiidaii",
    "search_size": "ii",
    "search_begin": "aaaaiaaiaiiaa",
    "search_on": "ai",
    "search_result": "aa",
    "wall_gaps": "aaaaid",
    "wall_room": "aaaaidd",
    "route_size": "a",
    "route_begin": "aaaaaiaiai",
    "route_on": "ad",
    "route_result": "aaa",
    "route_cost": "aaaaaiai",
    "free_shares": "aaiaiaa",
    "dodge": "aaaaaiaid",
}


@cache
def library() -> ctypes.CDLL:
    path = Path(__file__).parents[1] / "lib" / "liboaadmm.so"
    if not path.exists():
        raise ImportError(
            f"{path} is missing: this is a source checkout, not an installed package. "
            "Run `make install`, and start Python outside the checkout's top folder."
        )
    lacking = ctypes.CDLL(str(path.with_name("liboaadmm_cpu.so"))).lacking_instructions
    lacking.restype = ctypes.c_char_p
    if needed := lacking().decode():
        raise MachineError(
            f"the solver was built for a CPU with {needed}, and this is not one. Build acados with "
            "-DBLASFEO_TARGET=GENERIC -DHPIPM_TARGET=GENERIC, set ACADOS_SOURCE_DIR, and build oaadmm_ros again"
        )
    return ctypes.CDLL(str(path))


def address(array: Any) -> int:
    """Where a writable, contiguous array's data lie; several times quicker than `array.ctypes.data`."""
    return ctypes.addressof(ctypes.c_char.from_buffer(array))


def _buffer(array: Any) -> Any:
    """Unlike an address, this keeps the array alive."""
    return (ctypes.c_double * array.size).from_buffer(array)


class Kernel:
    """A function from kernels/, applied to every row of an array in one call."""

    def __init__(self, name: str) -> None:
        self._run = getattr(library(), f"{name}_rows")
        self._run.argtypes = [ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p]
        self._run.restype = None
        self.inputs, self.outputs = (ctypes.c_int * 2).in_dll(library(), f"{name}_sizes")

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        """(..., inputs) -> (..., outputs)"""
        self._check(rows)
        result = np.empty((*rows.shape[:-1], self.outputs))
        if rows.size:
            self._run(rows.size // self.inputs, address(rows), address(result))
        return result

    def tied(self, rows: np.ndarray, result: np.ndarray) -> Callable[[], None]:
        """The kernel on two arrays that are used again and again; each call then costs next to nothing."""
        self._check(rows)
        count = rows.size // self.inputs
        if result.size != count * self.outputs or result.dtype != _DOUBLE:
            raise ValueError(f"the kernel gives {count * self.outputs} float64, not {result.size} of {result.dtype}")
        return partial(self._run, count, _buffer(rows), _buffer(result))

    def _check(self, rows: np.ndarray) -> None:
        if rows.shape[-1] != self.inputs or rows.dtype != _DOUBLE:
            raise ValueError(f"the kernel takes rows of {self.inputs} float64, not {rows.shape} of {rows.dtype}")


@cache
def kernel(name: str) -> Kernel:
    return Kernel(name)


@cache
def loop(name: str) -> Callable[..., int]:
    """A function from loops/. It takes arrays by their `address`."""
    function = getattr(library(), name)
    function.argtypes = [_KINDS[kind] for kind in _LOOPS[name]]
    return function


def tied_loop(name: str, *arrays: np.ndarray) -> Callable[..., int]:
    """The same, on first arguments that are used again and again."""
    if any(array.dtype != _DOUBLE for array in arrays):
        raise ValueError(f"{name} takes arrays of float64")
    return partial(loop(name), *map(_buffer, arrays))
