"""Proves that a message is from a holder of the fleet's key, and fresh. docs/security.md has the layout.

A message is fresh if it echoes something that its reader has said in the last seconds. So only the reader's own clock
counts, and nothing has to outlast a restart.
"""

import hashlib
import hmac
import secrets
import struct
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from oaadmm_ros.agent.messages import MAX_LINKS

FRESH = 5 * 10**9  # ns; vehicles far apart on one single lane speak only every 2 s
MOST_STRANGERS = 64  # senders that are echoed although they have not yet echoed this one
MOST_BYTES = 2**21  # that are checked at a time; the largest messages are left out
FORGED, STALE, REPEATED = REFUSALS = "forged", "stale", "repeated"
_HEADER = struct.Struct("<8sQBH")  # session, time in ns, form, and the number of echoes
_ECHO = struct.Struct("<8sI")  # a session, and its time in ticks
_TAG, _TICK, _TICKS = 16, 2**20, 2**32


class _Sender(NamedTuple):
    time: int  # the newest that it has given
    heard_at: int
    echo: bytes


class Seal:
    """Every `now` is in ns, of a clock that only rises."""

    def __init__(self, keys: Sequence[bytes], fleet: str) -> None:
        self._fleet, self._session, self._said_at = fleet.encode(), secrets.token_bytes(8), 0
        self._members: dict[bytes, _Sender] = {}
        self._strangers: dict[bytes, _Sender] = {}
        self.refused = Counter(dict.fromkeys(REFUSALS, 0))
        self.use(keys)

    def use(self, keys: Sequence[bytes]) -> None:
        """The first signs. Two fleets that share a key still do not understand each other."""
        self._keys = [hashlib.blake2b(self._fleet, key=key, person=b"oaadmm/1").digest() for key in keys]

    def sealed(self, form: int, payload: bytes, now: int) -> bytes:
        self._said_at = max(now, self._said_at + 1)
        for senders in self._members, self._strangers:
            for session in [session for session, sender in senders.items() if now - sender.heard_at > FRESH]:
                del senders[session]
        echoes = [sender.echo for senders in (self._members, self._strangers) for sender in senders.values()]
        body = b"".join((_HEADER.pack(self._session, self._said_at, form, len(echoes)), *echoes, payload))
        return body + _tag(self._keys[0], body)

    def opened(self, messages: Iterable[bytes], now: int) -> list[tuple[int, bytes]]:
        """The form and the payload of those that count. Nothing of the others is kept, unless they have the key."""
        genuine, room = [], MOST_BYTES
        for data in sorted(messages, key=len):
            if (room := room - len(data)) < 0 or not self._is_genuine(data):
                self.refused[FORGED] += 1
            elif (header := _HEADER.unpack_from(data))[0] != self._session:
                genuine.append((header, data))
        found = []
        for (session, time, form, count), data in sorted(genuine):
            start = _HEADER.size + count * _ECHO.size
            if refusal := self._note(session, time, self._is_fresh(data, start, now), now):
                self.refused[refusal] += 1
            else:
                found.append((form, data[start:-_TAG]))
        return found

    def _is_genuine(self, data: bytes) -> bool:
        body, tag = data[:-_TAG], data[-_TAG:]
        for key in self._keys:
            if hmac.compare_digest(_tag(key, body), tag):
                return len(body) >= _HEADER.size
        return False

    def _is_fresh(self, data: bytes, end: int, now: int) -> bool:
        place = data.find(self._session, _HEADER.size, min(end, len(data) - _TAG))
        return place >= 0 and (now // _TICK - _ECHO.unpack_from(data, place)[1]) % _TICKS * _TICK < FRESH

    def _note(self, session: bytes, time: int, is_fresh: bool, now: int) -> str:
        """Returns why the message does not count, if it does not. Replays can crowd out only strangers."""
        if (before := self._members.get(session) or self._strangers.get(session)) and time <= before.time:
            return REPEATED
        is_member = session in self._members or (is_fresh and len(self._members) < 2 * MAX_LINKS)
        self._strangers.pop(session, None)
        senders = self._members if is_member else self._strangers
        senders[session] = _Sender(time, now, _ECHO.pack(session, time // _TICK % _TICKS))
        if len(self._strangers) > MOST_STRANGERS:
            del self._strangers[next(iter(self._strangers))]
        return "" if is_fresh and is_member else STALE


def _tag(key: bytes, body: bytes) -> bytes:
    """Keyed BLAKE2b, the MAC of RFC 7693."""
    return hashlib.blake2b(body, key=key, digest_size=_TAG).digest()
