"""Every parameter of a vehicle. They are the keys of a vehicle in a scenario and the parameters of its node."""

import math
from copy import copy
from dataclasses import dataclass, fields
from functools import cached_property

from oaadmm_ros.config.settings import check_settings, setting, settings_of
from oaadmm_ros.config.timing import STANDSTILL
from oaadmm_ros.errors import InputError
from oaadmm_ros.road.bicycle import Bicycle
from oaadmm_ros.road.differential import TIGHTEST, Differential

GRID_METHODS = ("ampip", "tdcr")
METHODS = ("oaadmm", "admm", *GRID_METHODS)
GRIDS = (1, 4, 8)
NO_DRIVE, TWIST, TWIST_STAMPED, ACKERMANN = DRIVES = ("none", "twist", "twist_stamped", "ackermann")
DIFFERENTIAL = "differential"
KINEMATICS = ACKERMANN, DIFFERENTIAL
MAX_RANGE = 600.0  # m
SCALES = tuple(2.0**power for power in range(-6, 2))
# The most that an ordinary vehicle has of each, in m and m/s.
FASTEST_ORDINARY, ORDINARY_STOP = 24.0, 100.0
ORDINARY = {"width": 2.3, "length": 13.0, "corridor": 20.0, "tracking_error": 2.0, "top_speed": FASTEST_ORDINARY}
ROBOT_GOAL_RADIUS, CAR_GOAL_RADIUS = 0.1, 0.25  # m
SHRINKING = ("clearance", "headroom")  # their defaults are a car's, and shrink with a smaller vehicle


