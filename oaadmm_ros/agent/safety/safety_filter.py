"""The last word on a command: could the vehicle still stop behind leaders that brake as hard as they can?"""

from oaadmm_ros.agent.motion import Motion
from oaadmm_ros.agent.planning.constraints import YieldConstraint
from oaadmm_ros.config.parameters import Parameters

BISECTIONS = 5


def admissible(wanted: float, motion: Motion, constraints: list[YieldConstraint], vehicle: Parameters) -> float:
    """The highest acceleration up to `wanted` that keeps every constraint; full braking if none does."""
    reach = motion.after(wanted)
    at_risk = [c for c in constraints if not reach.can_follow(c.boundary, c.progress)]
    if not at_risk:
        return wanted
    safe, unsafe = -vehicle.max_braking, wanted
    for _ in range(BISECTIONS):
        trial = (safe + unsafe) / 2
        reach = motion.after(trial)
        if all(reach.can_follow(c.boundary, c.progress) for c in at_risk):
            safe = trial
        else:
            unsafe = trial
    return safe
