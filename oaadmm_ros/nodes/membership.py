"""The services with which a vehicle leaves the fleet and joins it again."""

from rclpy.node import Node
from std_srvs.srv import Trigger

from oaadmm_ros.nodes.triggers import QUIET, OdometryTrigger
from oaadmm_ros.runtime.runner import AgentRunner, StepInput


class Membership:
    def __init__(self, node: Node, runner: AgentRunner, trigger: OdometryTrigger) -> None:
        self._stopping_time = self._standstill = 0.0
        self._runner, self._trigger, self._leaving = runner, trigger, False
        node.create_service(Trigger, "leave", self._leave)
        node.create_service(Trigger, "join", self._join)

    def update(self, step: StepInput | None) -> None:
        """The goodbye frees the vehicle's path for others, so it waits until the vehicle no longer drives on that."""
        if not self._leaving:
            return
        at_rest = step is not None and step.state is not None and abs(step.state.speed) < self._standstill
        if at_rest or self._trigger.without_odometry > max(self._stopping_time, QUIET):
            self._leaving = False
            self._trigger.depart()

    def _leave(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        if self._runner.agent is None or self._trigger.departed:
            response.success, response.message = True, "the vehicle has already left"
            return response
        self._runner.agent.halt()
        vehicle, self._leaving = self._runner.agent.vehicle, True
        self._standstill = vehicle.in_metres.standstill
        self._stopping_time = vehicle.reaction_time + vehicle.top_speed / vehicle.assured_braking
        response.success, response.message = True, "the vehicle stops, then leaves; its status will say `departed`"
        return response

    def _join(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        if self._runner.agent is not None:
            response.success = not (self._leaving or self._trigger.departed)
            response.message = "the vehicle has not left" if response.success else "the vehicle is still leaving"
            return response
        self._runner.start()
        self._trigger.rejoin()
        response.success, response.message = True, "the vehicle listens, then drives its last route"
        return response
