"""What an ordinary radio, ordinary actuators and ordinary sensors cost, in delay and in the ride."""

from typing import Any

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
    crowds = {
        title: in_parallel(drive, [(rows_at_junction(count, s) | {"seed": s} | world,) for s in range(seeds)], title)
        for title, world in WORLDS.items()
    }
    delays = {title: [figures([crowd])["delay"] for crowd in group] for title, group in crowds.items()}
    found, rows = {title: figures(group) for title, group in crowds.items()}, []
    for title, each in reversed(found.items()):
        shares = f"{each['jerky']:.1%}", f"{each['stopping']:.1%}", f"{each['overruled']:.2%}"
        rows.append([title, each["contacts"] + each["unfinished"], spread(delays[title]), each["effort"], *shares])
    headings = "Faults", "Failed", "Delay a vehicle, s", "Effort, m²/s³", f"Jerk over {COMFORTABLE_JERK}", "Stop"

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        for title, each in delays.items():
            axes.plot(delays["none"], each, "o", label=title)
        axes.set(xlabel="delay a vehicle with no faults, s", ylabel="with these faults, s")
        axes.legend()

    text = table((*headings, "Overruled"), rows)
    return Result({"figures": found, "delays": delays}, text, draw, safe=not any(row[1] for row in rows))
