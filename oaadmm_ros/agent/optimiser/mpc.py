"""The vehicle's own plan, and the x-update that improves it."""

import math
from collections.abc import Collection

import numpy as np

from oaadmm_ros.agent.comms.neighbours import Neighbour
from oaadmm_ros.agent.messages import Negotiation, State, Status
from oaadmm_ros.agent.optimiser.resampling import extrapolating, holding
from oaadmm_ros.agent.planning.path_manager import PathManager
from oaadmm_ros.agent.planning.reference_path import ReferencePath
from oaadmm_ros.agent.values import Plan, Situation, SpeedPlan
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import STAGE
from oaadmm_ros.native.layouts import PLAN_POINTS, POSE, Frame, Pull, TrackingTask
from oaadmm_ros.native.loader import kernel
from oaadmm_ros.native.mpc import layout
from oaadmm_ros.native.mpc.solver import Solver

STALE_PLAN = 0.5  # s after which the last plan is no longer a good guess
_NO_PULL = np.zeros((PLAN_POINTS, Pull.size))


class Optimiser:
    """The MPC alone: it tracks the reference path and the speed profile."""

    cost_kernel = "stage_parameters"
    largest_jump = 1.5  # m between the plan and the speed profile that one Newton step can bridge

    def __init__(self, vehicle: Parameters) -> None:
        self._vehicle, self.solver = vehicle, Solver(vehicle)
        self._states, self._usable = self.solver.plan, False
        self._stations, self._offsets = np.zeros(PLAN_POINTS), np.zeros(PLAN_POINTS)
        self._task = task = np.zeros(TrackingTask.size)
        task[TrackingTask.wheelbase] = vehicle.wheelbase
        task[TrackingTask.max_lateral_acceleration] = vehicle.max_lateral_acceleration
        self._segments, self._pull = (
            task[part].reshape(PLAN_POINTS, -1) for part in (TrackingTask.segments, TrackingTask.pull)
        )
        self._fill_parameters = kernel(self.cost_kernel).tied(task, self.solver.parameters)
        # Views of pairs of columns as complex numbers: one division gives the error along and across the path.
        parameters = self.solver.parameters
        columns = (self._states, layout.X), (parameters, layout.PATH_X), (parameters, layout.TANGENT_X)
        self._positions, self._path_points, self._tangents = (a[:, i : i + 2].view(complex)[:, 0] for a, i in columns)

    def plan(
        self, paths: PathManager, situation: Situation, speeds: SpeedPlan, neighbours: Collection[Neighbour]
    ) -> Plan:
        """The first round of a period."""
        self._advance(situation.elapsed, paths.reference, speeds)
        self._start_from(situation.prediction.state, speeds.stations.item(0), situation.prediction.wheel_angle)
        return self._round(paths, situation, speeds, neighbours, first=True)

    def refine(
        self, paths: PathManager, situation: Situation, speeds: SpeedPlan, neighbours: Collection[Neighbour]
    ) -> Plan:
        return self._round(paths, situation, speeds, neighbours, first=False)

    def forget_neighbours(self) -> None:
        """The MPC alone knows of none."""

    def add_to(self, message: Negotiation) -> None:
        """The MPC alone has nothing to say beyond its plan."""

    def describe(self, status: Status) -> None:
        status.solver_ms = 1e3 * self.solver.seconds

    def _round(
        self,
        paths: PathManager,
        situation: Situation,
        speeds: SpeedPlan,
        neighbours: Collection[Neighbour],
        first: bool,
    ) -> Plan:
        return self.x_update(paths.reference, speeds, math.inf, None)

    def x_update(self, reference: ReferencePath, speeds: SpeedPlan, fork: float, pull: np.ndarray | None) -> Plan:
        """x+ = argmin J(x) + weight/2 |position - target|^2 over the bicycle's feasible plans: one SQP-RTI step.

        `pull` has a Pull for each stage, into which every consensus term is folded.
        """
        task, stations = self._task, self._stations
        self._segments[:], self._pull[:] = reference.segments(stations), _NO_PULL if pull is None else pull
        task[TrackingTask.stations], task[TrackingTask.wanted_stations] = stations, speeds.stations[:PLAN_POINTS]
        task[TrackingTask.wanted_speeds] = speeds.speeds[: PLAN_POINTS + 1]
        task[TrackingTask.fork], task[TrackingTask.speed] = fork, self._states.item(0, layout.SPEED)
        self._fill_parameters()
        self._usable = self.solver.solve()
        if self._usable:
            errors = (self._positions - self._path_points) / self._tangents
            self._stations, self._offsets = stations + errors.real, errors.imag
        else:
            self._restart(reference, speeds)
        return Plan(self._states, self._stations, self._offsets, self._usable, self._acceleration(speeds))

    def _acceleration(self, speeds: SpeedPlan) -> float:
        """The MPC may ask for less than the speed profile, but not for more."""
        profiled = (speeds.speeds.item(1) - speeds.speeds.item(0)) / STAGE
        return max(min(self._states.item(0, layout.ACCELERATION), profiled), -self._vehicle.max_braking)

    def _restart(self, reference: ReferencePath, speeds: SpeedPlan) -> None:
        """A first guess: along the path, at the profile's speed."""
        self._stations = speeds.stations[:PLAN_POINTS].copy()
        frames, states = reference.frames(self._stations), self._states
        states[:] = 0
        states[:, POSE], states[:, layout.STEERING] = frames[:, POSE], frames[:, Frame.wheel_angle]
        states[:, layout.SPEED] = speeds.speeds[:PLAN_POINTS]

    def _advance(self, elapsed: float, reference: ReferencePath, speeds: SpeedPlan) -> None:
        """Moves the plan on in time, as the next guess."""
        if elapsed < STALE_PLAN and self._usable:
            self._stations = extrapolating(elapsed).dot(self._stations)
            if max(map(abs, (self._stations - speeds.stations[:PLAN_POINTS]).tolist())) < self.largest_jump:
                # Only the pose runs on past the horizon.
                moved = holding(elapsed).dot(self._states)
                self._states[:], self._states[-1, POSE] = moved[:-1], moved[-1, POSE]
                return
        self._restart(reference, speeds)

    def _start_from(self, state: State, station: float, wheel_angle: float) -> None:
        yaw = state.yaw + np.pi * 2 * round((self._states.item(0, layout.YAW) - state.yaw) / (2 * np.pi))
        self._states[0, : layout.STATES] = state.x, state.y, yaw, state.speed, wheel_angle
        self._stations[0] = station
