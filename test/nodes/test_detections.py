"""Other projects' object lists. The tests with a node need those messages to be installed."""

import math

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from stock_base import BOUNDS, CAR, Rig
from support import running

from oaadmm_ros.agent.messages import Objects
from oaadmm_ros.errors import InputError
from oaadmm_ros.nodes import codec, detections
from oaadmm_ros.nodes.detections import Follower, object_format
from oaadmm_ros.nodes.launching.fleet import single_vehicle, with_its_drive
from oaadmm_ros.report.scene import quaternion, xyz

PACKAGES = {"detection3d": "vision_msgs.msg", "tracked": "autoware_perception_msgs.msg"}
PACKAGES |= {"predicted": PACKAGES["tracked"], "oaadmm": "oaadmm_ros.msg"}


@given(st.floats(-2, 2), st.floats(-2, 2), st.integers(2, 8))
def test_detections_get_ids_and_velocities_in_any_order_and_over_a_gap(vx, vy, missing):
    follower = Follower()
    for frame in range(10):
        rows = [[vx * frame / 10, vy * frame / 10, 0, 0, 0, 0.5, 0.5], [8, 0, 0, 0, 0, 4, 2]][frame == missing :]
        found = follower.followed(
            Objects([0, 1][: len(rows)], np.array(rows[:: (-1) ** frame]), people={0}), frame / 10
        )
    assert (found.ids, found.people) == ([1, 0], {1})
    assert found.boxes[:, 3:5] == pytest.approx(np.array([(0, 0), (vx, vy)]), abs=1e-6)


def test_a_package_that_is_missing_is_named(monkeypatch):
    monkeypatch.setitem(detections._FOREIGN, "tracked", ("no_such_msgs", "Objects", None))
    with pytest.raises(InputError, match="needs the package no_such_msgs"):
        object_format("tracked")


def person_at(kind, x, y, speed=0.0):
    """Who faces along the y axis."""
    module, pose = pytest.importorskip(PACKAGES[kind]), {"position": xyz(x, y), "orientation": quaternion(math.pi / 2)}
    if kind == "oaadmm":
        return codec.objects_to_ros(Objects([1], np.array([[x, y, math.pi / 2, 0, speed, 0.5, 0.5]])), 0.0, "map")
    if kind == "detection3d":
        label = codec.fill(module.ObjectHypothesisWithPose(), {"hypothesis": {"class_id": "Person", "score": 0.9}})
        box = {"bbox": {"center": pose, "size": {"x": 0.5, "y": 0.5}}}
        return module.Detection3DArray(detections=[codec.fill(module.Detection3D(results=[label]), box)])
    name, prefix = kind.capitalize(), "initial_" * (kind == "predicted")
    found = getattr(module, f"{name}Object")(classification=[module.ObjectClassification(label=7, probability=1.0)])
    motion = {
        f"{prefix}pose_with_covariance": {"pose": pose},
        f"{prefix}twist_with_covariance": {"twist": {"linear": {"x": speed}}},
    }
    shape = {"type": module.Shape.CYLINDER, "dimensions": {"x": 0.5}}
    return getattr(module, f"{name}Objects")(objects=[codec.fill(found, {"kinematics": motion, "shape": shape})])


@pytest.mark.parametrize("kind", ["detection3d", "tracked", "predicted"])
def test_a_person_is_read(kind):
    message = person_at(kind, 3.0, 4.0, 1.0)
    found = object_format(kind)[1](message)
    assert found.boxes[0] == pytest.approx([3, 4, math.pi / 2, 0, float(kind != "detection3d"), 0.5, 0.5])
    assert set(found.people) == set(found.ids)


@pytest.mark.parametrize("kind", PACKAGES)
def test_a_node_stops_for_an_object_and_when_its_perception_falls_silent(tmp_path, ros_environment, probe, kind):
    def run(seconds, message):
        for _ in range(round(seconds * 10)):
            if message:
                publisher.publish(codec.stamped(message, base.world.time, "map"))
            base.run(0.1)

    ahead, aside = person_at(kind, 5.0, 0.0), person_at(kind, 5.0, 30.0)
    (tmp_path / "route.csv").write_text("x,y\n0,0\n100,0\n")
    keys = {
        "vehicle_id": "car",
        "use_sim_time": True,
        "route": "route.csv",
        "perception_range": 40,
        "objects_type": kind,
    }
    (tmp_path / "car.yaml").write_text(yaml.safe_dump(keys | CAR | BOUNDS))
    publisher = probe.node.create_publisher(type(ahead), "/car/objects", 1)
    with running(with_its_drive(single_vehicle(tmp_path / "car.yaml")), tmp_path, ros_environment) as processes:
        base = Rig(probe, processes)
        probe.until(publisher.get_subscription_count)
        run(3, ahead)
        assert (base.body.x < 2.9, len(base.statuses[-1].yields_to)) == (True, 1)
        run(2, aside)
        assert base.body.speed > 0.5
        run(3, None)
        assert (base.body.speed, "perception is silent" in base.detail) == (0, True)
