"""How much more than its hold a follower leaves to a leader that may stop for good, or come back."""

import math

from oaadmm_ros.agent.comms.neighbours import Neighbour
from oaadmm_ros.agent.motion import Motion
from oaadmm_ros.agent.planning.constraints import (
    STANDING_GAP,
    YieldConstraint,
    obstruction_by,
    room_to_pass,
    steering_room,
    stop_gently,
)
from oaadmm_ros.agent.planning.reference_path import OVERRUN, ReferencePath
from oaadmm_ros.agent.safety.right_of_way import RightOfWay
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import STANDSTILL

COMING_BACK = 5.0  # of its lengths, at most, that are left to a leader which is going to come back


def set_gap(
    constraint: YieldConstraint, right: RightOfWay, reference: ReferencePath, motion: Motion, vehicle: Parameters
) -> None:
    """There has to be room to steer round the leader, and for it to steer out once it has backed up."""
    assert constraint.neighbour is not None
    leader, zone, stop_line = constraint.neighbour, right.zone, reference.stop_line
    m, standing, leg = leader.message, leader.message.speed < STANDSTILL, reference.line.leg
    if (standing or m.reversing) and stop_line < zone.following.hold(m.station):
        constraint.gap = 0.0
    elif m.reversing:
        constraint.gap = 2 * steering_room(vehicle)
    elif room := room_to_pass(leg.room_to_pass if m.goal < math.inf else leg.room, leader.path.width, vehicle):
        pulls_out = abs(reference.lefts.take(zone.own_cells[1], mode="clip")) > vehicle.width / 2
        parks_in_the_way = zone.following.hold(m.goal) < stop_line
        if (zone.in_one_lane and not pulls_out) or parks_in_the_way or (standing and right.peer_cannot_yield):
            constraint.keep_room(room, motion)


def room_to_come_back(leader: Neighbour, right: RightOfWay, reference: ReferencePath) -> list[YieldConstraint]:
    """It turns at the end of its path, or it will stand on this vehicle's goal and may have to reverse from there."""
    m, boundary, room = leader.message, right.zone.following, COMING_BACK * leader.path.length
    if m.reversing or not (m.turns_back or right.zone.same_way):
        return []
    if m.turns_back:
        # One that crosses may turn towards this vehicle, and then shows its length and not its side.
        turning = leader.path.length * (not right.zone.same_way)
        hold = boundary.hold(leader.path.end - OVERRUN) - min(m.turns_back, room) - turning
    elif reference.final and 0 < reference.stop_line - boundary.hold(m.goal) < 2 * leader.path.length:
        hold = boundary.hold(m.goal) - room
    else:
        return []
    if hold == math.inf:
        return []
    constraint = stop_gently(reference.path, hold - STANDING_GAP)
    constraint.name, constraint.lasting, constraint.obstruction = m.vehicle_id, False, obstruction_by(leader)
    return [constraint]
