"""Whether a vehicle may appear now. This is the first-contact assumption of docs/safety.md, enforced."""

import math
from collections.abc import Iterable

import numpy as np

from oaadmm_ros.road.shapes import boxes_at, gaps
from oaadmm_ros.sim.plant import Body
from oaadmm_ros.sim.radio import Network

SPARE = 0.1  # m beyond the two margins


def _stopping(body: Body, delays: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Its boxes (delays, times, 5) if it drives on for each delay and then brakes."""
    vehicle, speed = body.participant.parameters, body.speed
    braked = np.clip(times - delays[:, None], 0, speed / vehicle.assured_braking)
    driven = speed * (np.minimum(times, delays[:, None]) + braked) - vehicle.assured_braking * braked**2 / 2
    poses = body.poses_at(body.station + driven)
    poses[..., :2] += (body.x, body.y) - poses[0, 0, :2]
    return boxes_at(poses, vehicle.length, vehicle.width)


def can_appear(newcomer: Body, others: Iterable[Body], network: Network, now: float) -> bool:
    own = newcomer.participant.parameters
    for other in others:
        theirs, distance = other.participant.parameters, math.hypot(other.x - newcomer.x, other.y - newcomer.y)
        both_talk = newcomer.participant.cooperative and other.participant.cooperative
        if both_talk and network.is_down(now) and distance < max(own.range, theirs.range):
            return False
        delay = network.contact_time + max(own.reaction_time, theirs.reaction_time)
        longest = delay + max(newcomer.speed / own.assured_braking, other.speed / theirs.assured_braking)
        if distance > (newcomer.speed + other.speed) * longest + own.length + theirs.length + 2:
            continue
        times, delays = np.linspace(0, longest, 40), np.array([0.0, delay])
        clearance = gaps(_stopping(newcomer, delays, times)[:, None], _stopping(other, delays, times))
        needed = own.tracking_error + theirs.tracking_error + SPARE
        if newcomer.participant.start_time == other.participant.start_time == now or other.participant.parked:
            # Bodies that were placed closer than the margins may start so, if nothing brings them closer still.
            needed = min(needed, max(clearance[0, 0, 0] - 1e-3, 0.01))
        if clearance.min() < needed:
            return False
    return True
