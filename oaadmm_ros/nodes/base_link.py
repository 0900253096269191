"""The topic on which a stock base takes its set-points."""

from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.vehicle_file import NodeSettings
from oaadmm_ros.drive.drive import SetPoint
from oaadmm_ros.errors import InputError
from oaadmm_ros.nodes.drive_codec import base_message_type, set_point_to_ros
from oaadmm_ros.nodes.graph import why_unheard
from oaadmm_ros.nodes.support import SettingsNode


class BaseLink:
    def __init__(self, node: SettingsNode, settings: NodeSettings, vehicle: Parameters) -> None:
        if not vehicle.has_drive:
            raise InputError("parameter drive: set it to twist, twist_stamped or ackermann, whichever the base takes")
        self._node, self._vehicle, self._frame = node, vehicle, settings.base_frame
        self.publisher = node.create_publisher(base_message_type(vehicle.drive), settings.base_topic(vehicle), 1)

    @property
    def topic(self) -> str:
        return self.publisher.topic_name

    @property
    def problem(self) -> str:
        return why_unheard(self._node, self.publisher)

    def send(self, point: SetPoint, now: float) -> None:
        kind, rate = self.publisher.msg_type, self._vehicle.max_steering_rate
        self.publisher.publish(set_point_to_ros(point, kind, max(now, 0.0), rate, self._frame))
