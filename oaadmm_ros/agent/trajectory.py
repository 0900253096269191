"""The vehicle's own plan, and the x-update that improves it."""

import numpy as np

from oaadmm_ros.agent.course import Course
from oaadmm_ros.agent.messages import State
from oaadmm_ros.agent.pace import Pace
from oaadmm_ros.agent.resampling import extrapolating, holding
from oaadmm_ros.mpc import layout as c
from oaadmm_ros.mpc.solver import Solver
from oaadmm_ros.native import kernel
from oaadmm_ros.parameters import Parameters
from oaadmm_ros.timing import STAGES

PACE_JUMP = 1.5  # m
_POSE = np.array([c.X, c.Y, c.YAW])
_NO_PULL = np.zeros((STAGES + 1, 3))


class Trajectory:
    def __init__(self, vehicle: Parameters) -> None:
        self.solver = Solver(vehicle)
        self.plan = self.solver.plan
        self.stations = np.zeros(STAGES + 1)
        self.offsets = np.zeros(STAGES + 1)  # from the path, left positive
        self.usable = False
        self._pure = vehicle.pure
        self._constants = float(vehicle.pure), vehicle.wheelbase, vehicle.max_lateral_acceleration
        self._task = np.zeros(kernel("stage_parameters").inputs)
        self._fill_parameters = kernel("stage_parameters").tied(self._task, self.solver.parameters)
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
            self.stations = extrapolating(elapsed).dot(self.stations)
            misses = (self.stations - pace.stations[: STAGES + 1]).tolist()
            if self._pure or max(map(abs, misses)) < PACE_JUMP:
                # Only the pose runs on past the horizon.
                moved = holding(elapsed).dot(self.plan)
                self.plan[:], self.plan[-1, :3] = moved[:-1], moved[-1, :3]
                return
        self.restart(course, pace)

    def start_from(self, state: State, station: float, steering: float) -> None:
        yaw = state.yaw + np.pi * 2 * round((self.plan.item(0, c.YAW) - state.yaw) / (2 * np.pi))
        self.plan[0, : c.STATES] = state.x, state.y, yaw, state.speed, steering
        self.stations[0] = station

    def poses_from(self, x: float, y: float) -> np.ndarray:
        """The plan as it is sent: x, y and yaw in single precision, which needs an origin nearby."""
        poses = self.plan.take(_POSE, axis=1)
        poses[:, 0] -= x
        poses[:, 1] -= y
        return poses.astype(np.float32)

    def x_update(self, course: Course, pace: Pace, fork: float, pull: np.ndarray | None) -> None:
        """x+ = argmin J(x) + weight/2 |position - target|^2 over the bicycle's feasible plans: one SQP-RTI step.

        `pull` has each stage's target and weight, into which every consensus term is folded.
        """
        stations, facts = self.stations, (fork, self.plan.item(0, c.SPEED), *self._constants)
        paced = pace.stations[: STAGES + 1], pace.speeds[: STAGES + 2]
        parts = course.segments(stations), stations, *paced, _NO_PULL if pull is None else pull, facts
        np.concatenate(parts, axis=None, out=self._task)
        self._fill_parameters()
        self.usable = self.solver.solve()
        if self.usable:
            errors = (self._positions - self._path_points) / self._tangents
            self.stations, self.offsets = stations + errors.real, errors.imag
        else:
            self.restart(course, pace)
