"""A vehicle's plan as the solver holds it, and as the stations and poses that everything else reads."""

import math

import numpy as np

from oaadmm_ros.agent.planning.path_manager import PathManager
from oaadmm_ros.agent.planning.reference_path import ReferencePath
from oaadmm_ros.agent.values import Situation
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import KNOT_STAGES, KNOT_TIMES, KNOTS, STAGE, STAGES
from oaadmm_ros.native.layouts import PLAN_POINTS, XY, CostTask, Course, Frame, Limits, Outlook, Pose, PoseTask
from oaadmm_ros.native.loader import kernel, tied_loop
from oaadmm_ros.native.mpc import layout

STALE_PLAN = 0.5  # s after which the last plan is no longer a good guess
SLACK = 0.015  # s kept in hand over the safety filter
# s, beside the delays in sensing and acting, for what was not forecast. With less, a platoon amplifies a disturbance.
RESERVE = 0.07
EASING = 0.7  # share of `max_jerk` with which the brakes must be able to come off before the vehicle stands
ASTRAY = 0.8  # rad off the path; towards a right angle, the linearised model no longer shows the way back
_SIDEWAYS = [layout.OFFSET, layout.YAW_ERROR, layout.STEERING_ERROR, layout.STEERING_ERROR_RATE]
_WITH_POSES = KNOT_STAGES[KNOT_STAGES <= STAGES]


class Trajectory:
    def __init__(self, cost: np.ndarray, vehicle: Parameters) -> None:
        """`cost` is a CostTask, whose course, segments and floors are kept up to date."""
        course = cost[CostTask.course]
        self._vehicle, self._course, self.limits = vehicle, course, course[Course.limits]
        self.knots, self.start = course[Course.plan].reshape(KNOTS, layout.COLUMNS), 0.0
        for part, value in {
            Limits.acceleration: vehicle.max_acceleration,
            Limits.jerk: vehicle.max_jerk,
            Limits.gentle_braking: vehicle.gentle_braking,
            Limits.braking: vehicle.assured_braking,
            Limits.command_time: vehicle.command_timeout,
        }.items():
            self.limits[part] = value
        task, self.floors = np.zeros(PoseTask.size), cost[CostTask.floors]
        self.outlook = task[PoseTask.outlook]
        self._find_for_knots = tied_loop("segments_at", cost[CostTask.segments], course[Course.plan][layout.STATION :])
        self._find_for_stages = tied_loop("segments_at", task[PoseTask.segments], self.outlook[Outlook.stations])
        self.poses = np.zeros((PLAN_POINTS, Pose.size))
        self._look_out = kernel("outlook").tied(course, self.outlook)
        self._find_floors = kernel("floors").tied(course, self.floors)
        self._place = kernel("plan_points").tied(task, self.poses)
        self._shift = tied_loop("shift_plan", self.knots, self.poses)
        self._reference: ReferencePath | None = None
        self._forgotten, self._index = True, 0

    def forget(self) -> None:
        self._forgotten = True

    def advance(self, paths: PathManager, situation: Situation, acceleration: float) -> None:
        """Makes the last plan a guess for this period, which starts at the predicted state and this acceleration."""
        vehicle, knots, reference, prediction = self._vehicle, self.knots, paths.reference, situation.prediction
        (station, offset, yaw_error), speed = paths.place_of(prediction.state, situation.state), prediction.state.speed
        fresh, self._forgotten = self._forgotten or situation.elapsed > STALE_PLAN, False
        if fresh:
            knots[:] = 0
            knots[:, layout.STATION], knots[:, layout.SPEED] = speed * KNOT_TIMES, speed
        else:
            self._shift(layout.COLUMNS, situation.elapsed)
        self.start = self._course[Course.start] = station
        self._index = reference.path.index(station)
        if not fresh and reference is not self._reference:
            self._measure_against(reference)
        self._reference, steering_error = reference, prediction.wheel_angle - reference.wheel_angle(station)
        least = -min(math.sqrt(2 * EASING * vehicle.max_jerk * speed), speed / STAGE, vehicle.assured_braking)
        knots[0, : layout.STATES] = 0.0, offset, yaw_error, speed, steering_error, max(acceleration, least)
        delay = vehicle.actuator_delay + situation.age
        self.limits[Limits.reaction] = vehicle.command_timeout + delay + SLACK
        # Pedals that answer later than the plan assumes show only once the speed has changed.
        self.limits[Limits.reserve] = RESERVE + delay + prediction.pedals_later
        self._find_floors()
        if fresh:
            self.take(knots)
        else:
            self._look_out()

    @property
    def is_astray(self) -> bool:
        return max(map(abs, self.knots[1:, layout.YAW_ERROR].tolist())) > ASTRAY

    def straighten(self) -> None:
        """Puts the guess back on the path, and keeps its timing."""
        self.knots[1:, _SIDEWAYS] = 0
        self.take(self.knots)

    def look_up_path(self) -> None:
        """Where the guess lies on it."""
        assert self._reference is not None
        self._find_for_knots(layout.COLUMNS, KNOTS, self.start, *self._reference.segment_table, self._index)

    def take(self, knots: np.ndarray) -> None:
        """A solution, for the path of the last `advance`."""
        assert self._reference is not None
        self.knots[:] = knots
        self._look_out()
        self._find_for_stages(1, PLAN_POINTS, 0.0, *self._reference.segment_table, self._index)
        self._place()

    def _measure_against(self, reference: ReferencePath) -> None:
        """The poses stay where they were planned, although the path has moved."""
        frames = reference.frames(self.start + self.knots[: len(_WITH_POSES), layout.STATION])
        x, y = (self.poses[_WITH_POSES, XY] - frames[:, XY]).T
        self.knots[1:, _SIDEWAYS] = 0
        self.knots[: len(frames), layout.OFFSET] = frames[:, Frame.tangent_x] * y - frames[:, Frame.tangent_y] * x
