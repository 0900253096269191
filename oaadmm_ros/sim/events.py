"""What a scenario makes happen to a vehicle under way."""

from dataclasses import dataclass

from oaadmm_ros.config.settings import setting
from oaadmm_ros.errors import InputError
from oaadmm_ros.road.line import Line
from oaadmm_ros.road.route import Route

POWER_OFF, POWER_ON, LEAVE, STOP, GO = ACTIONS = ("power_off", "power_on", "leave", "stop", "go")


@dataclass(frozen=True, kw_only=True, eq=False)
class Event:
    time: float = setting(0.0, "When it happens, or as soon after as the vehicle has appeared", "s", 0, 86_400)
    action: str = setting("", "What happens, unless it is a new `route`", choices=ACTIONS)
    route: Route | None = None
    legs: tuple[Line, ...] = ()


def check_sequence(name: str, events: list[tuple[str, Event]]) -> None:
    """`events` are one vehicle's, in the order of their times, each with its place in the file."""
    powered = True
    for (where, event), (_, before) in zip(events, [("", Event()), *events], strict=False):
        if before.action == LEAVE:
            raise InputError(f"{where}time: {name!r} has left by then, at {before.time:g} s")
        if event.action == (POWER_ON if powered else POWER_OFF):
            raise InputError(f"{where}action: the power of {name!r} is already {'on' if powered else 'off'} by then")
        powered ^= event.action in (POWER_ON, POWER_OFF)
