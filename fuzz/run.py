"""Fuzzes one parser with atheris: run.py TARGET SECONDS. What it has learnt and found stays in out/fuzz/TARGET."""

import logging
import sys
import warnings
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["oaadmm_ros"], exclude=["oaadmm_ros.msg"]):
    from targets import ROOT, TARGETS, furnish

LIMITS = "-timeout=20", "-rss_limit_mb=2048", "-max_len=16384"


def main(name: str, seconds: str) -> None:
    target, out = TARGETS[name], ROOT / "out" / "fuzz" / name
    (corpus := out / "corpus").mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(target.seeds()):
        (corpus / f"seed{number}").write_bytes(seed)
    furnish(folder := Path(out, "files"))
    logging.disable()
    warnings.simplefilter("ignore")
    arguments = [sys.argv[0], str(corpus), f"-max_total_time={seconds}", f"-artifact_prefix={out}/", *LIMITS]
    atheris.Setup(arguments, lambda data: target.read(data, folder))
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
