"""What a base was sent, and what its odometry showed."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from oaadmm_ros.agent.messages import State
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.errors import InputError

STEP = 0.01  # s
LONGEST = 900.0  # s
LONGEST_GAP = 0.5  # s in the odometry


class Series(NamedTuple):
    """Every STEP. Places and speeds are the rear axle's."""

    times: np.ndarray
    places: np.ndarray  # complex
    yaws: np.ndarray
    speeds: np.ndarray
    sent_speeds: np.ndarray
    sent_angles: np.ndarray


@dataclass
class Recording:
    odometry: list[tuple[float, ...]] = field(default_factory=list)
    set_points: list[tuple[float, float, float]] = field(default_factory=list)  # time, speed and wheel angle
    frame: str = ""  # of the odometry

    def sense(self, stamp: float, state: State, yaw_rate: float, age: float) -> None:
        if state.is_plausible and math.isfinite(yaw_rate) and not (self.odometry and stamp <= self.odometry[-1][0]):
            self.odometry.append((stamp, *state, yaw_rate, age))

    @property
    def odometry_age(self) -> float:
        return float(np.percentile([row[-1] for row in self.odometry], 95))

    @property
    def odometry_period(self) -> float:
        return float(np.percentile(np.diff([row[0] for row in self.odometry]), 95))

    def series(self, vehicle: Parameters) -> Series:
        sent = np.reshape(sorted(row for row in self.set_points if math.isfinite(sum(row))), (-1, 3))
        if len(self.odometry) < 20 or not sent[:, 1].any():
            raise InputError("there is no drive in it: it needs odometry, and set-points with a speed")
        stamps, x, y, yaws, speeds, yaw_rates, _ = np.array(self.odometry).T
        moving = sent[sent[:, 1] != 0, 0]
        start, end = max(moving[0] - 1, stamps[0]), min(moving[-1] + 3, stamps[-1])
        if not 2 < end - start <= LONGEST:
            span = max(end - start, 0)
            raise InputError(f"odometry and set-points share {span:.0f} s of driving; it takes 2 to {LONGEST:.0f} s")
        if (gap := np.diff(stamps)[(stamps[1:] > start) & (stamps[:-1] < end)].max()) > LONGEST_GAP:
            raise InputError(f"the odometry has a gap of {gap:.1f} s")
        times, half, yaws = np.arange(start, end, STEP), vehicle.model.axle_distance, np.unwrap(yaws)
        places = x + 1j * y - half * np.exp(1j * yaws)
        sideways = np.where(np.abs(half * yaw_rates) < np.abs(speeds), half * yaw_rates, 0.0)
        speeds = np.sign(speeds) * np.sqrt(speeds**2 - sideways**2)
        held = np.vstack((np.zeros(3), sent))[sent[:, 0].searchsorted(times, "right")]
        places, yaws, speeds = (np.interp(times, stamps, row) for row in (places, yaws, speeds))
        return Series(times, places, yaws, speeds, held[:, 1], held[:, 2])
