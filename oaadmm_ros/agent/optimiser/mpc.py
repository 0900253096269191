"""The x-update: an MPC that chooses speed and steering together."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from oaadmm_ros.agent.comms.neighbours import Neighbour
from oaadmm_ros.agent.messages import Negotiation, Status
from oaadmm_ros.agent.optimiser.trajectory import Trajectory
from oaadmm_ros.agent.planning.ceilings import STEPS, Ceiling, Ceilings
from oaadmm_ros.agent.planning.constraints import YieldConstraint
from oaadmm_ros.agent.planning.path_manager import PathManager
from oaadmm_ros.agent.planning.reference_path import ReferencePath
from oaadmm_ros.agent.planning.speed_limits import CurveSpeeds
from oaadmm_ros.agent.values import Plan, Situation, SpeedPlan
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import FORECAST_TIMES, PERIOD
from oaadmm_ros.native.layouts import PLAN_POINTS, CostTask, Limits, Outlook
from oaadmm_ros.native.loader import kernel
from oaadmm_ros.native.mpc import layout
from oaadmm_ros.native.mpc.solver import Solver

FIRM = np.full(STEPS, 100.0)  # s/m², on a ceiling that is not negotiated
TOUCHING = 0.05  # m
HELD_UP = 0.01  # s/m; a lower price is the solver's rounding


class Reach(NamedTuple):
    """Where a hard stop would end, at the ceiling's times."""

    stations: np.ndarray
    excess: np.ndarray  # over the target, as the solver has linearised it


class Optimiser:
    """The MPC alone. It takes its leaders' forecasts as given, and asks nothing of anybody."""

    cost_kernel = "knot_parameters"

    def __init__(self, vehicle: Parameters) -> None:
        self._vehicle, self.solver, self._task = vehicle, Solver(), np.zeros(CostTask.size)
        self._trajectory = Trajectory(self._task[CostTask.course], vehicle)
        self._ceilings = Ceilings(vehicle)
        for name in ("max_lateral_acceleration", "max_steering_angle", "max_steering_rate", "comfort"):
            self._task[getattr(CostTask, name)] = getattr(vehicle, name)
        self._task[CostTask.fork] = math.inf
        self._fill_parameters = kernel(self.cost_kernel).tied(self._task, self.solver.parameters)
        self._constraints: list[YieldConstraint] = []
        self._acceleration = 0.0  # that the plan has reached by the next period
        self.retune()

    def retune(self) -> None:
        """After the wanted speed or the weight has changed."""
        self._curve_speeds = CurveSpeeds(self._vehicle.top_speed)
        self._fastest = self._trajectory.limits[Limits.wanted_speed] = self._vehicle.cruise_speed

    def plan(
        self,
        paths: PathManager,
        situation: Situation,
        constraints: list[YieldConstraint],
        neighbours: Collection[Neighbour],
    ) -> Plan:
        """The first round of a period."""
        self._trajectory.advance(paths, situation, self._acceleration)
        reference = paths.reference
        self._trajectory.limits[Limits.speed] = min(self._fastest, situation.speed_limit.speed, reference.top_speed)
        # Seen along its travel, a vehicle in reverse steers with its back wheels.
        self._task[CostTask.wheelbase] = self._vehicle.wheelbase * (-1 if reference.line.reverses else 1)
        self._constraints = constraints
        return self._round(paths, situation, neighbours, first=True)

    def refine(self, paths: PathManager, situation: Situation, neighbours: Collection[Neighbour]) -> Plan:
        return self._round(paths, situation, neighbours, first=False)

    def restart(self) -> None:
        self._trajectory.forget()
        self._acceleration = 0.0

    def hold(self) -> None:
        """The vehicle is kept at rest, so the next plan starts without acceleration."""
        self._acceleration = 0.0

    def add_to(self, message: Negotiation) -> None:
        """The MPC alone has nothing to say beyond its plan."""

    def describe(self, status: Status) -> None:
        status.solver_ms = 1e3 * self.solver.seconds

    def _round(self, paths: PathManager, situation: Situation, neighbours: Collection[Neighbour], first: bool) -> Plan:
        ceiling = self._ceiling()
        return self.x_update(paths, ceiling, ceiling.stations, FIRM)[0]

    def _ceiling(self) -> Ceiling:
        return self._ceilings.under(self._constraints, self._trajectory.outlook, self._trajectory.floors)

    def x_update(
        self, paths: PathManager, ceiling: Ceiling, targets: np.ndarray, rho: np.ndarray
    ) -> tuple[Plan, Reach]:
        """x+ = argmin J(x) + the copies' terms + sum of rho/2 max(reach - target, 0)^2: one SQP-RTI step."""
        task, trajectory, solver, stations = self._task, self._trajectory, self.solver, self._trajectory.stations
        task[CostTask.segments] = paths.reference.segments(stations).ravel()
        task[CostTask.curves] = self._curve_speeds.tightest(trajectory.outlook, paths.references_to_drive)
        task[CostTask.floors], task[CostTask.goal] = trajectory.floors, ceiling.goal
        task[CostTask.ceiling] = np.concatenate((ceiling.times, targets, rho, ceiling.stop_shares))
        self._fill_parameters()
        solver.plan[:] = trajectory.knots
        usable = solver.solve()
        trajectory.take(solver.plan if usable else trajectory.knots)
        reach = np.interp(ceiling.times, FORECAST_TIMES, trajectory.outlook[Outlook.reach])
        # An interior point method leaves a little slack everywhere.
        excess = solver.excess[:-1] * (reach > targets - TOUCHING) if usable else np.zeros(STEPS)
        held_up = bool(ceiling.leaders and (rho * excess).dot(ceiling.causes >= 0) > HELD_UP)
        plan = self._read(paths.reference, usable, held_up)
        if not usable:
            self.restart()
        return plan, Reach(reach, excess)

    def _read(self, reference: ReferencePath, usable: bool, held_up: bool) -> Plan:
        trajectory, first = self._trajectory, self._trajectory.knots[0].tolist()
        outlook = trajectory.outlook.copy()
        change = first[layout.JERK] * PERIOD
        self._acceleration = first[layout.ACCELERATION] + change
        here, soon = (reference.wheel_angle(trajectory.start + time * first[layout.SPEED]) for time in (0, PERIOD))
        rate = first[layout.STEERING_ERROR_RATE] + (soon - here) / PERIOD
        speeds = SpeedPlan(outlook[Outlook.stations], outlook[Outlook.speeds], held_up)
        offsets, _, steering_errors = outlook[Outlook.errors].reshape(3, PLAN_POINTS)
        return Plan(speeds, trajectory.poses, offsets, steering_errors, self._acceleration - change / 2, rate, usable)
