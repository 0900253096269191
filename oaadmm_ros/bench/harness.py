"""What all benchmarks share: work on every core, tables, and the files they leave."""

import gc
import json
import multiprocessing
import os
import platform
import re
import signal
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from oaadmm_ros.report.folder import claim_folder
from oaadmm_ros.report.plotting import pyplot
from oaadmm_ros.report.terminal import progress_bar

_FILES = ("results.json", "table.md", "plot.png")
T = TypeVar("T")


@dataclass
class Result:
    data: dict[str, Any]
    text: str  # Markdown
    draw: Callable[[Any], None]  # onto a matplotlib figure
    safe: bool = True  # False if the product let vehicles touch or left one stuck


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(50_000, 20, 100)  # a run makes many small objects, and few cycles


def _numbered(job: tuple[int, Callable[..., T], tuple]) -> tuple[int, T]:
    number, function, arguments = job
    return number, function(*arguments)


def in_parallel(function: Callable[..., T], jobs: Sequence[tuple], title: str) -> list[T]:
    """function(*job) for each job, in order."""
    with multiprocessing.get_context("spawn").Pool(len(os.sched_getaffinity(0)), _start_worker) as pool:
        finished = pool.imap_unordered(_numbered, [(number, function, job) for number, job in enumerate(jobs)])
        results = dict(progress_bar(finished, total=len(jobs), desc=title))
    return [results[number] for number in range(len(jobs))]


def table(headings: Sequence[str], rows: Iterable[Sequence[Any]], digits: int = 2) -> str:
    def cell(value: Any) -> str:
        return (
            ""
            if value is None
            else f"{round(value, digits) + 0.0:.{digits}f}"
            if isinstance(value, float)
            else str(value)
        )

    lines = [list(headings), *([cell(value) for value in row] for row in rows)]
    widths = [max(len(line[column]) for line in lines) for column in range(len(headings))]
    lines.insert(1, ["-" * max(width, 3) for width in widths])
    return "".join(
        "| " + " | ".join(text.ljust(width) for text, width in zip(line, widths, strict=True)) + " |\n"
        for line in lines
    )


def _machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    processor = model[1] if model else platform.machine()
    return f"{processor}, {len(os.sched_getaffinity(0))} cores, Python {platform.python_version()}"


def publish(name: str, benchmark: ModuleType, out: Path, quick: bool, **options: Any) -> int:
    plt = pyplot()
    claim_folder(out, _FILES, ("results.json", '{\n "benchmark":'))
    result: Result = benchmark.run(quick, **options)
    record = {"benchmark": name, "quick": quick, "machine": _machine(), **result.data}
    (out / "results.json").write_text(json.dumps(record, indent=1) + "\n")
    (out / "table.md").write_text(result.text, encoding="utf-8")
    figure = plt.figure(figsize=(9, 4), layout="constrained")
    result.draw(figure)
    figure.savefig(out / "plot.png", dpi=100)
    print(f"{result.text}\nwritten to {out}: {', '.join(_FILES)}")
    return int(not result.safe)
