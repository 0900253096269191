"""A stock base on a bench of its own, and the same behind ROS topics."""

import math
import time

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from support import along

from oaadmm_ros import msg
from oaadmm_ros.drive.drive import SetPoint
from oaadmm_ros.nodes import codec
from oaadmm_ros.report.scene import stamp_fields
from oaadmm_ros.sim.scenario_file import build_scenario
from oaadmm_ros.sim.world import World

# The deployment guide's car.
CAR = {"drive": "twist", "speed": 6, "length": 4.4, "width": 1.8, "wheelbase": 2.7}
BOUNDS = {"tracking_error": 0.3, "braking_error": 0.6, "actuator_delay": 0.2}


class Base:
    """The simulator's plant, at rest at the origin, with its own drive taken out."""

    def __init__(self, car=CAR, **faults):
        self.world = World(
            build_scenario({"vehicles": [along("car", (0, 0), (500, 0), initial_speed=0) | car]} | faults)
        )
        self.world.admit()
        self.body, self.set_point, self.yaw_rate = self.world.bodies["car"], SetPoint(), 0.0
        self.body.drive = self

    def tick(self, *_):
        return self.set_point

    def sense(self, *_):
        pass

    def advance(self, set_point):
        self.set_point, yaw = set_point, self.body.yaw
        self.world.advance()
        self.yaw_rate = (self.body.yaw - yaw) / 0.025


class RosBase(Base):
    """In the namespace /car, with a clock of its own."""

    def __init__(self, probe, **faults):
        super().__init__(**faults)
        self.probe, self.twists = probe, probe.collect(Twist, "/car/cmd_vel")
        self.drive_statuses = probe.collect(msg.DriveStatus, "/car/drive_status")
        self.odometry = probe.node.create_publisher(Odometry, "/car/odom", 1)
        self.clock = probe.node.create_publisher(Clock, "/clock", 1)

    def publish(self, meddle=lambda message: message):
        self.clock.publish(codec.fill(Clock(), {"clock": stamp_fields(self.world.time)}))
        message = codec.state_to_ros(self.world.sense("car")[0], self.world.time, "map", "base_link")
        message.twist.twist.angular.z = self.yaw_rate
        if message := meddle(message):
            self.odometry.publish(message)

    def obey(self):
        twist = self.twists[-1] if self.twists else Twist()
        self.advance(SetPoint(twist.linear.x, twist.angular.z))

    def has_answered(self, statuses):
        return statuses and math.isclose(codec.seconds(statuses[-1].header.stamp), self.world.time, abs_tol=1e-6)


class Rig(RosBase):
    """In step with the processes of a drive and a planner."""

    def __init__(self, probe, processes, car=CAR):
        super().__init__(probe, car=car, mismatch={"steering_lag": 0.05})
        self.drive, self.planner = processes
        self.statuses = probe.collect(msg.VehicleStatus, "/car/status")
        probe.until(lambda: self.statuses and self.drive_statuses and self.clock.get_subscription_count() > 3)

    def until(self, condition, meddle=lambda message: message):
        """What was sent before DDS had connected both ends is lost, so it is sent again."""
        sent_at = time.monotonic()

        def holds():
            nonlocal sent_at
            if time.monotonic() > sent_at + 0.3:
                sent_at = time.monotonic()
                self.publish(meddle)
            return condition()

        self.probe.until(holds)

    def run(self, seconds, meddle=lambda message: message, planning=True):
        for step in range(round(seconds * 40)):
            self.publish(meddle)
            if step % 2 == 0 and planning and self.planner.poll() is None:
                self.until(lambda: self.has_answered(self.statuses), meddle)
            self.until(lambda: self.drive.poll() is not None or self.has_answered(self.drive_statuses), meddle)
            self.obey()

    @property
    def detail(self):
        return self.statuses[-1].detail
