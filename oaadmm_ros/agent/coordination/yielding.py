"""When it is too late to give way, and when to change paths. Both cost time at worst: safety/ checks them."""

from oaadmm_ros.agent.motion import MostProgress, Motion
from oaadmm_ros.agent.planning.path_manager import Proposal
from oaadmm_ros.agent.safety.conflicts import PairConflicts
from oaadmm_ros.config.timing import STANDSTILL

COMFORT = 0.3  # s of extra reaction that a vehicle wants before it gives way by choice


def find_where_too_late(pair: PairConflicts, proposal: Proposal | None, motion: Motion, wary: MostProgress) -> None:
    """Marks the zones in which giving way would take more than the stop `wary`, which has COMFORT in hand."""
    for rights in pair.rights.values():
        for right in rights:
            right.cannot_yield = not (right.yields or pair.can_follow(right, motion, wary))
    if proposal and not proposal.unavoidable:
        # A path taken by choice may not force a new order, which could close a cycle.
        own, theirs = any(r.cannot_yield for r in pair.present), any(r.peer_cannot_yield for r in pair.present)
        for right in pair.on_path(proposal.reference.path):
            right.cannot_yield &= own
            right.peer_cannot_yield &= theirs


def is_settled(pair: PairConflicts, proposal: Proposal, motion: Motion, now: float) -> bool:
    """Whether taking up the proposal now would leave nobody to brake for want of an agreement."""
    path = proposal.reference.path
    if not proposal.needed and len(pair.rights[path.version, pair.neighbour.path.version]) > len(pair.present):
        return False
    unsettled = [right for right in pair.on_path(path) if not (right.leads or right.yields)]
    if pair.is_unanswered(proposal.offer, now):
        kept = pair.kept_leads(proposal.offer, motion)
        unsettled = [right for right in unsettled if right not in kept and not pair.can_follow(right, motion)]
    if proposal.unavoidable and max(motion.speed, pair.neighbour.message.speed) < STANDSTILL:
        # Each stands in the other's way, and only taking up the path shows the neighbour that it has to make room.
        unsettled = [right for right in unsettled if not (right.cannot_yield and right.peer_cannot_yield)]
    # In a standoff no agreement can come until one of the two has moved aside.
    return not unsettled or (proposal.needed and bool(pair.standoffs(motion)))
