"""The vehicle's own plan, and the x-update that improves it."""

import numpy as np

from oaadmm_ros.agent.copies import Copies
from oaadmm_ros.agent.course import FRAME_COLUMNS, Course
from oaadmm_ros.agent.messages import State
from oaadmm_ros.agent.pace import Pace
from oaadmm_ros.agent.resampling import extrapolating, holding
from oaadmm_ros.mpc import layout as c
from oaadmm_ros.mpc.solver import Solver
from oaadmm_ros.parameters import Parameters
from oaadmm_ros.timing import STAGE, STAGES

COMMITTED_GAIN, FREE_GAIN = 20.0, 0.25  # on leaving the path, before and after the fork
RELEASE = 2.5  # m past the fork at which the plan is free
PACE_JUMP = 1.5  # m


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
        self._pure, self._max_lateral = vehicle.pure, vehicle.max_lateral_acceleration
        # Views of pairs of columns as complex numbers: one division gives the error along and across the path.
        columns = (self.plan, c.X), (self.solver.parameters, c.PATH_X), (self.solver.parameters, c.TANGENT_X)
        self._positions, self._path_points, self._tangents = (a[:, i : i + 2].view(complex)[:, 0] for a, i in columns)

    def restart(self, course: Course, pace: Pace) -> None:
        """A first guess: along the path, at the pace."""
        self.stations = pace.stations[: STAGES + 1].copy()
        self.plan[:] = 0
        frames = course.frames(self.stations)
        self.plan[:, :3], self.plan[:, c.STEERING] = frames[:, :3], frames[:, c.PATH_STEERING_RATE]
        self.plan[:, c.SPEED] = pace.speeds[: STAGES + 1]

    def advance(self, elapsed: float, course: Course, pace: Pace) -> None:
        """Moves the plan on in time, as the next guess. One Newton step cannot bridge a jump of the pace."""
        if elapsed < 0.5 and self.usable:
            shift = extrapolating(elapsed)
            self.stations = shift @ self.stations
            if self._pure or np.abs(self.stations - pace.stations[: STAGES + 1]).max() < PACE_JUMP:
                # Only the pose runs on past the horizon.
                self.plan[:], self.plan[-1, :3] = holding(elapsed) @ self.plan, (shift[-1] @ self.plan)[:3]
                return
        self.restart(course, pace)

    def start_from(self, state: State, station: float, steering: float) -> None:
        yaw = state.yaw + np.pi * 2 * round((self.plan[0, c.YAW] - state.yaw) / (2 * np.pi))
        self.plan[0, : c.STATES] = state.x, state.y, yaw, state.speed, steering
        self.stations[0] = station

    def x_update(self, course: Course, pace: Pace, fork: float, pull: Copies | None) -> None:
        """x+ = argmin J(x) + weight/2 |position - target|^2 over the bicycle's feasible plans: one SQP-RTI step.

        `pull` has the target (stages, 2) and the weight (stages,), into which every consensus term is folded.
        """
        p, plan, stations = self.solver.parameters, self.plan, self.stations
        p[:, :FRAME_COLUMNS] = course.frames(stations)
        steering = p[:, c.PATH_STEERING_RATE]
        steering[:-1] = (steering[1:] - steering[:-1]) / STAGE
        speeds = pace.speeds[: STAGES + 2]
        p[:, c.WANTED_SPEED] = speeds[:-1]
        committed = np.minimum(np.maximum((fork + RELEASE - stations) / (RELEASE / 2), 0.0), 1.0)
        if fork + RELEASE > course.path.end:
            committed *= stations < course.path.end
        # A vehicle that is too fast for a curve keeps to its path first, and to the lateral limit second.
        excess = max(plan.item(0, c.SPEED) / p.item(0, c.SPEED_LIMIT) if p.item(0, c.SPEED_LIMIT) else 0.0, 1.0)
        if p.item(0, c.MAX_LATERAL) != (lateral := self._max_lateral * excess**2):
            p[:, c.MAX_LATERAL] = lateral
        if self._pure:
            p[:, c.ACROSS_GAIN] = 1.5
        else:
            p[:, c.WANTED_AHEAD] = pace.stations[: STAGES + 1] - stations
            p[:, c.WANTED_ACCELERATION] = (speeds[1:] - speeds[:-1]) / STAGE
            p[:, c.ACROSS_GAIN] = FREE_GAIN + COMMITTED_GAIN * committed
        if pull is None:
            p[:, c.TARGET_X : c.TARGET_Y + 1], p[:, c.TARGET_GAIN] = plan[:, :2], 0.0
        else:
            p[:, c.TARGET_X : c.TARGET_Y + 1], p[:, c.TARGET_GAIN] = pull.target, np.sqrt(pull.weight)
            if not self._pure:
                p[:, c.TARGET_GAIN] *= 1 - committed

        self.usable = self.solver.solve()
        if self.usable:
            errors = (self._positions - self._path_points) / self._tangents
            self.stations, self.offsets = stations + errors.real, errors.imag
        else:
            self.restart(course, pace)
