"""A crossing by ORCA, from the RVO2 library. It drives a disc that may move in any direction, with no corridor."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from oaadmm_ros.bench.scenes.common import Document
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import PERIOD
from oaadmm_ros.road.route import interpolate
from oaadmm_ros.road.shapes import boxes_at, gaps
from oaadmm_ros.sim.body import TRACKER_LAG

NEIGHBOURS, ARRIVED = 20, 0.2  # and m


class Setting(NamedTuple):
    horizon: float  # s
    spare: float  # m round the disc that holds the body


SETTINGS = [Setting(*values) for values in itertools.product((0.5, 1.0, 2.0, 4.0), (0.0, 0.15, 0.3, 0.6))]


def cross(document: Document, setting: Setting) -> tuple[float, bool, bool]:
    """The time, whether it touched someone while it moved, and whether it did at all. It sees what ours does."""
    import pyrvo

    (given,), tracks = document["vehicles"], document["tracks"].values()
    vehicle, (place, goal) = Parameters(), (complex(*point) for point in given["route"])
    size, speed, velocity, yaw = (given["length"], given["width"]), given["speed"], 0j, np.angle(goal - place)
    time, touched, moving = 0.0, False, False
    while time < document["timeout"] and abs(goal - place) > ARRIVED:
        simulator, boxes = pyrvo.RVOSimulator(), []
        simulator.set_time_step(PERIOD)
        reach = document["sensor_range"], NEIGHBOURS, setting.horizon, setting.horizon
        radius, wanted = math.hypot(*size) / 2 + setting.spare, (goal - place) / abs(goal - place) * speed
        simulator.add_agent((place.real, place.imag), *reach, radius, speed, (velocity.real, velocity.imag))
        simulator.set_agent_pref_velocity(0, (wanted.real, wanted.imag))
        for times, poses, length, width in (track for track in tracks if track.times[0] <= time <= track.times[-1]):
            since = max(time - TRACKER_LAG, times[0])
            before, pose = interpolate(np.array([since, time]), times, poses)
            seen = ((pose - before)[:2] / max(time - since, PERIOD)).tolist()
            simulator.add_agent(tuple(pose[:2].tolist()), *reach, math.hypot(length, width) / 2, 3.0, tuple(seen))
            boxes.append(boxes_at(pose, length, width))
        if boxes and gaps(boxes_at(np.array([place.real, place.imag, yaw]), *size), np.array(boxes)).min() <= 0:
            touched, moving = True, moving or abs(velocity) > vehicle.standstill
        simulator.do_step()
        change = complex(*simulator.get_agent_velocity(0).to_tuple()) - velocity
        most = PERIOD * (vehicle.max_acceleration if abs(velocity + change) > abs(velocity) else vehicle.max_braking)
        velocity += change * min(most / max(abs(change), 1e-9), 1)
        place, time = place + velocity * PERIOD, time + PERIOD
        yaw = np.angle(velocity) if abs(velocity) > vehicle.standstill else yaw
    return time, moving, touched
