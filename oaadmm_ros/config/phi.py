"""Loads a user's own adaptation function."""

import importlib
from collections.abc import Callable

import numpy as np

from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import STAGES
from oaadmm_ros.errors import InputError

# (distance (m, stages), safe distance (m, 1), parameters) -> phi (m, stages)
Phi = Callable[[np.ndarray, np.ndarray, Parameters], np.ndarray]


def load_phi(vehicle: Parameters) -> Phi | None:
    """The function that the parameter `phi` names, tried once so that a mistake shows before anything moves."""
    if not vehicle.phi:
        return None
    if (unit := vehicle.unit) != 1 and (in_metres := load_phi(vehicle.in_metres)):
        return lambda distance, safe, _: in_metres(distance * unit, safe * unit, vehicle.in_metres)
    module, _, name = vehicle.phi.partition(":")
    try:
        phi = getattr(importlib.import_module(module), name)
        trial = np.asarray(phi(np.linspace(0, 30, 2 * STAGES + 2).reshape(2, -1), np.full((2, 1), 2.0), vehicle), float)
    except Exception as error:
        raise InputError(
            f"phi: cannot use {vehicle.phi!r} as module:function: {type(error).__name__}: {error}"
        ) from error
    if trial.shape != (2, STAGES + 1) or not np.all(np.isfinite(trial) & (trial > 0)):
        raise InputError(f"phi: {vehicle.phi!r} must return positive, finite values in the shape of its first argument")
    return phi
