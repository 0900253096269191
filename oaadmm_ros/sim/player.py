"""An agent behind its radio, taking turns. The in-process loop and the vehicle node both drive it this way."""

import time
from collections.abc import Sequence
from typing import NamedTuple

from oaadmm_ros.agent.base import Agent
from oaadmm_ros.agent.farewell import Farewell
from oaadmm_ros.agent.messages import NO_OBJECTS, Negotiation, Objects, Output, State, Status
from oaadmm_ros.sim.radio import Radio


class Turn(NamedTuple):
    stamp: float
    sent: Sequence[Negotiation]  # within earshot, before the radio's faults
    state: State | None = None  # None: a further ADMM round, or the vehicle has departed
    objects: Objects = NO_OBJECTS
    round: int = 0
    departed: bool = False


class Player:
    def __init__(self, agent: Agent, radio: Radio) -> None:
        self.agent, self._radio = agent, radio
        self.incarnation = agent.incarnation
        self._status = Status("no_route")
        self._farewell: Farewell | None = None

    def play(self, turn: Turn) -> Output:
        """The status covers the whole period so far, so its times add up over the rounds."""
        messages = self._radio.carry(turn.sent, turn.stamp)
        if turn.departed and self._farewell is None:
            self._farewell = self.agent.leave()
            del self.agent  # its solver would otherwise stay in memory to the end of the run
        if self._farewell:
            return Output(None, self._farewell.say(turn.stamp, messages), Status("departed"))
        agent, started = self.agent, time.perf_counter()
        if turn.state is not None:
            output = agent.step(turn.stamp, turn.state, messages, turn.objects)
            self._status, self.incarnation = output.status, agent.incarnation
        else:
            output = Output(None, agent.refine(messages), self._status)
            self._status.solver_ms += 1e3 * agent.trajectory.solver.seconds * (output.message is not None)
        self._status.step_ms += 1e3 * (time.perf_counter() - started)
        return output
