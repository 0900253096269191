"""What a method decides: whom to stay behind."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from oaadmm_ros.agent.comms.neighbours import Neighbourhood
from oaadmm_ros.agent.coordination.keep_clear import beyond
from oaadmm_ros.agent.messages import Negotiation
from oaadmm_ros.agent.perception.objects import Scene
from oaadmm_ros.agent.planning.constraints import YieldConstraint
from oaadmm_ros.agent.planning.path_manager import PathManager, Proposal
from oaadmm_ros.agent.safety.guard import Duty, Guard
from oaadmm_ros.agent.values import Plan, Situation
from oaadmm_ros.config.parameters import Parameters

Identity = tuple[str, int]  # a vehicle's name and incarnation


class Coordination(ABC):
    """An agent makes a new one whenever its vehicle starts afresh, at the time `stamp`."""

    def __init__(
        self,
        identity: Identity,
        vehicle: Parameters,
        paths: PathManager,
        neighbourhood: Neighbourhood,
        guard: Guard,
        stamp: float,
    ) -> None:
        self._identity, self._vehicle, self._paths, self._neighbourhood = identity, vehicle, paths, neighbourhood
        self._guard = guard
        self._begin(stamp)

    @abstractmethod
    def _begin(self, stamp: float) -> None:
        """Sets up the method's own state."""

    def settle(self, situation: Situation, blocked_at: float) -> None:
        """Asks the guard to give way, where the method has an order. `blocked_at` is the last period's lasting stop."""
        for neighbour in self._neighbourhood.members.values():
            neighbour.reply.heard_path = max(neighbour.paths)

    def is_ready_for(self, proposal: Proposal, situation: Situation) -> bool:
        """Whether this is a good moment to ask the guard for the new path."""
        return True

    @abstractmethod
    def constraints(self, situation: Situation, duties: Sequence[Duty]) -> list[YieldConstraint]:
        """What to plan for: the guard's duties with the leaders' forecasts, and whatever the method adds."""

    def propose(self, situation: Situation, plan: Plan, scene: Scene) -> None:
        """After the plan is made: what to ask of the neighbours."""
        return

    @abstractmethod
    def add_to(self, message: Negotiation) -> None:
        """Fills in the method's own fields."""

    def place_to_stand(self, station: float) -> float:
        """The first station from this one on at which the vehicle would block nobody."""
        return beyond(station, self._paths.reference.junctions)

    def reason_to_stand(self, situation: Situation) -> str:
        """Why a vehicle is blocked, where the method knows more than for whom it waits."""
        return ""