@dataclass(frozen=True, kw_only=True)
class Parameters:
    speed: float = setting(4.0, "Wanted speed; 0 is a parked vehicle", "m/s", 0, 40)
    max_speed: float = setting(0.0, "Speed that is never exceeded; 0 means `speed`", "m/s", 0, 40)
    max_reverse_speed: float = setting(0.0, "Speed in reverse; 0 means that it never reverses", "m/s", 0, 5)
    kinematics: str = setting(ACKERMANN, "A car, or a robot that can turn on the spot", choices=KINEMATICS)
    length: float = setting(
        3.705, "Length of the body, whose centre lies midway between the axles, or on the one", "m", 0.05, 25
    )
    width: float = setting(1.789, "Width of the body", "m", 0.02, 5)
    wheelbase: float = setting(2.5, "Distance between the axles", "m", 0.02, 15)
    headroom: float = setting(4.0, "Difference in height beyond which it cannot touch another body", "m", 0.01, 100)
    corridor: float = setting(0.65, "How far the centre may leave the route", "m", 0, 20)
    weight: float = setting(1.0, "The paper's w; also weighs this vehicle's delay in the passing order", "", 0.01, 100)
    max_acceleration: float = setting(2.25, "Strongest acceleration", "m/s²", 0.005, 10)
    max_braking: float = setting(4.0, "Strongest braking", "m/s²", 0.01, 12)
    max_jerk: float = setting(3.5, "Fastest change of acceleration, but for the safety filter", "m/s³", 0.002, 100)
    comfort: float = setting(1.0, "Weight of acceleration and jerk against time", "", 0.01, 100)
    max_lateral_acceleration: float = setting(4.0, "Limit that sets the speed in curves", "m/s²", 0.005, 12)
    max_steering_angle: float = setting(0.7, "Largest wheel angle", "rad", 0.05, 1.2)
    max_steering_rate: float = setting(1.0, "Fastest change of the wheel angle", "rad/s", 0.05, 10)
    max_yaw_rate: float = setting(1.5, "Fastest turn of a `differential` robot", "rad/s", 0.1, 10)
    keep_speed_limits: bool = setting(False, "Keep to the map's speed limits, or to a route file's column `speed`")
    stop_at_goal: bool = setting(True, "Stop at the route's end; scenarios drive through it and leave")
    xy_goal_tolerance: float = setting(
        0.0, "From a goal pose; 0 means 0.1 for a robot and 0.25 for a car, or `tracking_error` if more", "m", 0, 10
    )
    yaw_goal_tolerance: float = setting(0.1, "From a goal pose's yaw", "rad", 0.02, 3.2)
    drive: str = setting(NO_DRIVE, "What the base takes from `drive`; none: it obeys `command` itself", choices=DRIVES)

    tracking_error: float = setting(0.1, "Bound on how far any point of the body strays from its path", "m", 0.0002, 2)
    braking_error: float = setting(0.05, "Bound on how far full braking differs from `max_braking`", "m/s²", 0, 6)
    actuator_delay: float = setting(0.0, "Bound on the time from a command to its effect", "s", 0, 2)
    odometry_delay: float = setting(0.0, "Age of odometry on arrival, unless its stamp shows more", "s", 0, 1)
    command_timeout: float = setting(0.1, "The drive brakes when its newest command is this old", "s", 0.05, 1)
    range: float = setting(150.0, "Distance within which vehicles become neighbours", "m", 0.2, MAX_RANGE)
    contact_time: float = setting(0.5, "Bound on a message there and back, losses included, outages not", "s", 0.05, 10)
    max_outage: float = setting(0.0, "Bound on how long the radio fails altogether", "s", 0, 60)
    perception_range: float = setting(0.0, "Distance within which `objects` lists every body", "m", 0, 1000)
    occlusion: bool = setting(
        False, "`objects` lacks what is hidden behind bodies and walls, so allow for people there"
    )
    max_dropout: float = setting(0.7, "Bound on how long `objects` misses a body that is in sight", "s", 0, 10)
    object_memory: float = setting(4.0, "How long a body is remembered while its place is hidden", "s", 0, 600)
    person_speed: float = setting(
        1.6, "Bound on a person's speed in any direction, unless seen to be faster; 0: no guarantee", "m/s", 0, 10
    )
    dead_after: float = setting(
        0.0, "Silence after which a neighbour is left to perception; 0 means never", "s", 0, 86_400
    )
    listen_time: float = setting(0.5, "Wait at rest for neighbours on starting; 0 takes over at any speed", "s", 0, 60)

    method: str = setting("oaadmm", "How conflicts are settled", choices=METHODS)
    grid: int = setting(8, "Cells along each side of the grid of `ampip` and `tdcr`", choices=GRIDS)
    grid_x: float = setting(0.0, "Centre of that grid", "m", -1e8, 1e8)
    grid_y: float = setting(0.0, "Centre of that grid", "m", -1e8, 1e8)
    pure: bool = setting(False, "The paper's algorithm alone, without passing order or safety check")
    iterations: int = setting(1, "ADMM rounds in each planning period", "", 1, 10)
    clearance: float = setting(
        1.3, "Gap that ADMM works towards, 2.5 times that at crossings; not for `pure`", "m", 0, 5
    )
    rho_scale: float = setting(5.0, "Factor on every ρ; the constant ρ of `admm`", "", 0.01, 1000)
    phi: str = setting("", "An adaptation function of your own, as `module:function`")
    phi_distance: float = setting(1.25, "D of φ, in units of the two half widths added", "", 0, 10)
    phi_exponent: float = setting(1.75, "a of φ", "", 0, 5)
    phi_min: float = setting(0.01, "Lower bound of φ", "", 0.001, 100)
    phi_max: float = setting(2.0, "Upper bound of φ", "", 0.001, 100)
    eta: float = setting(0.5, "η, the memory of the similarity function μ", "", 0, 1)

    unit = 1.0  # m that a length of 1 stands for in these numbers

    def __post_init__(self) -> None:
        check_settings(self)
        if self.is_differential:
            self._imagine_a_front_wheel()
        if self.pure and self.method in GRID_METHODS:
            raise InputError(f"pure: applies to oaadmm and admm, not to {self.method}")
        if self.phi_min > self.phi_max:
            raise InputError(f"phi_min: {self.phi_min:g} exceeds phi_max, {self.phi_max:g}")
        if 0 < self.dead_after <= self.max_outage + self.contact_time:
            raise InputError(f"dead_after: {self.dead_after:g} does not exceed max_outage and contact_time together")
        if self.braking_error > self.max_braking / 2:
            raise InputError(f"braking_error: {self.braking_error:g} exceeds half of max_braking")

    def _imagine_a_front_wheel(self) -> None:
        """See road/differential.py. A file's shared values may be meant for its cars, so they are no error."""
        if self.drive == ACKERMANN:
            raise InputError("drive: a differential robot takes twist or twist_stamped, not ackermann")
        drive = self.drive if self.has_drive else TWIST
        vars(self).update(drive=drive, wheelbase=math.hypot(self.length, self.width) / 2, max_steering_angle=TIGHTEST)

    @cached_property
    def is_differential(self) -> bool:
        return self.kinematics == DIFFERENTIAL

    @cached_property
    def guarded(self) -> bool:
        """Whether the method keeps the invariant of docs/safety.md."""
        return not (self.pure or self.method in GRID_METHODS)

    @property
    def has_drive(self) -> bool:
        return self.drive != NO_DRIVE

    @property
    def steers_at_rest(self) -> bool:
        """A twist without a speed has no wheel angle, and a car's base centres its wheels."""
        return self.is_differential or self.drive not in (TWIST, TWIST_STAMPED)

    @cached_property
    def scale(self) -> float:
        """The unit of length in which this is an ordinary vehicle. See runtime/units.py."""
        if self.unit != 1 or self.method in GRID_METHODS:
            return 1.0
        if self.top_speed > FASTEST_ORDINARY:
            return SCALES[-1]
        shares = [getattr(self, name) / most for name, most in ORDINARY.items()]
        largest = min(max(*shares, self.stopping_distance(self.top_speed) / ORDINARY_STOP), 1)
        return next(scale for scale in SCALES if scale >= largest)

    @cached_property
    def true_headroom(self) -> float:
        return self.in_unit(self.scale).headroom * self.scale

    def in_unit(self, unit: float) -> "Parameters":
        """A copy for an agent that plans in this unit of length."""
        if self.unit != 1 or unit == 1:
            return copy(self)
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        for name, s in settings_of(Parameters).items():
            if s.unit.startswith("m") and not (name in SHRINKING and values[name] == s.default and unit < 1):
                values[name] /= unit
        converted = object.__new__(Parameters)  # the limits are in metres, so they do not apply
        vars(converted).update(values, unit=unit, _in_metres=self)
        return converted

    @property
    def in_metres(self) -> "Parameters":
        return vars(self).get("_in_metres", self)

    def place(self, x: float, y: float) -> str:
        """For a message to the user."""
        digits = 1 if self.unit * self.scale > 0.3 else 2
        return f"({x * self.unit:.{digits}f}, {y * self.unit:.{digits}f})"

    @cached_property
    def standstill(self) -> float:
        return STANDSTILL * self.scale

    @cached_property
    def top_speed(self) -> float:
        return self.max_speed or self.speed

    @cached_property
    def cruise_speed(self) -> float:
        return min(self.speed, self.top_speed)

    @cached_property
    def radius(self) -> float:
        """Of the circle round the body."""
        return math.hypot(self.length, self.width) / 2

    @cached_property
    def goal_radius(self) -> float:
        usual = ROBOT_GOAL_RADIUS / self.unit if self.is_differential else CAR_GOAL_RADIUS * self.scale
        return self.xy_goal_tolerance or max(usual, self.tracking_error)

    @cached_property
    def assured_braking(self) -> float:
        return self.max_braking - self.braking_error

    @cached_property
    def hardest_braking(self) -> float:
        return self.max_braking + self.braking_error

    @cached_property
    def gentle_braking(self) -> float:
        return 0.7 * self.assured_braking

    @cached_property
    def reaction_time(self) -> float:
        """The longest that full braking can take to begin, from the instant that the odometry shows."""
        return self.odometry_delay + self.command_timeout + self.actuator_delay

    @cached_property
    def model(self) -> Bicycle:
        return (Differential if self.is_differential else Bicycle)(self.wheelbase)

    def stopping_distance(self, speed: float) -> float:
        return speed * self.reaction_time + speed * speed / (2 * self.assured_braking)
