"""Steps a Gazebo world on request. It runs in Gazebo's own Python, so it imports nothing of this package.

Each line on standard input is a request in JSON, and gets one line back on the descriptor that argv names.
"""

import json
import os
import socket
import sys
import threading
from typing import Any

from gz.math import Pose3d
from gz.msgs.odometry_pb2 import Odometry
from gz.msgs.twist_pb2 import Twist
from gz.sim import Link, Model, TestFixture, World, world_entity
from gz.transport import Node

PATIENCE = 10.0  # s for a message within this process


class Car:
    def __init__(self, node: Any, name: str, news: threading.Condition) -> None:
        self.name, self.publisher, self._news = name, node.advertise(f"/{name}/cmd_vel", Twist), news
        self.odometry: Any = None
        self.undelivered = 0
        node.subscribe(Odometry, f"/{name}/odom", self._on_odometry)
        node.subscribe(Twist, f"/{name}/cmd_vel", self._on_twist)

    def _on_odometry(self, message: Any) -> None:
        with self._news:
            self.odometry = message
            self._news.notify()

    def _on_twist(self, _: Any) -> None:
        with self._news:
            self.undelivered -= 1
            self._news.notify()

    def send(self, speed: float, yaw_rate: float) -> None:
        twist = Twist()
        twist.linear.x, twist.angular.z = speed, yaw_rate
        with self._news:
            self.undelivered += 1
        self.publisher.publish(twist)

    @property
    def stamp(self) -> float:
        stamp = self.odometry and self.odometry.header.stamp
        return stamp.sec + stamp.nsec * 1e-9 if stamp else -1.0

    @property
    def reading(self) -> list[float]:
        place, turn, twist = self.odometry.pose.position, self.odometry.pose.orientation, self.odometry.twist
        return [place.x, place.y, turn.x, turn.y, turn.z, turn.w, twist.linear.x, twist.linear.y, twist.angular.z]


class Server:
    def __init__(self, world: str, names: list[str]) -> None:
        self._node, self._news = Node(), threading.Condition()
        self._cars = {name: Car(self._node, name, self._news) for name in names}
        self._moves: dict[str, list[float]] = {}
        self._poses: dict[str, list[float]] = {}
        self._steps_left, self._time = 0, 0.0
        self._fixture = TestFixture(world)
        self._fixture.on_pre_update(self._before_step)
        self._fixture.on_post_update(self._after_step)
        self._fixture.finalize()

    def step(self, steps: int, twists: dict[str, list[float]], moves: dict[str, list[float]]) -> dict[str, Any]:
        for name, twist in twists.items():
            self._cars[name].send(*twist)
        self._await(lambda car: car.undelivered <= 0, "a twist")
        self._steps_left, self._moves = steps, moves
        self._fixture.server().run(True, steps, False)
        self._await(lambda car: car.stamp > self._time - 1e-6, "odometry")
        return {"poses": self._poses, "odometry": {name: car.reading for name, car in self._cars.items()}}

    def _await(self, done: Any, what: str) -> None:
        with self._news:
            if not self._news.wait_for(lambda: all(map(done, self._cars.values())), PATIENCE):
                sys.exit(f"Gazebo did not deliver {what} within {PATIENCE:.0f} s")

    def _before_step(self, _: Any, entities: Any) -> None:
        while self._moves:
            name, (x, y, yaw) = self._moves.popitem()
            self._model(entities, name).set_world_pose_cmd(entities, Pose3d(x, y, 0, 0, 0, yaw))

    def _after_step(self, info: Any, entities: Any) -> None:
        self._steps_left -= 1
        if self._steps_left:
            return
        self._time = info.sim_time.total_seconds()
        for name in self._cars:
            pose = Link(self._model(entities, name).link_by_name(entities, "body")).world_pose(entities)
            self._poses[name] = [pose.x(), pose.y(), pose.yaw()]

    @staticmethod
    def _model(entities: Any, name: str) -> Any:
        return Model(World(world_entity(entities)).model_by_name(entities, name))


def main(descriptor: str, world: str, *names: str) -> None:
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        sys.exit("Gazebo multicasts, so it is run only where there is no network but loopback")
    server = Server(world, list(names))
    with os.fdopen(int(descriptor), "w") as answers:
        for line in sys.stdin:
            print(json.dumps(server.step(**json.loads(line))), file=answers, flush=True)
    os._exit(0)  # the bindings' threads would wait for the interpreter's lock while it shuts down


if __name__ == "__main__":
    main(*sys.argv[1:])
