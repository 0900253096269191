"""What the layers of an agent hand to each other within a period."""

from typing import NamedTuple

import numpy as np

from oaadmm_ros.agent.messages import State
from oaadmm_ros.agent.motion import Motion
from oaadmm_ros.config.timing import STAGE, STANDSTILL

OUTLOOK = round(2.0 / STAGE)  # the stage, two seconds on, by which a vehicle tells whether it is getting anywhere
WORTH_MOVING = 0.25  # m by then; less would be creeping, unless the goal is about that near


class Prediction(NamedTuple):
    state: State  # the pose when the next command steers, and the speed that the commands so far will lead to
    lookahead: float  # s from the odometry's stamp to that pose
    wheel_angle: float  # the true one by then, as far as is known
    pedals_later: float  # s by which the pedals answer later than the steering


class SpeedLimit(NamedTuple):
    """How fast a vehicle may meet a stranger."""

    speed: float
    by_sight: bool  # perception alone is enough at any speed that the vehicle will drive
    warning: str  # empty unless the limit is under the wanted speed


class Situation(NamedTuple):
    """The vehicle as a period finds it."""

    stamp: float  # the odometry's
    now: float  # follows the stamps, but never runs backwards
    elapsed: float  # s since the last period; infinite in the first
    age: float  # of the odometry
    state: State  # as measured; in reverse turned round, so that its yaw and its speed are those of the travel
    motion: Motion  # the same, along the path; all that the safety layer uses
    prediction: Prediction
    speed_limit: SpeedLimit
    perceiving: bool  # the objects are all the bodies within `perception_range`


class SpeedPlan(NamedTuple):
    """When to be where, at FORECAST_TIMES from the predicted state."""

    stations: np.ndarray
    speeds: np.ndarray
    held_up: bool  # by a leader, at some time


class Plan(NamedTuple):
    """The MPC's trajectory. The arrays of its stages are valid until the next period."""

    speeds: SpeedPlan
    poses: np.ndarray
    offsets: np.ndarray  # from the path, left positive
    steering_errors: np.ndarray  # the wheel angles less the path's
    acceleration: float  # wanted now
    steering_rate: float
    usable: bool
    to_go: float  # to the goal; infinite once it is there, or if it does not park

    @property
    def stands(self) -> bool:
        """It is at rest, and going to stay so or only to creep."""
        (stations, speeds, _), worth = self.speeds, min(WORTH_MOVING, self.to_go / 4)
        return speeds.item(0) < STANDSTILL and stations.item(OUTLOOK) - stations.item(0) < worth

    @property
    def stations(self) -> np.ndarray:
        return self.speeds.stations[: len(self.poses)]
