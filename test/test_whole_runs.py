"""Short runs through as much of the product as needs no ROS. `make test-humble` repeats them on old libraries."""

import pytest
from support import LOSSY, ROUGH, Drive, along, crossing, curve, parked, summary_of, write_scenario

from oaadmm_ros.cli import main


@pytest.mark.parametrize("options", [[], ["--method", "tdcr"], ["--method", "ampip"], ["--pure"]], ids=str)
def test_sim_writes_its_outputs(tmp_path, options):
    scenario = write_scenario(tmp_path, crossing(entry=16, exit=10))
    assert main(["sim", str(scenario), "--out", str(tmp_path / "out"), *options]) in (0, int("--pure" in options))
    assert all(trip["travel_time"] for trip in summary_of(tmp_path / "out")["vehicles"].values())
    assert {path.name for path in (tmp_path / "out").iterdir()} >= {"report.html", "run.mcap", "trace.csv"}


def test_faults():
    Drive(crossing(), **ROUGH, **LOSSY).assert_clean()


def test_manoeuvres():
    cusp = along("b", *curve((6, 0), (-5, 0.1), start=50j), max_reverse_speed=2, initial_speed=0)
    Drive([along("a", (0, 0), (45, 0), corridor=4), parked("p", 22, 0), cusp]).assert_clean()
