"""The topics between vehicles: two for each square of the plane, so that a node hears only its surroundings."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterable
from functools import partial
from itertools import chain, repeat
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

from rclpy.publisher import PublisherEventCallbacks
from rclpy.serialization import serialize_message

import oaadmm_ros.msg as msg
from oaadmm_ros.agent.comms.regions import Region, region_of, regions_within
from oaadmm_ros.agent.messages import Negotiation
from oaadmm_ros.config.vehicle_file import NodeSettings
from oaadmm_ros.nodes.brief_codec import brief_from_bytes, brief_to_ros
from oaadmm_ros.nodes.codec import negotiation_from_bytes, negotiation_to_ros
from oaadmm_ros.nodes.fleet_key import FleetKey
from oaadmm_ros.nodes.support import MOST_TAKEN, Inbox, SettingsNode, is_heard, latched, lossy

IDLE = 200  # messages after which a square that was not spoken in is given up
NEW_AT_ONCE = 8  # squares beyond the range; opening all those of a long route would take longer than a period
LOOK_AGAIN = 2.0  # s between looks at who publishes nearby


class _Form(NamedTuple):
    suffix: str  # of its topics
    kind: Any
    to_ros: Callable[[Negotiation, str], Any]
    from_bytes: Callable[[bytes, str, int], Negotiation]


COMPLETE = _Form("", msg.Negotiation, negotiation_to_ros, negotiation_from_bytes)
BRIEF = _Form("/brief", msg.Brief, brief_to_ros, brief_from_bytes)
FORMS, SEALED = (COMPLETE, BRIEF), "/sealed"  # with a key, both forms share the topics of that suffix


def region_topic(region: Region, fleet_namespace: str = "", suffix: str = "") -> str:
    column, row = (f"{'m' if index < 0 else 'p'}{abs(index)}" for index in region)
    return f"{fleet_namespace}/oaadmm/region/{column}_{row}{suffix}"


def _definition(endpoint: Any) -> str:
    """Humble has no type hashes. There the messages arrive, and their `protocol` tells."""
    return str(getattr(endpoint, "topic_type_hash", ""))


class _Channel:
    """The squares' topics for one type of message."""

    def __init__(self, node: SettingsNode, settings: NodeSettings, kind: Any, suffix: str) -> None:
        self._node, self._kind, self._lockstep = node, kind, (lockstep := settings.lockstep)
        self.topic = partial(region_topic, fleet_namespace=settings.fleet_namespace, suffix=suffix)
        self._sending, self._hearing = (latched(32), latched(MOST_TAKEN)) if lockstep else (lossy(8), lossy(MOST_TAKEN))
        self.publishers: dict[Region, Any] = {}
        self._last_used: dict[Region, int] = {}  # the number of the message
        self.inboxes: dict[Region, Inbox] = {}

    def listen(self, wanted: frozenset[Region], kept: frozenset[Region]) -> None:
        for region in wanted - self.inboxes.keys():
            self.inboxes[region] = Inbox(self._node, self._kind, self.topic(region), self._hearing, raw=True)
        for region in self.inboxes.keys() - kept:
            self.inboxes.pop(region).close()

    def taken(self) -> Iterable[bytes]:
        """Near a border the same message comes on several topics."""
        return dict.fromkeys(chain.from_iterable(self.inboxes.values()))

    def open(self, regions: frozenset[Region], sent: int) -> None:
        for region in regions - self.publishers.keys():
            # Event handlers would make the executor's wait set dear, which is rebuilt each time it is used.
            no_events = PublisherEventCallbacks(use_default_callbacks=False)
            kind, topic = self._kind, self.topic(region)
            self.publishers[region] = self._node.create_publisher(kind, topic, self._sending, event_callbacks=no_events)
        self._last_used |= dict.fromkeys(regions, sent)

    def close_idle(self, sent: int) -> None:
        for region in [region for region, used in self._last_used.items() if sent - used > IDLE]:
            del self._last_used[region]
            self._node.destroy_publisher(self.publishers.pop(region))

    def publish(self, data: bytes, regions: frozenset[Region]) -> None:
        """Most squares are empty. Only in lockstep is a message kept for those who come later."""
        for region in regions:
            publisher = self.publishers[region]
            if self._lockstep or is_heard(publisher):
                publisher.publish(data)


