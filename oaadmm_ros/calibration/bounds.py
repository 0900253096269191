"""From a measurement to the parameters that cover it."""

import cmath
import math
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from oaadmm_ros.calibration.fitting import Measurement
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.settings import settings_of
from oaadmm_ros.config.timing import DRIVE_DELAY, PERIOD
from oaadmm_ros.errors import InputError
from oaadmm_ros.road.line import steering_limit
from oaadmm_ros.sim.loop import simulate
from oaadmm_ros.sim.scenario import Mismatch
from oaadmm_ros.sim.scenario_file import build_scenario

RESERVE = 0.1  # share of braking, and of a limit of the base, that is kept in hand for another day's load and floor
TRACKING_RESERVE = 1.5
LAG_OF_SPEED = 1.5  # time constants that count as its delay
ATTEMPTS = 4
FAILURES = (0.35, 0.45, 0.55, 0.65)  # the shares of a rehearsal's time at which its planner fails


def _rounded_up(value: float) -> float:
    digits = 2 - math.floor(math.log10(value)) if value else 0
    return round(math.ceil(value * 10**digits - 1e-6) / 10**digits, digits)


def _limits(found: Measurement, vehicle: Parameters) -> dict[str, float]:
    """Those that have to come down, to what the base has shown."""
    shown = {
        "max_acceleration": (1 - RESERVE) * found.most_acceleration / found.speed.gain,
        "max_braking": min((1 - RESERVE) * found.most_braking / found.speed.gain, found.braking_asked),
        "max_speed": found.top_speed,
    }
    present = vehicle.max_acceleration, vehicle.max_braking, vehicle.top_speed
    lowered = zip(shown.items(), present, strict=True)
    return {name: float(f"{value:.3g}") for (name, value), given in lowered if value < (1 - 1.2 * RESERVE) * given}


def _bends(vehicle: Parameters, radius: float) -> list[list[float]]:
    """A run-up, a quarter turn each way, and a run-out."""
    speed = vehicle.top_speed
    straight = speed**2 / vehicle.max_acceleration + 2 * vehicle.length
    arc = radius * 1j * (1 - np.exp(1j * np.linspace(0, math.pi / 2, 16)))
    middle = arc[-1] + 1j * vehicle.wheelbase
    second = middle + cmath.rect(1, math.pi / 2) * arc.conj()
    return [[point.real, point.imag] for point in (-straight, *arc, *second, second[-1] + straight)]


def rehearsed_stray(found: Measurement, vehicle: Parameters) -> float:
    """The furthest that the planner and the drive let a model of this base stray, also when the planner fails."""
    faults = {
        "steering": abs(found.steering.gain - 1),
        "steering_lag": found.steering.lag,
        "acceleration": abs(found.speed.gain - 1),
        "lag": LAG_OF_SPEED * found.speed.lag,
        "dead_time": max(found.steering.dead_time, found.speed.dead_time),
        "odometry_age": vehicle.odometry_delay,
    }
    mismatch = {name: min(value, settings_of(Mismatch)[name].high) for name, value in faults.items()}
    tightest = 1.4 / vehicle.model.axle_curvature(steering_limit(vehicle))
    keys = asdict(vehicle) | {"speed": vehicle.top_speed, "stop_at_goal": True, "corridor": vehicle.wheelbase / 4}
    strays = []
    for radius in tightest, max(vehicle.top_speed**2 / vehicle.max_lateral_acceleration, 2 * tightest):
        car = keys | {"id": "car", "route": _bends(vehicle, radius), "initial_speed": 0}
        scene = {"vehicles": [car], "mismatch": mismatch, "timeout": 600}
        strays.append((whole := simulate(build_scenario(scene)))["strays"]["car"])
        for seed, share in enumerate(FAILURES, 1):
            off = share * whole["duration"]
            on = off + vehicle.top_speed / vehicle.assured_braking + 2 * vehicle.reaction_time
            events = [{"time": t, "vehicle": "car", "action": a} for t, a in ((off, "power_off"), (on, "power_on"))]
            strays.append(
                simulate(build_scenario(scene | {"events": events, "seed": seed, "timeout": on}))["strays"]["car"]
            )
    return max(strays)


def _within_limits(bounds: dict[str, float]) -> dict[str, float]:
    for name, value in bounds.items():
        if value > (setting := settings_of(Parameters)[name]).high:
            raise InputError(f"it would need {name}: {value:g}, and {setting.high:g} {setting.unit} is the most")
    return bounds


def covering(found: Measurement, vehicle: Parameters, age: float, period: float) -> tuple[dict[str, Any], float]:
    """The parameters to change, and the stray in the rehearsal. `age` and `period` are the odometry's."""
    limits, steering, speed = _limits(found, vehicle), found.steering, found.speed
    braking = limits.get("max_braking", vehicle.max_braking)
    delay = max(steering.dead_time + steering.lag, speed.dead_time + LAG_OF_SPEED * speed.lag) + DRIVE_DELAY
    bounds = {
        "actuator_delay": _rounded_up(delay),
        "braking_error": _rounded_up((abs(speed.gain - 1) + RESERVE) * braking),
        "odometry_delay": max(round(age, 3), vehicle.odometry_delay),
        # Odometry cannot show its own bias, so what was given for that stays.
        "tracking_error": vehicle.tracking_error,
    }
    if period + PERIOD > vehicle.command_timeout + 0.01:
        bounds["command_timeout"] = _rounded_up(period + PERIOD)
    # A wider bound lets the vehicle take curves faster, so it has to be tried again.
    for _ in range(ATTEMPTS):
        changes: dict[str, Any] = _within_limits(limits | bounds)
        stray = rehearsed_stray(found, replace(vehicle, **changes))
        if (needed := TRACKING_RESERVE * stray + found.miss) <= bounds["tracking_error"]:
            return changes, stray
        bounds["tracking_error"] = _rounded_up((1 + RESERVE) * needed)
    raise InputError(f"it strays more than any `tracking_error` allows, {stray:.2f} m at last; try a lower speed")
