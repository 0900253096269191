"""The last word on a command: could the vehicle still stop behind leaders that brake as hard as they can?"""

from collections.abc import Callable, Iterable
from typing import Protocol

from oaadmm_ros.agent.motion import LeastProgress, MostProgress, Motion
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.road.zones import YieldBoundary

BISECTIONS = 5
TOO_FAST = 0.25  # m/s over a limit, which is more than noise and a plan's own rounding


class Limit(Protocol):
    """A boundary to stay behind, and what its leader is certain to do."""

    @property
    def boundary(self) -> YieldBoundary: ...

    @property
    def progress(self) -> LeastProgress: ...


def within_speed_limit(wanted: float, speed: float, limit: float, vehicle: Parameters) -> float:
    """The limit is one that safety rests on: for meeting a stranger, or for keeping to the path in a curve."""
    return wanted if speed < limit + TOO_FAST else -vehicle.max_braking


def admissible(wanted: float, motion: Motion, limits: Iterable[Limit], vehicle: Parameters) -> float:
    """The highest acceleration up to `wanted` that keeps every limit; full braking if none does."""
    reach = motion.after(wanted)
    at_risk = [
        c for c in limits if c.boundary.hold_list[0] < reach.stop and not reach.can_follow(c.boundary, c.progress)
    ]
    if not at_risk:
        return wanted
    return highest_safe(wanted, motion, lambda r: all(r.can_follow(c.boundary, c.progress) for c in at_risk), vehicle)


def highest_safe(wanted: float, motion: Motion, is_safe: Callable[[MostProgress], bool], vehicle: Parameters) -> float:
    """Under an acceleration that is not."""
    safe, unsafe = -vehicle.max_braking, wanted
    for _ in range(BISECTIONS):
        trial = (safe + unsafe) / 2
        if is_safe(motion.after(trial)):
            safe = trial
        else:
            unsafe = trial
    return safe
