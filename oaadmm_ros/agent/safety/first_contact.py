"""What holds between vehicles that have not agreed on anything yet."""

import math

from oaadmm_ros.agent.comms.neighbours import Neighbour
from oaadmm_ros.agent.values import SpeedLimit
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import PERIOD
from oaadmm_ros.road.zones import ConflictZone

SWERVE_SHARE = 0.05  # of a range, which is left between two that stop for each other so that they can steer out


def _speed_to_stop_within_half(distance: float, noticing_time: float, vehicle: Parameters) -> float:
    """The stranger has the other half."""
    room = max((1 - SWERVE_SHARE) * distance / 2 - vehicle.radius - vehicle.tracking_error, 0.0)
    delay, braking = noticing_time + vehicle.reaction_time, vehicle.assured_braking
    return braking * (math.sqrt(delay * delay + 2 * room / braking) - delay)


def speed_limit(vehicle: Parameters, perceiving: bool = True) -> SpeedLimit:
    """A stranger has to be heard in time, and in an outage either heard or seen."""
    heard = _speed_to_stop_within_half(vehicle.range, vehicle.contact_time, vehicle)
    heard_late = _speed_to_stop_within_half(vehicle.range, vehicle.contact_time + vehicle.max_outage, vehicle)
    seen = _speed_to_stop_within_half(
        vehicle.perception_range * (perceiving and not vehicle.occlusion), PERIOD, vehicle
    )
    speed = min(heard, max(heard_late, seen))
    outages = f", with outages of {vehicle.max_outage:g} s," * (speed < heard)
    limited = f"limits the speed to {speed * vehicle.unit:.{1 if speed * vehicle.unit > 0.95 else 2}f} m/s"
    warning = f"a range of {vehicle.range * vehicle.unit:g} m{outages} {limited}, to meet strangers safely"
    by_sight = seen > 0 and seen >= min(vehicle.cruise_speed, speed)
    return SpeedLimit(speed, by_sight, warning * (speed < vehicle.cruise_speed))


def speed_limits(vehicle: Parameters) -> dict[bool, SpeedLimit]:
    """By whether perception is alive."""
    return {perceiving: speed_limit(vehicle, perceiving) for perceiving in (False, True)}


def is_behind_in_lane(neighbour: Neighbour, zone: ConflictZone, station: float, vehicle: Parameters) -> bool:
    """It was behind in its last message, and cannot have come out in front since, however old that is."""
    m = neighbour.message
    furthest = m.station + m.top_speed * (max(vehicle.contact_time, neighbour.latency) + neighbour.silence)
    return zone.same_way and m.station <= zone.leading.hold(station) and station > zone.following.hold(furthest)


def room_to_drive_on(neighbour: Neighbour, x: float, y: float, vehicle: Parameters) -> float:
    """How far the vehicle can go from (x, y), any way it likes, and stay clear of wherever the neighbour can stop."""
    m, path = neighbour.message, neighbour.path
    unaware = (vehicle.contact_time + vehicle.max_outage) * (neighbour.link.heard_path == 0)
    its_reach = m.top_speed * (vehicle.contact_time + neighbour.silence + unaware) + m.stopping_distance
    bodies = vehicle.radius + vehicle.tracking_error + math.hypot(path.length, path.width) / 2 + path.margin
    return math.hypot(m.x - x, m.y - y) - its_reach - bodies
