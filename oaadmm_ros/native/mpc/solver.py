"""Run-time binding of the generated solver."""

import ctypes
import weakref

import numpy as np

from oaadmm_ros.config.timing import KNOTS
from oaadmm_ros.native.loader import address, library
from oaadmm_ros.native.mpc import layout


def _free(capsule: ctypes.c_void_p) -> None:
    library().bicycle_acados_free(capsule)
    library().bicycle_acados_free_capsule(capsule)


class Solver:
    """Fill `parameters` and `plan` in place, with the measured state in plan[0], then call `solve`."""

    def __init__(self) -> None:
        self.parameters, self.plan = np.zeros((KNOTS, layout.PARAMETERS)), np.zeros((KNOTS, layout.COLUMNS))
        self.excess = np.zeros(KNOTS)  # of the solution over its station bound
        self.log: list[tuple[np.ndarray, np.ndarray]] | None = None  # if set, collects each guess and its parameters
        self._seconds = ctypes.c_double()

        library().bicycle_acados_create_capsule.restype = ctypes.c_void_p
        self._capsule = ctypes.c_void_p(library().bicycle_acados_create_capsule())
        if library().bicycle_acados_create(self._capsule):
            raise RuntimeError("acados could not create the solver")
        weakref.finalize(self, _free, self._capsule)
        arrays = (ctypes.c_void_p(address(array)) for array in (self.parameters, self.plan, self.excess))
        self._arguments = (self._capsule, *arrays, ctypes.byref(self._seconds))

    @property
    def seconds(self) -> float:
        """How long the last solve spent inside acados."""
        return self._seconds.value

    def solve(self) -> bool:
        """One SQP-RTI step. After a failure the solver is reset, and `plan` needs a new guess."""
        if self.log is not None:
            self.log.append((self.plan.copy(), self.parameters.copy()))
        return bool(library().horizon_solve(*self._arguments))
