"""Plays carla-ros-bridge for the tests: its topics, types, QoS, signs and ticking, with no CARLA behind it.

    bridge_stand_in.py OBJECTS_FILE MAP_FILE SECONDS_A_TICK STEERING_GAIN STATISTICS_FILE

The cars are CommonRoad's single-track model with tyre slip, behind lagging pedals and steering.
"""

import json
import math
import signal
import sys
import threading
import time
from collections import Counter
from pathlib import Path

import rclpy
from carla_msgs.msg import CarlaEgoVehicleControl, CarlaEgoVehicleInfo, CarlaEgoVehicleInfoWheel, CarlaWorldInfo
from derived_object_msgs.msg import Object, ObjectArray
from geometry_msgs.msg import Pose, Twist
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions
from rosgraph_msgs.msg import Clock
from scipy.integrate import odeint
from vehiclemodels.parameters_vehicle1 import parameters_vehicle1
from vehiclemodels.vehicle_dynamics_st import vehicle_dynamics_st

TICK, COMMAND_TIMEOUT = 0.05, 1.0
# The bridge gives up on any car after COMMAND_TIMEOUT. A busy machine can stall as long, and late is not missing.
PATIENCE = 30.0
FULL_LOCK = math.radians(70)
PEDAL_LAG, STEERING_LAG = 0.15, 0.05
ORIGIN_AHEAD = 0.1  # m from the middle of the axles to the actor's origin
LATCHED = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
CAR = parameters_vehicle1()
CAR.steering.v_min, CAR.steering.v_max = -3, 3
ORIGIN = (CAR.a - CAR.b) / 2 + ORIGIN_AHEAD  # ahead of the centre of mass


class Actor:
    def __init__(self, bridge, number, entry):
        self.id, self.role, pose = number, entry["id"], entry["spawn_point"]
        assert all(isinstance(pose[key], float) for key in ("x", "y", "z", "roll", "pitch", "yaw"))
        yaw = math.radians(pose["yaw"])
        self.state = [pose["x"] - ORIGIN * math.cos(yaw), pose["y"] - ORIGIN * math.sin(yaw), 0, 0, yaw, 0, 0]
        self.control, self._acceleration, self._gain = CarlaEgoVehicleControl(), 0.0, bridge.steering_gain
        self.answered, self.z, self._falling = set(), 0.0, 0.0
        self.is_ego = self.role.startswith("hero")
        self._odometry = None
        if any(sensor["type"] == "sensor.pseudo.odom" for sensor in entry["sensors"]):
            self._odometry = bridge.node.create_publisher(Odometry, f"/carla/{self.role}/odometry", 10)
        for sensor in entry["sensors"]:
            if sensor["type"] == "actor.pseudo.control":
                prefix = f"/carla/{self.role}/{sensor['id']}"
                bridge.node.create_subscription(Pose, f"{prefix}/set_transform", self._place, 10)
                bridge.node.create_subscription(Twist, f"{prefix}/set_target_velocity", self._push, 10)
        if self.is_ego:
            topic = f"/carla/{self.role}/vehicle_control_cmd"
            bridge.node.create_subscription(
                CarlaEgoVehicleControl, topic, lambda control: bridge.apply(self, control), 10
            )
            info = CarlaEgoVehicleInfo(id=number, type=entry["type"], rolename=self.role)
            for x, lock in 2 * [(CAR.a, FULL_LOCK)] + 2 * [(-CAR.b, 0.0)]:
                info.wheels.append(CarlaEgoVehicleInfoWheel(max_steer_angle=lock))
                info.wheels[-1].position.x = x - ORIGIN
            bridge.node.create_publisher(CarlaEgoVehicleInfo, f"/carla/{self.role}/vehicle_info", LATCHED).publish(info)

    def _place(self, pose):
        self.z = pose.position.z

    def _push(self, twist):
        self._falling = -twist.linear.z

    def advance(self):
        if self.z < 0:
            self._falling += 9.81 * TICK
            self.z -= self._falling * TICK
            return
        wheel, speed, gear = self.state[2], abs(self.state[3]), -1 if self.control.reverse else 1
        pedals = 3.2 * self.control.throttle - 7 * self.control.brake - 0.15 - 0.004 * speed**2
        self._acceleration += (pedals - self._acceleration) * (1 - math.exp(-TICK / PEDAL_LAG))
        turn = (-self.control.steer * FULL_LOCK * self._gain - wheel) * (1 - math.exp(-TICK / STEERING_LAG))
        inputs = [turn / TICK, gear * max(self._acceleration, -speed / TICK)]
        if gear < 0:
            self._reverse(*inputs)
            return
        self.state = odeint(
            lambda x, _: vehicle_dynamics_st(x, inputs, CAR), self.state, [0, TICK], atol=1e-6, rtol=1e-6
        )[1].tolist()

    def _reverse(self, steering_rate, acceleration):
        """The tyre model holds only forwards, so here the wheels roll without slip."""
        x, y, wheel, speed, yaw = self.state[:5]
        wheel, speed = wheel + steering_rate * TICK, speed + acceleration * TICK
        slip = math.atan(math.tan(wheel) * CAR.b / (CAR.a + CAR.b))
        rate = speed * math.sin(slip) / CAR.b
        course = yaw + slip + rate * TICK / 2
        x, y = x + speed * TICK * math.cos(course), y + speed * TICK * math.sin(course)
        self.state = [x, y, wheel, speed, yaw + rate * TICK, rate, slip]

    def observe(self, stamp):
        """Publishes odometry, with its twist in body axes; returns the object, with its twist in map axes."""
        x, y, _, speed, yaw, yaw_rate, slip = self.state
        cos, sin, forward, left = (
            math.cos(yaw),
            math.sin(yaw),
            speed * math.cos(slip),
            speed * math.sin(slip) + yaw_rate * ORIGIN,
        )
        seen, odometry = Object(id=self.id), Odometry(child_frame_id=self.role)
        for pose in (seen.pose, odometry.pose.pose):
            pose.position.x, pose.position.y, pose.position.z = x + ORIGIN * cos, y + ORIGIN * sin, self.z
            pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
        seen.twist.linear.x, seen.twist.linear.y = forward * cos - left * sin, forward * sin + left * cos
        seen.shape.type, seen.shape.dimensions = seen.shape.BOX, [CAR.l, CAR.w, 1.5]
        twist = odometry.twist.twist
        twist.linear.x, twist.linear.y, twist.angular.z = forward, left, yaw_rate
        odometry.header.stamp, odometry.header.frame_id = stamp, "map"
        if self._odometry:
            self._odometry.publish(odometry)
        return seen


