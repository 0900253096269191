"""The services with which a vehicle leaves the fleet and joins it again."""

from rclpy.node import Node
from std_srvs.srv import Trigger

from oaadmm_ros.nodes.cadence import QUIET, OnOdometry
from oaadmm_ros.parameters import Parameters
from oaadmm_ros.sim.player import Player, Turn
from oaadmm_ros.timing import STANDSTILL


class Membership:
    def __init__(self, node: Node, player: Player, cadence: OnOdometry, vehicle: Parameters) -> None:
        self._stopping_time = vehicle.reaction_time + vehicle.top_speed / vehicle.assured_braking
        self._player, self._cadence, self._leaving = player, cadence, False
        node.create_service(Trigger, "leave", self._leave)
        node.create_service(Trigger, "join", self._join)

    def update(self, turn: Turn | None) -> None:
        """The goodbye frees the vehicle's path for others, so it waits until the vehicle no longer drives on that."""
        if not self._leaving:
            return
        at_rest = turn is not None and turn.state is not None and abs(turn.state.speed) < STANDSTILL
        if at_rest or self._cadence.without_odometry > max(self._stopping_time, QUIET):
            self._leaving = False
            self._cadence.depart()

    def _leave(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        if self._player.agent is None or self._cadence.departed:
            response.success, response.message = True, "the vehicle has already left"
            return response
        self._player.agent.halt()
        self._leaving = True
        response.success, response.message = True, "the vehicle stops, then leaves; its status will say `departed`"
        return response

    def _join(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        if self._player.agent is not None:
            response.success = not (self._leaving or self._cadence.departed)
            response.message = "the vehicle has not left" if response.success else "the vehicle is still leaving"
            return response
        self._player.start()
        self._cadence.rejoin()
        response.success, response.message = True, "the vehicle listens, then drives its last route"
        return response
