"""Steers round people: tries the path shifted to several places across the corridor, and proposes the best."""

import math

import numpy as np

from oaadmm_ros.agent.perception.objects import STILL_MARGIN, Scene
from oaadmm_ros.agent.planning.path_manager import PathManager, Proposal
from oaadmm_ros.agent.values import Situation
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.road.line import steering_limit
from oaadmm_ros.road.shapes import gaps
from oaadmm_ros.road.smoothing import SPACING

SHARES = (0.0, 0.3, -0.3, 0.6, -0.6, 0.95, -0.95)  # of the room to that side
HOLDS = (2.0, 5.0)  # s of driving for which it keeps to the side; each try takes the next
LEAST_GAIN = 1.5  # s
LATERAL_SHARE, LOCK_SHARE = 0.5, 0.5  # of what the vehicle can do
SHORTEST = 8  # samples
TRIES = 2


def _ramp(shares: np.ndarray) -> np.ndarray:
    """From 0 to 1, with no step in slope or curvature."""
    shares = np.clip(shares, 0, 1)
    return shares - np.sin(math.tau * shares) / math.tau


def _samples_to_shift(distance: float, speed: float, vehicle: Parameters) -> float:
    tightest = min(
        LOCK_SHARE * vehicle.model.axle_curvature(steering_limit(vehicle)),
        LATERAL_SHARE * vehicle.max_lateral_acceleration / speed**2,
    )
    winding = LOCK_SHARE * vehicle.max_steering_rate / (speed * vehicle.wheelbase)  # curvature for each metre
    length = max(math.sqrt(math.tau * distance / tightest), (math.tau**2 * distance / winding) ** (1 / 3), 2 * distance)
    return max(length / SPACING, SHORTEST)


def _shifts(paths: PathManager, pinned: int, speed: float, hold: float, vehicle: Parameters) -> list[np.ndarray]:
    """Of the samples from the vehicle on. Each is back on the line before the goal."""
    reference, ahead = paths.reference, slice(paths.index, None)
    present, found = reference.offsets[ahead], []
    samples, last = np.arange(len(present)) - pinned + 1, reference.path.index(reference.goal) - paths.index - pinned
    for share in SHARES:
        room = (reference.high if share > 0 else -reference.low)[ahead][
            pinned : pinned + int(2 * hold * speed / SPACING) + 1
        ]
        side = share * max(room.min(), 0)
        out, back = (_samples_to_shift(abs(way), speed, vehicle) for way in (side - present[pinned], side))
        end = min(out + hold * speed / SPACING + back, last)
        if end > out + back / 2 * bool(side) and (side or not share):
            found.append((side * _ramp((end - samples) / back) - present) * _ramp(samples / out))
    return found


def sidestep(
    paths: PathManager, situation: Situation, scene: Scene, vehicle: Parameters, hold: float, alone: bool
) -> Proposal | None:
    crowd, motion, present = scene.crowd, situation.motion, paths.reference.offsets[paths.index :]
    pinned = paths.pinned(fork := paths.fork(motion.speed, alone))
    if crowd is None or pinned + SHORTEST > len(present):
        return None
    shifts = _shifts(paths, pinned, max(motion.speed, vehicle.cruise_speed / 2), hold, vehicle)
    most = crowd.present.cost - LEAST_GAIN
    costs = np.array([crowd.drive(shift[: len(crowd.stations)].copy(), most).cost for shift in shifts])
    things = np.reshape([track.box for track in scene.tracks if not (track.moving or track.is_person)], (-1, 1, 5))
    for best in np.argsort(costs)[: min(TRIES, int((costs < most).sum()))]:
        reference = paths.shifted(present + shifts[best])
        room = gaps(things, reference.path.boxes[pinned : len(crowd.stations)]).min(initial=math.inf)
        if room > STILL_MARGIN + vehicle.tracking_error and paths.can_drive(reference, motion, needed=True):
            return Proposal(reference, fork, situation.now, needed=True)
    return None
