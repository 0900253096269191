"""The fleet's key: by itself, and between real nodes."""

import hashlib
import random
import time
import tracemalloc

import pytest
import yaml
from diagnostic_msgs.msg import DiagnosticArray
from hypothesis import given
from hypothesis import strategies as st
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message, serialize_message
from stock_base import BOUNDS, CAR, Rig
from support import running

from oaadmm_ros import msg
from oaadmm_ros.agent.messages import State
from oaadmm_ros.config.fleet_keys import read_keys
from oaadmm_ros.errors import InputError
from oaadmm_ros.nodes import codec
from oaadmm_ros.nodes.fleet_key import FleetKey
from oaadmm_ros.nodes.launching.fleet import single_vehicle, with_its_drive
from oaadmm_ros.nodes.seal import FRESH, MOST_STRANGERS, Seal
from oaadmm_ros.nodes.support import lossy
from oaadmm_ros.nodes.v2v import SEALED, region_topic

OLD, NEW = (hashlib.sha256(name).digest() for name in (b"old", b"new"))
SECOND = 10**9


def acquainted(keys=(OLD,), other_keys=(OLD,), skew=0):
    """A reader, and a sender that has heard it at the reader's time 0."""
    reader, sender = Seal(keys, ""), Seal(other_keys, "")
    sender.opened([reader.sealed(0, b"hello", 0)], skew)
    return reader, sender


@given(st.binary(max_size=200), st.integers(0, 10**18))
def test_a_fresh_message_counts_once_whatever_the_senders_clock(payload, skew):
    reader, sender = acquainted(skew=skew)
    message = sender.sealed(1, payload, skew + 1)
    assert (reader.opened([message], SECOND), reader.opened([message], SECOND)) == ([(1, payload)], [])
    assert reader.refused == {"forged": 0, "stale": 0, "repeated": 1}


@given(st.integers(0, 8 * 50), st.integers(0, 60))
def test_a_message_with_a_bit_changed_or_its_end_cut_off_is_forged(bit, length):
    reader, sender = acquainted()
    message = bytearray(whole := sender.sealed(0, bytes(20), 1))
    message[bit // 8] ^= 1 << bit % 8
    assert (reader.opened([bytes(message), whole[:length]], 1), reader.refused["forged"]) == ([], 2)


def test_a_recording_is_stale_after_either_has_restarted_and_however_slowly_it_is_played():
    reader, sender = acquainted()
    recording = [sender.sealed(0, b"go", now) for now in range(1, 9)]
    assert Seal([OLD], "").opened(recording, 1) == []
    found = [len(reader.opened([message], number * 2 * SECOND)) for number, message in enumerate(recording)]
    assert found == [1, 1, 1, 0, 0, 0, 0, 0]
    reader.sealed(0, b"", later := 20 * SECOND + FRESH)
    assert reader.opened(recording, later) == []


def test_a_restarted_sender_is_heard_after_one_message_each_way():
    reader, _ = acquainted()
    sender = Seal([OLD], "")
    assert reader.opened([sender.sealed(0, b"first", 1)], 1) == []
    assert sender.opened([reader.sealed(0, b"hello", 2)], 2) == [(0, b"hello")]
    assert reader.opened([sender.sealed(0, b"second", 3)], 3) == [(0, b"second")]


@pytest.mark.parametrize(
    ("keys", "others", "heard"),
    [([OLD], [OLD, NEW], 1), ([OLD, NEW], [NEW, OLD], 1), ([NEW, OLD], [NEW], 1), ([OLD], [NEW], 0)],
)
def test_each_step_of_a_change_of_key_understands_the_one_before(keys, others, heard):
    reader, sender = acquainted(keys, others)
    assert len(reader.opened([sender.sealed(0, b"", 1)], 1)) == heard


def test_another_fleet_with_the_same_key_is_not_understood():
    assert (reader := Seal([OLD], "/yard")).opened([Seal([OLD], "").sealed(0, b"", 1)], 1) == [] and reader.refused[
        "forged"
    ]


def test_neither_noise_nor_recordings_of_many_senders_use_up_memory_or_crowd_out_a_member():
    (reader, sender), chance = acquainted(), random.Random(0)
    reader.opened([sender.sealed(0, b"", 1)], 1)
    flood = [Seal([OLD], "").sealed(0, b"", 1) for _ in range(2000)] + [chance.randbytes(900) for _ in range(3000)]
    tracemalloc.start()
    found = reader.opened([*flood, sender.sealed(0, b"still here", 2)], 2)
    kept, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert (found, kept < 300_000) == ([(0, b"still here")], True)
    assert len(reader.sealed(0, b"", 3)) < 50 + 12 * (MOST_STRANGERS + 1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "expected 1 to 4 keys, found 0"),
        (f"# spring\n{OLD.hex()[:-2]}", "line 2: expected 64 to 128 hexadecimal digits"),
        ("00" * 32, "line 1: this key is not random"),
        (f"{OLD.hex()}\n" * 5, "found 5"),
    ],
)
def test_a_bad_file_is_refused_without_being_quoted(tmp_path, text, cause):
    (tmp_path / "fleet.key").write_text(text)
    with pytest.raises(InputError, match=cause) as refusal:
        read_keys(tmp_path / "fleet.key")
    assert OLD.hex()[:8] not in str(refusal.value)


