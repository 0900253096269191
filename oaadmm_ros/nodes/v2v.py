"""The topics between vehicles: one for each square of the plane, so that a node hears only its surroundings."""

import math
import time
from collections import deque
from functools import partial
from typing import Any

from rclpy.serialization import serialize_message

import oaadmm_ros.msg as msg
from oaadmm_ros.agent.comms.regions import Region, region_of, regions_within
from oaadmm_ros.agent.messages import Negotiation
from oaadmm_ros.config.vehicle_file import NodeSettings
from oaadmm_ros.nodes.codec import negotiation_from_bytes, negotiation_to_ros
from oaadmm_ros.nodes.support import Inbox, SettingsNode, latched, lossy

BACKLOG = 512  # messages, from all neighbours together
IDLE = 200  # messages after which a square that was not spoken in is given up
NEW_AT_ONCE = 4  # squares beyond the range; opening all those of a long route would take longer than a period
LOOK_AGAIN = 2.0  # s between looks at who publishes nearby


def region_topic(region: Region, fleet_namespace: str = "") -> str:
    column, row = (f"{'m' if index < 0 else 'p'}{abs(index)}" for index in region)
    return f"{fleet_namespace}/oaadmm/region/{column}_{row}"


def _definition(endpoint: Any) -> str:
    """Humble has no type hashes. There the messages arrive, and their `protocol` tells."""
    return str(getattr(endpoint, "topic_type_hash", ""))


class V2V:
    """Best effort, since a late message is worth less than the next one. Only lockstep needs every message."""

    def __init__(self, node: SettingsNode, settings: NodeSettings) -> None:
        self._node, self._frame, self._lockstep = node, settings.frame_id, (lockstep := settings.lockstep)
        self._topic = partial(region_topic, fleet_namespace=settings.fleet_namespace)
        self._sending, self._hearing = (latched(32), latched(BACKLOG)) if lockstep else (lossy(8), lossy(BACKLOG))
        self._observed = node.create_publisher(msg.Negotiation, "negotiation", latched() if lockstep else lossy(4))
        self._publishers: dict[Region, tuple[Any, int]] = {}
        self._inboxes: dict[Region, Inbox] = {}
        self._own: deque[bytes] = deque(maxlen=12)
        self._sent = 0
        self.bytes_received = 0
        self.problem = self.other_release = ""
        self._next_look = 0.0

    def tune(self, x: float, y: float) -> None:
        """Listens in the squares within a few metres, so that the next one is connected before it is entered."""
        wanted = regions_within(x, y, 10.0)
        for region in wanted - self._inboxes.keys():
            self._inboxes[region] = Inbox(self._node, msg.Negotiation, self._topic(region), self._hearing, raw=True)
        for region in self._inboxes.keys() - regions_within(x, y, 30.0):
            self._inboxes.pop(region).close()

    def connect(self, regions: frozenset[Region]) -> None:
        for region in regions:
            publisher = self._publishers[region][0] if region in self._publishers else self._publisher_for(region)
            self._publishers[region] = publisher, self._sent

    def _publisher_for(self, region: Region) -> Any:
        # The polled group keeps its event handlers out of the wait set, which is rebuilt each time it is used.
        topic, group = self._topic(region), self._node.polled
        return self._node.create_publisher(msg.Negotiation, topic, self._sending, callback_group=group)

    def send(self, message: Negotiation) -> None:
        data = serialize_message(negotiation_to_ros(message, self._frame))
        self._own.append(data)
        self._sent += 1
        regions = message.regions
        if not self._lockstep and len(new := regions - self._publishers.keys()) > NEW_AT_ONCE:
            far = sorted(
                new - regions_within(message.x, message.y, message.range),
                key=partial(math.dist, region_of(message.x, message.y)),
            )
            regions = regions.difference(far[NEW_AT_ONCE:])
        self.connect(regions)
        for region, (publisher, used) in list(self._publishers.items()):
            if used == self._sent:
                publisher.publish(data)
            elif self._sent - used > IDLE:
                self._node.destroy_publisher(self._publishers.pop(region)[0])
        self._observed.publish(data)

    def look_for_other_releases(self) -> None:
        """Fast DDS 3 delivers nothing between different definitions of a message, but the graph shows them."""
        if time.monotonic() < self._next_look:
            return
        self._next_look, self.other_release = time.monotonic() + LOOK_AGAIN, ""
        own = {_definition(info) for info in self._node.get_publishers_info_by_topic(self._observed.topic_name)}
        for region in self._inboxes if own else ():
            for info in self._node.get_publishers_info_by_topic(self._topic(region)):
                if _definition(info) not in own:
                    self.other_release = (
                        f"the node in {info.node_namespace[:80]!r} is from an incompatible release; "
                        "it is treated as not cooperating"
                    )

    def receive(self, reader: int) -> list[Negotiation]:
        messages = []
        # Near a border the same message comes on several topics. DDS may pad what it delivers.
        for data in dict.fromkeys(data for inbox in self._inboxes.values() for data in inbox):
            if not any(data.startswith(own) for own in self._own):
                self.bytes_received += len(data)
                try:
                    messages.append(negotiation_from_bytes(data, self._frame, reader))
                except ValueError as error:
                    self.problem = f"ignored a malformed message: {error}"
        return messages
