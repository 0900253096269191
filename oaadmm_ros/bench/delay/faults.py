"""What an ordinary radio, ordinary actuators and ordinary sensors cost, in delay and in the ride."""

from statistics import fmean
from typing import Any

from oaadmm_ros.bench.delay.ideal import ideal_delay_of
from oaadmm_ros.bench.flows import spread
from oaadmm_ros.bench.harness import Result, in_parallel, table
from oaadmm_ros.bench.method.ride import COMFORTABLE_JERK, drive, figures
from oaadmm_ros.bench.scenes.common import ORDINARY_PLANT, ORDINARY_RADIO, ORDINARY_SENSORS, Document
from oaadmm_ros.bench.scenes.towns import rows_at_junction

WORLDS: dict[str, Document] = {
    "all three": ORDINARY_RADIO | ORDINARY_PLANT | ORDINARY_SENSORS,
    "actuators": ORDINARY_PLANT,
    "sensors": ORDINARY_SENSORS,
    "radio": ORDINARY_RADIO,
    "none": {},
}


def run(quick: bool) -> Result:
    count, seeds = (2, 1) if quick else (8, 20)
    scenes = {
        title: [rows_at_junction(count, seed) | {"seed": seed} | world for seed in range(seeds)]
        for title, world in WORLDS.items()
    }
    crowds = {title: in_parallel(drive, [(d,) for d in group], title) for title, group in scenes.items()}
    ideals = {
        title: in_parallel(ideal_delay_of, [(d, True) for d in group], "ideal") for title, group in scenes.items()
    }
    delays = {title: [figures([crowd])["delay"] for crowd in group] for title, group in crowds.items()}
    found, rows = {title: figures(group) for title, group in crowds.items()}, []
    for title, each in reversed(found.items()):
        shares = f"{each['jerky']:.1%}", f"{each['stopping']:.1%}", f"{each['overruled']:.2%}"
        lost = spread(delays[title]), fmean(ideals[title])
        rows.append([title, each["contacts"] + each["unfinished"], *lost, each["effort"], *shares])
    headings = "Faults", "Failed", "Delay a vehicle, s", "Safe schedule, s", "Effort, m²/s³"

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        for title, each in delays.items():
            axes.plot(delays["none"], each, "o", label=title)
        axes.set(xlabel="delay a vehicle with no faults, s", ylabel="with these faults, s")
        axes.legend()

    text = table((*headings, f"Jerk over {COMFORTABLE_JERK}", "Stop", "Overruled"), rows)
    data = {"figures": found, "delays": delays, "safe_ideal": ideals}
    return Result(data, text, draw, safe=not any(row[1] for row in rows))
