"""The x-update: an MPC that chooses speed and steering together."""

import math
from collections.abc import Collection

import numpy as np

from oaadmm_ros.agent.comms.neighbours import Neighbour
from oaadmm_ros.agent.messages import Negotiation, Status
from oaadmm_ros.agent.optimiser.trajectory import Trajectory
from oaadmm_ros.agent.planning.constraints import YieldConstraint
from oaadmm_ros.agent.planning.path_manager import PathManager
from oaadmm_ros.agent.planning.speed_limits import CurveSpeeds, SpeedLimits
from oaadmm_ros.agent.planning.station_bounds import StationBound
from oaadmm_ros.agent.values import Plan, Situation, SpeedPlan
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import PERIOD
from oaadmm_ros.native.layouts import STEPS, CostTask, Limits, Outcome, Outlook, StationBoundTask
from oaadmm_ros.native.loader import kernel, tied_loop
from oaadmm_ros.native.mpc import layout
from oaadmm_ros.native.mpc.solver import Solver
from oaadmm_ros.native.packing import span

FIRM = np.full(STEPS, 100.0)  # s/m², on a station bound that is not negotiated
HELD_UP = 0.01  # s/m; a lower price is the solver's rounding
_TIMING, _PENALTY = (
    span(StationBoundTask.times, StationBoundTask.stop_shares),
    span(StationBoundTask.targets, StationBoundTask.rho),
)

EXACT_CREEP = 0.4  # of the pace at which it is still worth creeping to a stop, where that has to be exact


class Optimiser:
    """The MPC alone. It takes its leaders' forecasts as given, and asks nothing of anybody."""

    cost_kernel = "knot_parameters"

    def __init__(self, vehicle: Parameters) -> None:
        self._vehicle, self.solver, self._task = vehicle, Solver(), np.zeros(CostTask.size)
        self._trajectory = trajectory = Trajectory(self._task, vehicle)
        self._station_bound = StationBound(vehicle, trajectory.outlook, trajectory.floors)
        self._bounds, self._outcome = self._task[CostTask.station_bound], np.zeros(Outcome.size)
        arrays = self._outcome, self._station_bound.steps, self._bounds, trajectory.outlook, self.solver.excess
        self._find_outcome = tied_loop("station_bound_outcome", *arrays)
        for name in ("max_lateral_acceleration", "max_steering_angle", "max_steering_rate", "comfort"):
            self._task[getattr(CostTask, name)] = getattr(vehicle, name)
        self._task[CostTask.fork], self._task[CostTask.lead] = math.inf, vehicle.model.lead
        self._fill_parameters = kernel(self.cost_kernel).tied(self._task, self.solver.parameters)
        self._constraints: list[YieldConstraint] = []
        self._speed_limits: SpeedLimits | None = None
        self._acceleration = 0.0  # that the plan has reached by the next period
        self._begin()
        self.retune()

    def _begin(self) -> None:
        """Sets up a method's own state."""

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
        speed_limits: SpeedLimits | None = None,
    ) -> Plan:
        """The first round of a period."""
        self._trajectory.advance(paths, situation, self._acceleration)
        if self._trajectory.is_astray:
            self._straighten()
        reference = paths.reference
        self._trajectory.limits[Limits.speed] = min(self._fastest, situation.speed_limit.speed, reference.top_speed)
        self._task[CostTask.wheelbase] = self._vehicle.model.in_gear(reference.line.reverses).wheelbase
        self._constraints, self._speed_limits = constraints, speed_limits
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

    def _straighten(self) -> None:
        self._trajectory.straighten()

    def _round(self, paths: PathManager, situation: Situation, neighbours: Collection[Neighbour], first: bool) -> Plan:
        self._station_bound.update(self._constraints)
        return self.x_update(paths, np.concatenate((self._station_bound.stations, FIRM)))

    def x_update(self, paths: PathManager, penalty: np.ndarray) -> Plan:
        """x+ = argmin J(x) + the copies' terms + sum of rho/2 max(reach - target, 0)^2: one SQP-RTI step.

        `penalty` has the station bound's targets, and then its rho.
        """
        task, trajectory, solver, station_bound = self._task, self._trajectory, self.solver, self._station_bound
        trajectory.look_up_path()
        task[CostTask.curves] = self._curve_speeds.tightest(
            trajectory.outlook, paths.references_to_drive, self._speed_limits
        )
        task[CostTask.goal] = station_bound.goal
        self._bounds[_TIMING], self._bounds[_PENALTY] = station_bound.steps[_TIMING], penalty
        self._fill_parameters()
        solver.plan[:] = trajectory.knots
        usable = solver.solve()
        trajectory.take(solver.plan if usable else trajectory.knots)
        self._find_outcome()
        plan = self._read(paths, usable, usable and self._outcome.item(Outcome.price) > HELD_UP)
        if not usable:
            self.restart()
        return plan

    def _read(self, paths: PathManager, usable: bool, held_up: bool) -> Plan:
        reference, trajectory, first = paths.reference, self._trajectory, self._trajectory.knots[0].tolist()
        outlook = trajectory.outlook.copy()
        change = first[layout.JERK] * PERIOD
        self._acceleration = first[layout.ACCELERATION] + change
        here, soon = (reference.wheel_angle(trajectory.start + time * first[layout.SPEED]) for time in (0, PERIOD))
        rate = first[layout.STEERING_ERROR_RATE] + (soon - here) / PERIOD
        speeds = SpeedPlan(outlook[Outlook.stations], outlook[Outlook.speeds], held_up)
        offsets, steering_errors = outlook[Outlook.offsets], outlook[Outlook.steering_errors]
        acceleration, to_go = self._acceleration - change / 2, paths.stops_at - paths.station
        to_go = to_go if to_go >= reference.goal_tolerance else math.inf
        to_go *= EXACT_CREEP if reference.stops_exactly else 1.0
        return Plan(speeds, trajectory.poses, offsets, steering_errors, acceleration, rate, usable, to_go)