class V2V:
    """Best effort, since a late message is worth less than the next one. Only lockstep needs every message."""

    def __init__(self, node: SettingsNode, settings: NodeSettings) -> None:
        self._node, self._frame, self._lockstep = node, settings.frame_id, (lockstep := settings.lockstep)
        self.key = FleetKey(Path(file), settings.fleet_namespace) if (file := settings.fleet_key_file) else None
        kinds = [(msg.Sealed, SEALED)] if self.key else [(form.kind, form.suffix) for form in FORMS]
        self._channels = [_Channel(node, settings, *kind) for kind in kinds]
        self._complete, self._brief = self._channels[0], self._channels[-1]
        self._observed = node.create_publisher(msg.Negotiation, "negotiation", latched() if lockstep else lossy(4))
        self._tuned: tuple[frozenset[Region], ...] = ()
        self._own: deque[bytes] = deque(maxlen=12)
        self._sent = 0
        self.bytes_received = 0
        self.problem = self.warning = ""
        self._next_look = 0.0

    def tune(self, x: float, y: float) -> None:
        """Listens in the squares within a few metres, so that the next one is connected before it is entered."""
        if (squares := (regions_within(x, y, 10.0), regions_within(x, y, 30.0))) != self._tuned:
            self._tuned = squares
            for channel in self._channels:
                channel.listen(*squares)

    def connect(self, regions: frozenset[Region]) -> None:
        """Both forms at once, so that neither waits for discovery when its turn comes."""
        for channel in self._channels:
            channel.open(regions, self._sent)

    def send(self, message: Negotiation) -> None:
        channel = self._brief if message.brief else self._complete
        data = serialize_message(FORMS[message.brief].to_ros(message, self._frame))
        self._own.append(sent := self.key.sealed(message.brief, data) if self.key else data)
        self._sent += 1
        if message.brief:
            self.connect(regions := message.regions)
        else:
            regions = self._open_for_complete(message)
        channel.publish(sent, regions)
        if self._lockstep or is_heard(self._observed):
            self._observed.publish(negotiation_to_ros(message, self._frame) if message.brief else data)

    def _open_for_complete(self, message: Negotiation) -> frozenset[Region]:
        """Returns those of its regions that are open. No brief goes to those along the route."""
        regions, (x, y) = message.regions, (message.x, message.y)
        self.connect(regions & regions_within(x, y, message.range))
        if not self._lockstep:
            new = sorted(regions - self._complete.publishers.keys(), key=partial(math.dist, region_of(x, y)))
            regions = regions.difference(new[NEW_AT_ONCE:])
        self._complete.open(regions, self._sent)
        for channel in self._channels:
            channel.close_idle(self._sent)
        return regions

    def look_around(self) -> None:
        """For nodes that it cannot hear, which the graph shows all the same; and at the key's file."""
        if time.monotonic() < self._next_look:
            return
        self._next_look = time.monotonic() + LOOK_AGAIN
        if self.key:
            self.key.look_again()
        self.warning = "; ".join(filter(None, (self.key.problem if self.key else "", self._unheard_node())))

    def _unheard_node(self) -> str:
        """Fast DDS 3 delivers nothing between different definitions of a message."""
        publishers = self._node.get_publishers_info_by_topic
        own = {_definition(info) for info in publishers(self._observed.topic_name)}
        for region in self._complete.inboxes if own else ():
            plain, sealed = (publishers(self._complete.topic(region, suffix=suffix)) for suffix in ("", SEALED))
            if self.key:
                found, cause = plain, "has no fleet key"
            elif sealed:
                found, cause = sealed, "has a fleet key, and this one has none"
            else:
                found, cause = [i for i in plain if _definition(i) not in own], "is from an incompatible release"
            if found:
                return f"the node in {found[0].node_namespace[:80]!r} {cause}; it is treated as not cooperating"
        return ""

    def receive(self, reader: int) -> list[Negotiation]:
        """In the order of sending, whichever topic each came on."""
        messages, own = [], tuple(self._own)
        for form, channel in enumerate(self._channels):
            # DDS may pad what it delivers.
            heard = [data for data in channel.taken() if not data.startswith(own)]
            self.bytes_received += sum(map(len, heard))
            for number, data in self.key.opened(heard) if self.key else zip(repeat(form), heard):
                try:
                    messages.append(FORMS[bool(number)].from_bytes(data, self._frame, reader))
                except ValueError as error:
                    self.problem = f"ignored a malformed message: {error}"
        return sorted(messages, key=attrgetter("sequence"))
