"""Where a vehicle may go beside a leg of its route: its corridor, and on a map every lane that it may change to."""

import math

import numpy as np

from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.native.search.layout import RoadSample
from oaadmm_ros.road.driven_line import AXLE_LEEWAY
from oaadmm_ros.road.line import Line, curve_speeds
from oaadmm_ros.road.route import LaneRoom
from oaadmm_ros.road.smoothing import SPACING

INSIDE = 0.02  # m; the steering law overshoots an offset by about that
FIRST_BEND, LONGEST_TURN = 80, 0.8  # the samples that give a leg's first bend, and rad for which that is continued
IN_JUNCTION = 25.0  # the weight of an offset there, where nobody should overtake


def road_samples(leg: Line, first: int, last: int, reverses: bool, vehicle: Parameters) -> np.ndarray:
    """A RoadSample for each of the leg's samples from `first` to before `last`. It runs straight on at both ends."""
    wanted = np.arange(first, last)
    samples = np.clip(wanted, 0, len(leg.points) - 1)
    beyond, headings = (wanted - samples) * SPACING, leg.headings[samples]
    # In reverse, it is the rear axle that keeps to the leg.
    yaws, trailing = (headings, 0.0) if reverses else (leg.yaws[samples], vehicle.model.axle_distance)
    forwards = np.exp(1j * yaws)
    axles = leg.points[samples] @ (1, 1j) + (beyond - trailing) * forwards
    road, stations = np.zeros((len(samples), RoadSample.size)), leg.stations[samples] + beyond
    road[:, RoadSample.x], road[:, RoadSample.y], road[:, RoadSample.yaw] = axles.real, axles.imag, yaws
    road[:, RoadSample.cos], road[:, RoadSample.sin] = forwards.real, forwards.imag
    road[:, RoadSample.curvature] = np.gradient(yaws) / np.maximum(np.abs(np.gradient(axles)), 1e-3)

    leeway = AXLE_LEEWAY * vehicle.wheelbase if reverses else -INSIDE
    low, high = leg.free_offsets(samples)
    road[:, RoadSample.low], road[:, RoadSample.high] = np.minimum(low - leeway, 0), np.maximum(high + leeway, 0)
    if leg.lanes is not None:
        road[:, RoadSample.lane_middle] = leg.lanes[samples, LaneRoom.middle]
        road[:, RoadSample.lane_width] = leg.lanes[samples, LaneRoom.width]
        road[:, RoadSample.shift] = shift = np.interp(stations - trailing, stations, leg.lanes[samples, LaneRoom.shift])
        road[:, RoadSample.shift_slope] = slope = np.gradient(shift, SPACING)
        road[:, RoadSample.shift_bend] = np.gradient(slope, SPACING)
    road[:, RoadSample.offset_weight] = 1
    for entry, exit in leg.junctions:
        road[slice(*stations.searchsorted((entry, exit))), RoadSample.offset_weight] = IN_JUNCTION

    steering = vehicle.model.steering_along(headings, leg.yaws[samples], stations)
    top = vehicle.max_reverse_speed if reverses else vehicle.cruise_speed
    limits = top if leg.speed_limits is None else np.minimum(leg.speed_limits[samples], top)
    squares = np.minimum(curve_speeds(stations, headings, steering, vehicle), limits) ** 2
    shed, gained = 2 * vehicle.gentle_braking * stations, 2 * vehicle.max_acceleration * stations
    squares = np.minimum.accumulate((squares + shed)[::-1])[::-1] - shed
    road[:, RoadSample.speed] = np.sqrt(np.maximum(np.minimum.accumulate(squares - gained) + gained, 0.01))
    return road


def lane_along(leg: Line, first: int, last: int) -> np.ndarray:
    """Complex points for the same samples, on the leg but for its changes of lane.

    A route usually starts at its vehicle, so the traffic behind that is on no route. There the first bend is continued.
    """
    start = math.ceil(leg.sample_at(leg.start))
    samples = np.arange(min(max(first, start), len(leg.points) - 2), min(last, len(leg.points)))
    points = leg.points[samples] @ (1, 1j)
    if leg.lanes is not None:
        shift = leg.lanes[samples, LaneRoom.shift]
        points -= 1j * (shift - shift[0]) * np.exp(1j * (leg.headings[samples] - np.gradient(shift, SPACING)))
    headings = np.unwrap(np.angle(np.diff(points[:FIRST_BEND])))
    bend, heading = np.polyfit(np.arange(len(headings)), headings, 1) if len(headings) > 1 else (0.0, headings[0])
    turns = np.clip(bend * np.arange(1, samples[0] - first + 1), -LONGEST_TURN, LONGEST_TURN)
    return np.append(points[0] - np.cumsum(SPACING * np.exp(1j * (heading - turns)))[::-1], points)
