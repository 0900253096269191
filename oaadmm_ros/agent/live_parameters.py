"""The parameters that may change while the vehicle drives."""

import math

from oaadmm_ros.config.parameters import FASTEST_ORDINARY, Parameters
from oaadmm_ros.errors import InputError

CHANGEABLE = ("speed", "weight")


class LiveParameters:
    """Changes the agent's own copy of the parameters in place, since every layer holds that."""

    def __init__(self, vehicle: Parameters) -> None:
        self._vehicle = self._asked = vehicle
        self._known_speed, self._known_at = vehicle.top_speed, math.inf  # to the neighbours; when a higher one will be
        self._news = self.standing = False

    def ask(self, asked: Parameters) -> None:
        """`asked` is in metres."""
        unit = self._vehicle.unit
        if asked.top_speed > max(FASTEST_ORDINARY, self._vehicle.top_speed) * unit:
            raise InputError(f"speed: over {FASTEST_ORDINARY * unit:g} m/s, it needs a `max_speed` from the start")
        self._asked, self._news = asked.in_unit(unit), True

    def update(self, now: float) -> bool:
        """Returns whether the parameters have changed."""
        if not (self._news or now >= self._known_at):
            return False
        vehicle, asked = self._vehicle, self._asked
        # Strangers judge by the top speed how far the vehicle may have come. So it never falls, and is told before use.
        if asked.top_speed > vehicle.top_speed:
            self._known_at = now + vehicle.contact_time + vehicle.max_outage
        elif now >= self._known_at:
            self._known_speed, self._known_at = vehicle.top_speed, math.inf
        # One that is told to stand keeps its speed, with which to leave a crossing first.
        self._news, self.standing = False, asked.cruise_speed == 0 and vehicle.cruise_speed > 0
        vars(vehicle).update(
            speed=asked.speed,
            weight=asked.weight,
            top_speed=max(vehicle.top_speed, asked.top_speed),
            cruise_speed=min(asked.cruise_speed or vehicle.cruise_speed, self._known_speed),
        )
        return True
