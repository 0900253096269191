"""The stop that the safety filter counts on, against pedals with any split of the declared delay."""

import math
from collections import deque

from hypothesis import example, given
from hypothesis import strategies as st

from oaadmm_ros.agent.control.in_flight import CommandsInFlight
from oaadmm_ros.agent.motion import InFlight, Motion
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import PERIOD

STEP = PERIOD / 20


def true_stop(commands, dead_steps, lag, speed, vehicle):
    """The speed when the last command is sent, and the way from there to rest."""
    held = [*commands, commands[-1]]  # until it times out
    queue = deque([0.0] * dead_steps + [command for command in held for _ in range(20)])
    acceleration, way, now = 0.0, 0.0, 20 * (len(commands) - 1)
    for step in range(10_000):
        if step == now:
            measured, way = speed, 0.0
        wanted = queue.popleft() if queue else -vehicle.max_braking
        acceleration += (wanted - acceleration) * (-math.expm1(-STEP / lag) if lag else 1)
        speed = max(speed + acceleration * STEP, 0.0)
        way += speed * STEP
    return measured, way


@given(
    commands=st.lists(st.sampled_from([-4.0, 0.0, 0.0, 0.8, 2.25, 2.25]), min_size=1, max_size=25),
    dead_steps=st.integers(0, 120),
    lag=st.floats(0, 0.5).map(lambda lag: round(lag, 2)),
    speed=st.floats(1, 20),
)
@example(commands=[2.25] * 20 + [0.0] * 7, dead_steps=0, lag=0.3, speed=15)  # a lag outlasts its time constant
def test_no_dead_time_and_lag_within_the_bound_stop_later_than_reckoned(commands, dead_steps, lag, speed):
    vehicle = Parameters(actuator_delay=dead_steps * STEP + lag, braking_error=0)
    sent = CommandsInFlight(vehicle.actuator_delay)
    for number, command in enumerate(commands[:-1]):
        sent.add(command, number * PERIOD, PERIOD)
    measured, way = true_stop(commands, dead_steps, lag, speed, vehicle)
    motion = Motion(0.0, measured, sent.at((len(commands) - 1) * PERIOD, 0.0), vehicle)
    assert way <= motion.after(commands[-1]).stop + 0.01


def test_a_steady_acceleration_counts_at_its_own_rate_and_an_old_one_not_at_all():
    sent = CommandsInFlight(0.3)
    for number in range(40):
        sent.add(1.0, number * PERIOD, PERIOD)
    assert sent.at(40 * PERIOD, 0.0).acceleration == 1.0
    assert sent.at(40 * PERIOD + 2, 0.0) == InFlight()
