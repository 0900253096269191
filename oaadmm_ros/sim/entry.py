"""Whether a vehicle may appear now. This is the first-contact assumption of docs/safety.md, enforced."""

import math
from collections.abc import Iterable

import numpy as np

from oaadmm_ros.agent.safety.first_contact import speed_limit
from oaadmm_ros.native.layouts import XY, Pose
from oaadmm_ros.road.shapes import boxes_at, gaps
from oaadmm_ros.sim.body import Body
from oaadmm_ros.sim.radio import Network

SPARE = 0.1  # m beyond the two margins


def _stopping(body: Body, delays: np.ndarray, times: np.ndarray, may_speed_up: bool) -> np.ndarray:
    """Its boxes (delays, times, 5) if it drives on for each delay and then brakes."""
    vehicle, braking = body.participant.parameters, body.participant.parameters.assured_braking
    rise = max(vehicle.cruise_speed - body.speed, 0.0) / vehicle.max_acceleration * may_speed_up
    before_braking = np.minimum(times, delays[:, None])
    speeding = np.minimum(before_braking, rise)
    speeds = body.speed + vehicle.max_acceleration * speeding
    braked = np.clip(times - delays[:, None], 0, speeds / braking)
    driven = speeds * (before_braking + braked) - (vehicle.max_acceleration * speeding**2 + braking * braked**2) / 2
    along = math.cos(body.travel - body.poses_at(np.array([body.station])).item(Pose.yaw)) > 0
    poses = body.poses_at(body.station + (driven if along else -driven))
    poses[..., XY] += (body.x, body.y) - poses[0, 0, XY]
    poses[..., Pose.yaw] += body.yaw - poses[0, 0, Pose.yaw]
    return boxes_at(poses, vehicle.length, vehicle.width)


def _are_on_different_levels(first: Body, second: Body, *distances: float) -> bool:
    """For as far as each may drive."""
    heights = []
    for body, distance in zip((first, second), distances, strict=True):
        if body.line.heights is None:
            return False
        heights.append(np.interp(body.station + np.linspace(0, distance, 20), body.line.stations, body.line.heights))
    headroom = max(body.participant.parameters.true_headroom for body in (first, second))
    return bool(np.abs(heights[0][:, None] - heights[1]).min() > headroom)


def obstacle_to_appearing(newcomer: Body, others: Iterable[Body], network: Network, now: float) -> str:
    """Empty if it may appear."""
    own = newcomer.participant.parameters
    for other in others:
        theirs, distance = other.participant.parameters, math.hypot(other.x - newcomer.x, other.y - newcomer.y)
        both_talk = newcomer.participant.cooperative and other.participant.cooperative
        if both_talk and distance < max(own.range, theirs.range):
            cut_short = network.fails_within(now, network.contact_time)
            if network.is_down(now) or (cut_short and not (speed_limit(own).by_sight and speed_limit(theirs).by_sight)):
                return f"the radio was down, so it could not have been heard by {other.participant.id!r}"
        delay = network.contact_time + max(own.reaction_time, theirs.reaction_time)
        # One that appears at rest listens before it moves.
        together = other.participant.start_time == now
        speeds_up = newcomer.speed > own.standstill, other.speed > theirs.standstill or not together
        own_top, their_top = max(newcomer.speed, own.cruise_speed), max(other.speed, theirs.cruise_speed)
        longest = delay + max(own_top / own.assured_braking, their_top / theirs.assured_braking)
        if distance > (own_top + their_top) * longest + own.length + theirs.length + 2:
            continue
        if _are_on_different_levels(newcomer, other, own_top * longest, their_top * longest):
            continue
        scale = min(own.scale, theirs.scale, 1.0)
        times, delays = np.linspace(0, longest, 40), np.array([0.0, delay])
        clearance = gaps(
            _stopping(newcomer, delays, times, speeds_up[0])[:, None], _stopping(other, delays, times, speeds_up[1])
        )
        needed = own.tracking_error + theirs.tracking_error + SPARE * scale
        if (together and newcomer.participant.start_time == now) or other.participant.parked:
            # Bodies that were placed closer than the margins may start so, if nothing brings them closer still.
            needed = min(needed, max(clearance[0, 0, 0] - 1e-3 * scale, 0.01 * scale))
        if clearance.min() < needed:
            name = other.participant.id
            if clearance[0, 0, 0] < needed:
                return f"{name!r} stands where it would appear"
            return (
                f"at {newcomer.speed:g} m/s it could not have stopped for {name!r}"
                if newcomer.speed
                else f"{name!r} could not have stopped for it"
            )
    return ""
