"""A planner that starts may have been restarted, and then does not know what its vehicle has promised."""

from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import STANDSTILL

PATIENCE = 0.25  # s beyond the reaction time in which the drive has to show that it is braking
LEAST_BRAKING = 0.25  # share of the assured braking that shows it


def listening_time(vehicle: Parameters, speed: float, admitted: bool) -> float:
    """How long to stand, so that every neighbour has been heard, and the wheels have turned from wherever they were.

    A simulator admits a vehicle only when it can go on at its speed for that long, and when no outage is in the way.
    """
    if admitted:
        return vehicle.listen_time * (speed <= STANDSTILL)
    lock_to_lock = 2 * vehicle.max_steering_angle / vehicle.max_steering_rate + vehicle.actuator_delay
    has_to_wait = vehicle.listen_time > 0 and not vehicle.is_differential
    return max(vehicle.listen_time + vehicle.max_outage, lock_to_lock * has_to_wait)


class Handover:
    """Only the drive still has the path that was promised, so it is left to finish its stop along that."""

    def __init__(self, vehicle: Parameters) -> None:
        self._vehicle = vehicle
        self._first: tuple[float, float] | None = None  # the time and the speed

    def allows(self, now: float, speed: float) -> bool:
        """Whether the planner may take over: at rest, or because the drive is not stopping by itself."""
        vehicle = self._vehicle
        if speed <= STANDSTILL or vehicle.listen_time == 0:
            return True
        since, first_speed = self._first = self._first or (now, speed)
        braked = now - since - vehicle.reaction_time
        return braked > PATIENCE and speed > first_speed - LEAST_BRAKING * vehicle.assured_braking * braked
