"""What a vehicle node can tell about its drive and its localiser."""

import math
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped

import oaadmm_ros.msg as msg
from oaadmm_ros.agent.messages import Health
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.vehicle_file import NodeSettings
from oaadmm_ros.nodes.graph import why_silent
from oaadmm_ros.nodes.odometry import deviation
from oaadmm_ros.nodes.support import Inbox, SettingsNode, latched, lossy

DRIVE_SILENCE = 0.4  # s
PASSING = 0.075  # s; a simulator that resumes leaves the drive's complaint about its clock standing for a moment


class Equipment:
    def __init__(self, node: SettingsNode, settings: NodeSettings, vehicle: Parameters) -> None:
        self._node, self._sigmas = node, settings.covariance_sigmas
        self._lever = vehicle.length / 2 + abs(settings.odometry_offset)
        # A scenario's simulator runs the drive itself.
        watched = vehicle.has_drive and not settings.scenario
        self._drive = Inbox(node, msg.DriveStatus, "drive_status", lossy()) if watched else None
        self._drive_problem, self._drive_heard_at, self._drive_well_at = "", -math.inf, -math.inf
        # Twice, since AMCL publishes only when the vehicle moves and keeps that, and other localisers keep nothing.
        topic, self._deviation = settings.covariance_topic, math.nan
        self._poses = [Inbox(node, PoseWithCovarianceStamped, topic, qos) for qos in (latched(), lossy()) if topic]

    def health(self, stamp: float, localised: Any) -> Health:
        """`localised` is this period's odometry if it is in the shared frame. In its own, it may drift as it likes."""
        for inbox in self._poses:
            if message := inbox.newest():
                self._deviation = deviation(message.pose.covariance, self._lever)
        if self._poses and math.isnan(self._deviation):
            return Health(problem=f"no covariance: {why_silent(self._node, self._poses[0].subscription)}")
        if not self._poses:
            self._deviation = deviation(localised.pose.covariance, self._lever) if localised else 0.0
        return Health(self._sigmas and self._sigmas * self._deviation, self._drive_trouble(stamp))

    def _drive_trouble(self, stamp: float) -> str:
        if self._drive is None:
            return ""
        if status := self._drive.newest():
            self._drive_problem, self._drive_heard_at = status.problem[:300], stamp
        if abs(stamp - self._drive_heard_at) > DRIVE_SILENCE:
            return f"the `drive` node is silent: {why_silent(self._node, self._drive.subscription)}"
        if not self._drive_problem:
            self._drive_well_at = stamp
        return f"the `drive` node reports: {self._drive_problem}" if abs(stamp - self._drive_well_at) > PASSING else ""
