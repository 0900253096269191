"""A route that changes under way: in time, too late, or because the way stays blocked."""

import pytest
from support import Drive, on_junction, parked, stuck_case

from oaadmm_ros.road.junction import HALF_BOX

TWO_LANES = """<?xml version="1.0"?><OpenDRIVE><header revMajor="1" revMinor="4"/>
<road name="" length="200" id="1" junction="-1"><link/>
<planView><geometry s="0" x="0" y="0" hdg="0" length="200"><line/></geometry></planView>
<lanes><laneSection s="0"><center><lane id="0" type="none" level="false"/></center><right>{}{}</right>
</laneSection></lanes></road></OpenDRIVE>"""
LANE = """<lane id="{}" type="driving" level="false"><width sOffset="0" a="3.5" b="0" c="0" d="0"/>
<roadMark sOffset="0" type="broken" color="standard" width="0.15" laneChange="both"/></lane>"""


def turn_left_at(time, **keys):
    event = {"time": time, "vehicle": "a", "route": {"arm": "south", "turn": "left", "entry": 40, "exit": 14}}
    return {"events": [event]} | keys


def test_on_a_slow_radio_a_new_route_is_still_taken():
    drive = stuck_case("late_new_route").assert_clean()
    assert drive.states("a")[-1].x < -30


def test_while_nobody_answers_the_vehicle_holds_before_the_fork():
    cars = [on_junction("a", "south", entry=40, speed=6), on_junction("b", "north", entry=60, speed=4)]
    drive = Drive(cars, **turn_left_at(3.5, network={"outages": [[3.4, 5.4]]})).assert_clean()
    assert max(state.y for state in drive.states("a", until=5.4)) < -HALF_BOX
    assert drive.states("a")[-1].x < -13


def test_one_that_comes_too_late_leaves_the_junction_clear_and_says_so():
    cars = [on_junction("a", "south", entry=40, exit=60, speed=6), on_junction("b", "west", start_time=9)]
    drive = Drive(cars, **turn_left_at(5.8)).assert_safe()
    assert drive.time_of("b") < 7.5
    assert HALF_BOX + 1.8 < drive.states("a")[-1].y < 20
    assert "too late" in drive.result["blocked"]["a"]["why"]


def test_it_drives_on_for_as_long_as_it_would_block_one_behind():
    cars = [on_junction("a", "south", entry=40, exit=60, speed=6), on_junction("b", "south", entry=55, exit=35)]
    assert Drive(cars, **turn_left_at(5.8)).assert_safe().time_of("b")


def test_one_that_can_reverse_goes_back_to_the_turning():
    car = on_junction("a", "south", entry=40, exit=60, speed=6, max_reverse_speed=2)
    assert Drive([car], **turn_left_at(5.8)).assert_clean().states("a")[-1].x < -13


@pytest.mark.parametrize(("cooperative", "start", "reverse"), [(True, 5, 0), (False, 5, 0), (False, 110, 2)])
@pytest.mark.sampled(3)
def test_on_a_map_a_blocked_lane_is_left(tmp_path, cooperative, start, reverse):
    (tmp_path / "map.xodr").write_text(TWO_LANES.format(LANE.format(-1), LANE.format(-2)))
    car = {"id": "a", "route": {"from": [5, -5.25], "to": [190, -5.25]}, "speed": 8, "start_distance": start - 5}
    car |= {"max_reverse_speed": reverse, "initial_speed": 0}
    drive = Drive([car, parked("p", 120, -5.25, cooperative=cooperative)], map=str(tmp_path / "map.xodr"), timeout=90)
    assert max(state.y for state in drive.assert_clean().states("a")) > -2
