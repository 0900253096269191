"""The vehicle's own plan, and the x-update that improves it."""

import numpy as np

from oaadmm_ros.agent.course import FRAME_COLUMNS, Course
from oaadmm_ros.agent.messages import State
from oaadmm_ros.agent.pace import Pace
from oaadmm_ros.agent.resampling import extrapolating, holding
from oaadmm_ros.mpc import layout as c
from oaadmm_ros.mpc.solver import Solver
from oaadmm_ros.parameters import Parameters
from oaadmm_ros.timing import STAGE, STAGES

COMMITTED_GAIN, FREE_GAIN = 12.0, 0.6  # on leaving the path, before and after the fork


class Trajectory:
    def __init__(self, vehicle: Parameters) -> None:
        self.solver = Solver(vehicle)
        self.plan = self.solver.plan
        self.stations = np.zeros(STAGES + 1)
        self.offsets = np.zeros(STAGES + 1)  # from the path, left positive
        self.usable = False
        # The paper's cost asks only for a speed; with a passing order there is also a time to keep.
        gains = (0.0, 1.5, 1.0) if vehicle.pure else (8.0, 2.0, 3.0)
        self.solver.parameters[:, [c.ALONG_GAIN, c.SPEED_GAIN, c.ACCELERATION_GAIN]] = gains
        self._pure = vehicle.pure

    def restart(self, course: Course, pace: Pace) -> None:
        """A first guess: along the path, at the pace."""
        self.stations = pace.stations[: STAGES + 1].copy()
        self.plan[:] = 0
        self.plan[:, :3] = course.frames(self.stations)[:, :3]
        self.plan[:, c.SPEED] = pace.speeds[: STAGES + 1]
        self.plan[:, c.STEERING] = np.interp(self.stations, course.path.stations, course.steering)

    def advance(self, elapsed: float) -> None:
        shift = extrapolating(elapsed)
        self.plan[:, :3] = shift @ self.plan[:, :3]
        self.plan[:, 3:] = holding(elapsed) @ self.plan[:, 3:]
        self.stations = shift @ self.stations

    def start_from(self, state: State, station: float, steering: float) -> None:
        yaw = state.yaw + np.pi * 2 * round((self.plan[0, c.YAW] - state.yaw) / (2 * np.pi))
        self.plan[0, : c.STATES] = state.x, state.y, yaw, state.speed, steering
        self.stations[0] = station

    def x_update(self, course: Course, pace: Pace, fork: float, pull: tuple[np.ndarray, np.ndarray] | None) -> None:
        """x+ = argmin J(x) + weight/2 |position - target|^2 over the bicycle's feasible plans: one SQP-RTI step.

        `pull` is (target (stages, 2), weight (stages,)): every consensus term of the Lagrangian, folded into one.
        """
        p, plan, stations = self.solver.parameters, self.plan, self.stations
        p[:, :FRAME_COLUMNS] = course.frames(stations)
        p[:, c.PATH_STEERING_RATE] *= plan[:, c.SPEED]
        speeds = pace.speeds[: STAGES + 2]
        p[:, c.WANTED_SPEED] = speeds[:-1]
        if self._pure:
            p[:, c.ACROSS_GAIN] = 1.5
        else:
            p[:, c.WANTED_AHEAD] = pace.stations[: STAGES + 1] - stations
            p[:, c.WANTED_ACCELERATION] = (speeds[1:] - speeds[:-1]) / STAGE
            p[:, c.ACROSS_GAIN] = np.where(stations < fork, COMMITTED_GAIN, FREE_GAIN)
        if pull is None:
            p[:, c.TARGET_X : c.TARGET_Y + 1], p[:, c.TARGET_GAIN] = plan[:, :2], 0.0
        else:
            p[:, c.TARGET_X : c.TARGET_Y + 1], p[:, c.TARGET_GAIN] = pull[0], np.sqrt(pull[1])

        self.usable = self.solver.solve()
        if self.usable:
            dx, dy, cos, sin = plan[:, c.X] - p[:, c.PATH_X], plan[:, c.Y] - p[:, c.PATH_Y], p[:, c.TANGENT_X], p[:, c.TANGENT_Y]
            self.stations, self.offsets = stations + cos * dx + sin * dy, cos * dy - sin * dx
        else:
            self.restart(course, pace)
