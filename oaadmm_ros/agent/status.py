"""Whether a vehicle is driving, yielding, or stopping for safety."""

from oaadmm_ros.agent.messages import Status
from oaadmm_ros.agent.planning.constraints import SILENT, YieldConstraint
from oaadmm_ros.agent.values import OUTLOOK, Situation, SpeedPlan
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.timing import STANDSTILL

UNDER_WAY = ("driving", "yielding", "safety_stop")
HELD = 0.9  # share of the wanted speed under which a vehicle counts as held up
OVERRULED = 1.0  # m/s² by which the safety filter has to lower the acceleration for that to be a safety stop


def driving_status(
    situation: Situation,
    speeds: SpeedPlan,
    constraints: list[YieldConstraint],
    wanted: float,
    acceleration: float,
    vehicle: Parameters,
) -> Status:
    held = speeds.speeds.item(OUTLOOK) < HELD * vehicle.cruise_speed or speeds.held_up
    yields_to = tuple({constraint.name: None for constraint in constraints if constraint.name})
    stops = acceleration < min(wanted - OVERRULED, -vehicle.gentle_braking) and situation.motion.speed > STANDSTILL
    if stops or (held and any(c.forecast is None and c.progress.elapsed > SILENT for c in constraints)):
        return Status("safety_stop", yields_to=yields_to)
    return Status("yielding" if held and yields_to else "driving", yields_to=yields_to)
