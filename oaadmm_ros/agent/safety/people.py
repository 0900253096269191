"""The vehicle is at rest before a person could reach any of the road that its stop takes."""

import numpy as np

from oaadmm_ros.agent.motion import MostProgress, Motion
from oaadmm_ros.agent.safety.safety_filter import highest_safe
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.native.layouts import POSE, XY, Box
from oaadmm_ros.native.people.layout import HIDDEN, WALKING, Person
from oaadmm_ros.road.path import Path
from oaadmm_ros.road.route import interpolate
from oaadmm_ros.road.shapes import boxes_at, gaps

NOBODY = np.empty((0, Person.size))
CREEP = 0.3  # true m/s at which it may pass one who stands, or may be hidden; else it could never get by
HURRY = 4.0  # true m/s², the most that a person accelerates
MOMENT = 0.05  # s
STEP = 0.2  # m between the poses that are checked


def _fronts(bodies: np.ndarray) -> np.ndarray:
    """One who steps out into the side of a passing vehicle cannot be allowed for, short of never passing anything."""
    fronts, yaws = bodies.copy(), bodies[:, Box.yaw]
    fronts[:, XY] += bodies[:, [Box.half_length]] * np.column_stack((np.cos(yaws), np.sin(yaws)))
    fronts[:, Box.half_length] = 0
    return fronts


def _times_to_reach(people: np.ndarray, path: Path, stations: np.ndarray, hurry: float) -> np.ndarray:
    """For each station and person, the least time in which they could touch the body anywhere up to there."""
    bodies = boxes_at(interpolate(stations, path.stations, path.boxes[:, POSE]), path.length, path.width)[:, None]
    hidden, unseen, top = people[:, Person.kind] == HIDDEN, people[:, Person.unseen], people[:, Person.top_speed]
    if hidden.any() and path.poses[:, XY].any():
        bodies = np.where(hidden[:, None], _fronts(bodies[:, 0])[:, None], bodies)
    points = np.zeros((2, 1, len(people), Box.size))
    points[:, 0, :, XY] = people[:, XY] - people[:, Person.velocity] * (unseen + np.array([[0], [MOMENT]]))[..., None]
    last_seen, just_before = gaps(bodies, points)
    # A gap is convex in time, so at the same velocity it closes no faster than it has just done.
    closing = np.minimum((just_before - last_seen) / MOMENT + people[:, Person.speed_error], top)
    room = last_seen - people[:, Person.radius] - path.margin
    reached = np.minimum(np.sqrt(closing**2 + 2 * hurry * np.maximum(room, 0)), top)
    speeding = (reached - closing) / hurry
    times = speeding + (room - speeding * (reached + closing) / 2) / top - unseen
    return np.minimum.accumulate(times * (room > 0))


def clear_of_people(wanted: float, motion: Motion, path: Path, people: np.ndarray, vehicle: Parameters) -> float:
    """The highest acceleration up to `wanted` that keeps this. `people` are rows of Person."""
    if not len(people):
        return wanted
    stations = np.arange(motion.station, motion.after(wanted).stop + 2 * STEP, STEP)
    times = _times_to_reach(people, path, stations, HURRY / vehicle.unit)
    anybody, walking = times.min(axis=1), times[:, people[:, Person.kind] == WALKING].min(axis=1, initial=np.inf)

    def is_safe(reach: MostProgress) -> bool:
        limits = walking if reach.top_speed <= CREEP / vehicle.unit else anybody
        return reach.duration <= limits.item(int(stations.searchsorted(reach.stop)))

    return wanted if is_safe(motion.after(wanted)) else highest_safe(wanted, motion, is_safe, vehicle)