class Bridge:
    def __init__(self, objects_file, map_file, steering_gain):
        self.node, self.steering_gain = rclpy.create_node("carla_ros_bridge"), steering_gain
        self.counts, self._expected, self._lock = Counter(), set(), threading.Lock()
        self._all_answered, self.stop = threading.Event(), threading.Event()
        entries = json.loads(objects_file.read_text())["objects"]
        assert {"type": "sensor.pseudo.objects", "id": "objects"} in entries
        self._actors = [
            Actor(self, 80 + n, entry) for n, entry in enumerate(entries) if entry["type"].startswith("vehicle.")
        ]
        self._clock, self._objects = (
            self.node.create_publisher(Clock, "/clock", 10),
            self.node.create_publisher(ObjectArray, "/carla/objects", 10),
        )
        world = CarlaWorldInfo(map_name=map_file.stem, opendrive=map_file.read_text())
        self.node.create_publisher(CarlaWorldInfo, "/carla/world_info", LATCHED).publish(world)
        self._elapsed = 123.456  # the server's clock is not reset for a new bridge

    def apply(self, actor, control):
        actor.control = control
        self.counts["moving"] |= control.throttle > 0
        stamp = control.header.stamp.sec, control.header.stamp.nanosec
        self.counts["repeated"] += stamp in actor.answered and not control.hand_brake
        actor.answered.add(stamp)
        with self._lock:
            self._expected.discard(actor.id)
            if not self._expected:
                self._all_answered.set()

    def tick(self):
        with self._lock:
            self._expected = {actor.id for actor in self._actors if actor.is_ego}
        self._elapsed += TICK
        clock, seen = Clock(), ObjectArray()
        clock.clock.sec, clock.clock.nanosec = int(self._elapsed), int(self._elapsed % 1 * 1e9)
        self._clock.publish(clock)
        for actor in self._actors:
            actor.advance()
        seen.header.stamp, seen.objects = clock.clock, [actor.observe(clock.clock) for actor in self._actors]
        self._objects.publish(seen)
        if self._expected:
            self._await_commands(strictly=self.counts["moving"])

    def _await_commands(self, strictly):
        deadline = time.monotonic() + (PATIENCE if strictly else COMMAND_TIMEOUT)
        while not (self._all_answered.wait(0.05) or self.stop.is_set()):
            if time.monotonic() > deadline:
                self.counts["missing"] += strictly
                break
        self._all_answered.clear()

    def statistics(self):
        left = [actor for actor in self._actors if actor.is_ego and actor.z == 0]
        pedals = {actor.role: (actor.control.throttle, actor.control.brake) for actor in left}
        counts = {name: self.counts[name] for name in ("missing", "repeated")}
        return counts | {"left": pedals}


def main(objects_file, map_file, pause, steering_gain, statistics_file):
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    bridge = Bridge(Path(objects_file), Path(map_file), float(steering_gain))
    stop = bridge.stop
    signal.signal(signal.SIGTERM, lambda *_: stop.set())

    def spin():
        while not stop.is_set():
            rclpy.spin_once(bridge.node, timeout_sec=0.1)

    spinner = threading.Thread(target=spin)
    spinner.start()
    try:
        while not stop.is_set():
            time.sleep(float(pause))
            bridge.tick()
    finally:
        stop.set()
        spinner.join()
    # What has arrived but was not yet handled still counts.
    for _ in range(50):
        rclpy.spin_once(bridge.node, timeout_sec=0)
    Path(statistics_file).write_text(json.dumps(bridge.statistics()))


if __name__ == "__main__":
    main(*sys.argv[1:])
