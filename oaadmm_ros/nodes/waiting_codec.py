"""Between a vehicle's wait and turns and msg/Waiting.msg."""

from array import array
from typing import Any

import numpy as np

import oaadmm_ros.msg as msg
from oaadmm_ros.agent.messages import NO_WAIT, Negotiation, Turn, Wait


def fill_waiting(message: msg.Waiting, m: Negotiation) -> msg.Waiting:
    chain, ways_out, message.way_out, message.blocked = m.wait
    message.chain, message.ways_out = array("Q", chain), array("d", ways_out)
    if m.turns:
        message.turns = array("d", [value for t in m.turns for value in (t.entry, t.exit, t.ticket[0], t.waiting)])
        message.turn_founders = array("Q", [turn.ticket[1] for turn in m.turns])
    return message


def waiting_from_ros(message: msg.Waiting) -> dict[str, Any]:
    """The fields of a Negotiation that it holds. Raises ValueError if its arrays do not fit together."""
    wait = Wait(tuple(message.chain), tuple(message.ways_out), message.way_out, message.blocked)
    turns = []
    if message.turns or message.turn_founders:
        if not np.isfinite(rows := np.array(message.turns).reshape(-1, len(Turn._fields))).all():
            raise ValueError("its turns are not finite")
        for (entry, exit, number, waiting), founder in zip(rows.tolist(), message.turn_founders, strict=True):
            turns.append(Turn(entry, exit, (int(number), founder), bool(waiting)))
    return {"wait": NO_WAIT if wait == NO_WAIT else wait, "turns": tuple(turns)}
