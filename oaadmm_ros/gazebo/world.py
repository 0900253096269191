"""The scenario's world, with Gazebo moving its cars."""

import math
from pathlib import Path

from oaadmm_ros.agent.control.watchdog import CONTROL_PERIOD
from oaadmm_ros.agent.messages import State
from oaadmm_ros.gazebo.engine import Engine
from oaadmm_ros.gazebo.files import WORLD_FILE
from oaadmm_ros.gazebo.world_file import VERGE, extent, model_name, origin_of, unpaced, world_file
from oaadmm_ros.road.shapes import wrap
from oaadmm_ros.sim.body import Body
from oaadmm_ros.sim.scenario import Participant, Scenario
from oaadmm_ros.sim.world import World

AT_REST = 0.01  # share of the standstill speed, under which a move is the solver's trembling
SETTLING = 3  # control periods after a car was put somewhere, in which its odometry shows that as a speed
GARAGE_ROW = 15.0  # m between cars that are out of the scene


class GazeboCar(Body):
    """Its speed comes from its true poses."""

    _spins = False

    def __init__(self, participant: Participant) -> None:
        super().__init__(participant)
        self.pose, self.settling = (self.x, self.y, self.yaw), SETTLING

    @property
    def state(self) -> State:
        return super().state._replace(speed=0.0) if self._spins else super().state

    def advance(self, now: float) -> None:
        x, y, yaw = self.pose
        vehicle, moved = self.participant.parameters, math.hypot(x - self.x, y - self.y)
        speed = vehicle.model.speed_for(moved, wrap(yaw - self.yaw)) / CONTROL_PERIOD
        self._spins = speed * CONTROL_PERIOD > 2 * moved
        self.settling = max(self.settling - 1, 0)
        self.speed = speed if speed > AT_REST * vehicle.standstill and not self.settling else 0.0
        if self.speed:
            self.course = math.atan2(y - self.y, x - self.x)
            self.reversing = math.cos(self.course - yaw) < 0 and not self._spins
        self.x, self.y, self.yaw = x, y, self.yaw + wrap(yaw - self.yaw)
        self.track_progress()


class GazeboWorld(World):
    """Cars that are not yet or no longer on the road wait at its edge. Bodies that do not cooperate are only seen."""

    def __init__(self, scenario: Scenario, folder: Path) -> None:
        super().__init__(scenario)
        self._cars = {p.id: p for p in scenario.cooperative}
        (left, bottom), step = extent(scenario)[0] + VERGE * scenario.scale / 6, GARAGE_ROW * scenario.scale
        self._garage = {name: State(left, bottom + row * step, 0.0, 0.0) for row, name in enumerate(self._cars)}
        (folder / WORLD_FILE).write_text(unpaced(world_file(scenario, self._garage)))
        self.engine = Engine(folder / WORLD_FILE, [model_name(p) for p in scenario.cooperative])
        self._on_road: set[str] = set()
        self.twists: dict[str, tuple[float, float]] = {}  # to send with the next step
        self.odometry: dict[str, list[float]] = {}  # of the cars on the road

    def new_car(self, participant: Participant) -> Body:
        return GazeboCar(participant)

    def advance(self) -> None:
        cars = {name: body for name, body in self.bodies.items() if isinstance(body, GazeboCar)}
        places = {name: cars[name].state for name in cars.keys() - self._on_road}
        places |= {name: self._garage[name] for name in self._on_road - cars.keys()}
        twists = {name: twist for name, twist in self.twists.items() if name in cars} | dict.fromkeys(places, (0, 0))
        self._on_road, self.twists, models = set(cars), {}, {name: model_name(p) for name, p in self._cars.items()}
        answer = self.engine.step(
            {models[name]: twist for name, twist in twists.items()},
            {models[name]: origin_of(place, self._cars[name].parameters) for name, place in places.items()},
        )
        for name, car in cars.items():
            car.pose = answer["poses"][models[name]]
        self.odometry = {name: answer["odometry"][models[name]] for name, car in cars.items() if not car.settling}
        super().advance()