def test_the_file_is_followed_and_a_broken_one_changes_nothing(tmp_path):
    def is_heard():
        other.opened([own.sealed(0, b"")])
        return bool(own.opened([serialize_message(deserialize_message(other.sealed(0, b"x"), msg.Sealed))]))

    for name, key in ("own", OLD), ("other", NEW):
        (tmp_path / name).write_text(key.hex())
    own, other, found = FleetKey(tmp_path / "own", ""), FleetKey(tmp_path / "other", ""), []
    for text in OLD.hex(), f"{NEW.hex()}\r\n{OLD.hex().upper()}\r\n", "half writ":
        (tmp_path / "own").write_text(text)
        own.look_again()
        found.append(is_heard())
    assert (found, "it keeps the keys" in own.problem) == ([False, True, True], True)


@pytest.mark.long
@pytest.mark.parametrize("keyed", [True, False])
def test_a_node_without_the_key_cannot_change_a_vehicles_motion(tmp_path, ros_environment, probe, capfd, keyed):
    """A van stands on the car's route, and is recorded. Without a key, the recording does stop the car."""

    def nodes(name, **keys):
        keys |= {"vehicle_id": name, "use_sim_time": True} | ({"fleet_key_file": "fleet.key"} if keyed else {})
        (tmp_path / f"{name}.yaml").write_text(yaml.safe_dump(keys))
        return with_its_drive(single_vehicle(tmp_path / f"{name}.yaml"))

    def drive(each_period=lambda _: None):
        with running(nodes("car", route="route.csv", **CAR, **BOUNDS), tmp_path, ros_environment) as processes:
            base = Rig(probe, processes)
            probe.until(lambda: radios[-keyed].get_subscription_count() > 1)
            for period in range(70):
                time.sleep(0.2 * (period < 15))  # for DDS to connect the vehicles, while the car still listens
                each_period(base.world.time)
                base.run(0.05)
            return base.body.x, max(status.neighbours for status in base.statuses)

    def stand(stamp):
        odometry.publish(codec.state_to_ros(State(5.5, 0.0, 0.0, 0.0), stamp, "map", "base_link"))

    def attack(_):
        for radio, recording in zip(radios, recordings, strict=True):
            for data in recording[:2]:
                radio.publish(recording.pop(0))
                radio.publish(data[:52] + chance.randbytes(4) + data[56:])

    (tmp_path / "route.csv").write_text("x,y\n0,0\n100,0\n")
    (tmp_path / "fleet.key").write_text(OLD.hex())
    topics, chance = (
        [(msg.Negotiation, region_topic((0, 0))), (msg.Sealed, region_topic((0, 0), suffix=SEALED))],
        random.Random(0),
    )
    radios, recordings = [probe.node.create_publisher(*topic, 50) for topic in topics], [[], []]
    # What a vehicle tells observers is a whole message, which would do for the plain topic.
    for (kind, topic), recording in zip([(msg.Negotiation, "/van/negotiation"), topics[1]], recordings, strict=True):
        probe.node.create_subscription(kind, topic, recording.append, lossy(200), raw=True)
    probe.node.create_subscription(*topics[0], lambda _: None, lossy())
    odometry, diagnostics = (
        probe.node.create_publisher(Odometry, "/van/odom", 1),
        probe.collect(DiagnosticArray, "/diagnostics"),
    )

    alone, _ = drive()
    with running(nodes("van"), tmp_path, ros_environment):
        statuses = probe.collect(msg.VehicleStatus, "/van/status")
        probe.until(lambda: statuses and odometry.get_subscription_count())
        recordings[1].clear()
        held, neighbours = drive(stand)
    assert (held < alone - 1, neighbours) == (True, 1)
    recordings[:] = [recording[:] for recording in recordings]
    attacked, neighbours = drive(attack)
    assert (attacked == pytest.approx(alone, abs=0.05), not neighbours) == (keyed, keyed)
    if keyed:
        probe.until(lambda: diagnostics)
        counts = [(value.key, value.value) for array in diagnostics for value in array.status[0].values]
        assert {key for key, count in counts if count != "0"} >= {"forged_messages", "stale_messages"}
        assert OLD.hex()[:8] not in repr(capfd.readouterr()) + repr(diagnostics)
