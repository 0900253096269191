"""An agent under a scenario's faults. The in-process loop and a simulated vehicle's node both use it."""

from collections.abc import Callable

from oaadmm_ros.agent.agent import Agent
from oaadmm_ros.agent.messages import Output
from oaadmm_ros.runtime.runner import AgentRunner, StepInput
from oaadmm_ros.sim.events import LEAVE, POWER_OFF, POWER_ON
from oaadmm_ros.sim.goals import Goal
from oaadmm_ros.sim.scenario import Participant, Scenario


class FaultyRunner(AgentRunner):
    def __init__(self, new_agent: Callable[[], Agent], scenario: Scenario, participant: Participant) -> None:
        super().__init__(new_agent)
        self._radio, self._events = scenario.radio(participant.id), participant.events
        self._position, self._events_done = (0.0, 0.0), 0
        self._participant, self._goal = participant, 0
        self.set_floor(scenario.floor)
        self._head_for(participant.goal(0) or Goal(route=participant.route))

    def _head_for(self, goal: Goal) -> None:
        if goal.route:
            self.set_route(goal.route)
        else:
            self.set_goals([goal.end])

    def play(self, step: StepInput) -> Output:
        if step.goal > self._goal and (goal := self._participant.goal(step.goal)):
            self._goal = step.goal
            self._head_for(goal)
        self._undergo(step.events)
        self._position = (step.state.x, step.state.y) if step.state else self._position
        return super().play(step._replace(sent=self._radio.carry(step.sent, step.stamp, *self._position)))

    def _undergo(self, count: int) -> None:
        for event in self._events[self._events_done : count]:
            if event.route:
                self.set_route(event.route)
            elif event.action == POWER_OFF:
                # Its goodbye is kept, since a dead vehicle may yet roll off the simulated road.
                self.stop()
            elif event.action == LEAVE and self.agent is None:
                self.forget_goodbye()
            elif event.action == POWER_ON:
                self.start()
            self._events_done += 1
