"""A vehicle node's map and goal poses, by Nav2's conventions."""

import math
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid

from oaadmm_ros.agent.messages import State
from oaadmm_ros.agent.planning.destination import REFUSED, Progress
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.vehicle_file import NodeSettings
from oaadmm_ros.errors import InputError, located
from oaadmm_ros.nodes import codec
from oaadmm_ros.nodes.frames import Frames, NoTransform, Placement
from oaadmm_ros.nodes.support import Inbox, SettingsNode, latched
from oaadmm_ros.road.floor import Floor, check_size
from oaadmm_ros.road.goal import GoalPose
from oaadmm_ros.road.maps.formats import read_map
from oaadmm_ros.road.maps.occupancy import free_in_grid
from oaadmm_ros.road.maps.pose_routes import route_between
from oaadmm_ros.road.maps.road_map import RoadMap
from oaadmm_ros.runtime.runner import AgentRunner

MOST_POSES = 200


def floor_of(message: OccupancyGrid, frame: Placement) -> Floor:
    info, origin = message.info, message.info.origin
    check_size(info.width, info.height)
    if len(message.data) != info.width * info.height:
        raise InputError(f"it has {len(message.data)} cells, and not {info.width} by {info.height}")
    corner = frame.state(State(origin.position.x, origin.position.y, codec.yaw_of(origin.orientation), 0.0))
    cells = np.asarray(message.data, np.int8).reshape(info.height, info.width)
    return Floor.of(free_in_grid(cells), info.resolution, *corner[:3])


class Navigation:
    def __init__(
        self, node: SettingsNode, settings: NodeSettings, vehicle: Parameters, frames: Frames, runner: AgentRunner
    ) -> None:
        self._node, self._vehicle, self._frames, self._runner = node, vehicle, frames, runner
        with located("parameter map"):
            ground = read_map(Path(settings.map)) if settings.map else None
        self._lanes = ground if isinstance(ground, RoadMap) else None
        if isinstance(ground, Floor):
            runner.set_floor(ground)
        listens = settings.map_topic and not (isinstance(ground, Floor) or settings.scenario)
        self._maps = Inbox(node, OccupancyGrid, settings.map_topic, latched()) if listens else None
        self._goal_poses = Inbox(node, PoseStamped, "goal_pose", 1)
        # A large map takes many periods to prepare.
        self._worker = ThreadPoolExecutor(1)
        self._grid: OccupancyGrid | None = None
        self._floor: Future[Floor] | None = None
        self._wanted: Sequence[PoseStamped] = ()
        self.state: State | None = None
        self.errand = 0  # counts the goals and routes that it has been given
        self._map_problem = self._refusal = self._awaited = ""

    @property
    def problem(self) -> str:
        return self._refusal or self._awaited or self._map_problem

    @property
    def progress(self) -> Progress:
        if self._wanted or self._refusal:
            return Progress(refusal=self._refusal, goals_left=len(self._wanted))
        return self._runner.progress

    def go_to(self, poses: Sequence[PoseStamped]) -> None:
        """In place of whatever it was doing. With none, it stops."""
        self.give_up()
        self._wanted = poses
        if not poses:
            self._runner.set_goals(())

    def give_up(self) -> None:
        self._wanted, self._refusal, self._awaited, self.errand = (), "", "", self.errand + 1

    def update(self, state: State | None) -> None:
        self.state = state if state and state.is_plausible else self.state
        if self._maps:
            self._read_map(self._maps)
        if pose := self._goal_poses.newest():
            self.go_to([pose])
        if self._wanted and self.state:
            self._set_out(self.state)

    def _read_map(self, maps: Inbox) -> None:
        self._grid = maps.newest() or self._grid
        try:
            if self._floor and self._floor.done():
                prepared, self._floor = self._floor, None
                self._runner.set_floor(prepared.result())
                self._map_problem = ""
            if self._grid and not self._floor:
                frame = self._frames.at(self._grid.header.frame_id, None)
                self._floor, self._grid = self._worker.submit(floor_of, self._grid, frame), None
        except NoTransform as error:
            self._map_problem = f"a new map waits: it is {error}"
        except InputError as error:
            self._grid, self._map_problem = None, f"refused a new map: {error}"

    def _awaits_map(self) -> bool:
        """Without any, the ground counts as open."""
        topic = self._maps and self._maps.subscription.topic_name
        return bool(topic and not self._runner.floor and self._node.count_publishers(topic))

    def _set_out(self, state: State) -> None:
        if self._awaits_map():
            self._awaited = self._map_problem or "its goal waits for the map"
            return
        try:
            if len(self._wanted) > MOST_POSES:
                raise InputError(f"it has {len(self._wanted)} poses; the limit is {MOST_POSES}")
            goals = [self._placed(pose) for pose in self._wanted]
            if self._lanes and (route := route_between(self._lanes, GoalPose(*state[:3]), goals, self._vehicle)):
                self._runner.set_route(route)
            else:
                self._runner.set_goals([*(goal._replace(yaw=math.nan) for goal in goals[:-1]), goals[-1]])
        except NoTransform as error:
            self._awaited = f"its goal waits: it is {error}"
            return
        except InputError as error:
            self._runner.set_goals(())
            self._refusal = f"{REFUSED}: {error}"
        self._wanted, self._awaited = (), ""

    def _placed(self, message: PoseStamped) -> GoalPose:
        place, frame = message.pose.position, self._frames.at(message.header.frame_id, None)
        if not (pose := frame.state(State(place.x, place.y, codec.yaw_of(message.pose.orientation), 0.0))).is_plausible:
            raise InputError("its pose is not finite")
        return GoalPose(*pose[:3])
