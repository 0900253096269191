"""The legs that the vehicle has still to drive. The first is the one that it is meant to be on."""

from collections.abc import Sequence

import numpy as np

from oaadmm_ros.agent.messages import State
from oaadmm_ros.agent.planning.path_builder import distances_to
from oaadmm_ros.agent.planning.path_manager import PathManager
from oaadmm_ros.agent.planning.route_search import PlannedRoute
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.road.floor import Floor
from oaadmm_ros.road.goal import GoalPose
from oaadmm_ros.road.legs import straight_to
from oaadmm_ros.road.line import Line, in_sequence
from oaadmm_ros.road.planned_legs import within_walls

SAME_LEG = 0.5  # m by which an earlier leg may be further from the vehicle than a later one, and still be taken
STEP_ON = 1.5  # m along its leg, to where a robot drives straight


def _distance(leg: Line, state: State, vehicle: Parameters) -> float:
    """Of the axles, whichever way the vehicle faces."""
    askew = vehicle.wheelbase * np.abs(np.sin(leg.headings - state.yaw))
    return float((distances_to(leg, state.x, state.y) + askew)[leg.stations >= leg.start - SAME_LEG].min())


class Itinerary:
    def __init__(self, vehicle: Parameters, legs: tuple[Line, ...] = (), moves: Sequence[np.ndarray] = ()) -> None:
        """`moves` are those of a planned route, which starts where the vehicle is."""
        self._vehicle, self.legs, self._moves = vehicle, legs, moves
        self._placed = bool(moves)  # it is known that the vehicle is on the first leg
        self.offered: PlannedRoute | None = None  # a quicker route, to be taken if the neighbours agree to its path
        self.driven: tuple[Line, ...] = ()  # the legs of the route before these
        self._resumes_with: Line | None = None  # the legs before this one lead back along the route
        self.waits = False  # at the end of this leg

    @classmethod
    def from_here(cls, vehicle: Parameters, legs: tuple[Line, ...]) -> "Itinerary":
        """Were it to look for its leg, a robot would skip a short one that it has yet to turn to."""
        itinerary = cls(vehicle, legs)
        itinerary._placed = True
        return itinerary

    def keep_off(self, floor: Floor | None) -> None:
        """The leg that it is on keeps its corridor, but no path on that is driven into a wall."""
        kept = int(self._placed)
        self.legs = self.legs[:kept] + tuple(within_walls(leg, floor, self._vehicle) for leg in self.legs[kept:])

    def leg_at(self, state: State) -> Line:
        """A planner that starts under way finds its leg by where it is."""
        if not self._placed and len(self.legs) > 1:
            distances = [_distance(leg, state, self._vehicle) for leg in self.legs]
            first = next(number for number, distance in enumerate(distances) if distance < min(distances) + SAME_LEG)
            self.driven, self.legs = self.driven + self.legs[:first], self.legs[first:]
        self._placed = True
        return self.legs[0]

    def next_leg(self) -> Line:
        self.driven += () if self.goes_back else self.legs[:1]
        self.legs, self._moves = self.legs[1:], self._moves[1:]
        return self.legs[0]

    @property
    def goes_back(self) -> bool:
        return self._resumes_with in self.legs[1:]

    @property
    def resumes_next(self) -> bool:
        return self._resumes_with in self.legs[1:2]

    def go_back(self, legs: tuple[Line, ...]) -> Line:
        """These lead back along the route, and then go on with its own. Ignored if that has changed since."""
        if legs[-1] is self.legs[-1]:
            self._resumes_with = next(leg for leg in legs if leg in self.driven + self.legs)
            self.driven, self.legs = tuple(leg for leg in self.driven if leg not in legs), legs
        return self.legs[0]

    def go_on(self) -> None:
        """From wherever it has got to on its way back."""
        self.legs, self._placed = self.legs[self.legs.index(self._resumes_with) :], False

    def go_straight_onto_leg(self, pose: np.ndarray) -> Line:
        """For a robot that stands beside its leg and cannot steer onto it."""
        leg = self.legs[0]
        station = min(leg.stations[distances_to(leg, *pose[:2].tolist()).argmin()] + STEP_ON, leg.goal)
        x, y = (np.interp(station, leg.stations, values) for values in leg.points.T)
        rest = self.legs[int(station == leg.goal) :]
        self.legs = in_sequence((*straight_to(pose, GoalPose(x, y), self._vehicle), *rest)) or self.legs
        return self.legs[0]

    @property
    def later_moves(self) -> Sequence[np.ndarray]:
        """Rows of Move for each leg after the first."""
        return self._moves[1:]

    def is_offered(self, leg: Line) -> bool:
        return self.offered is not None and self.offered.legs[0] is leg

    def distance_left(self, paths: PathManager) -> float:
        lengths = [leg.goal - leg.start for leg in self.legs]
        if lengths and paths.is_on_leg:
            lengths[0] = max(paths.leg.goal - paths.leg.stations.item(paths.leg_sample), 0.0)
        return sum(lengths)
