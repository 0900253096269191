"""report.html: the page in web/ with a run inside it."""

import base64
import gzip
import json
from pathlib import Path

from oaadmm_ros.report import folder
from oaadmm_ros.report.replay import read_replay, read_summary

_WEB = Path(__file__).parent / "web"


def write_report(out: Path) -> Path:
    header, frames = read_replay(out)
    run = f'{{"header":{json.dumps(header)},"summary":{json.dumps(read_summary(out))},"frames":[{",".join(frames)}]}}'
    # As base64, nothing that a user wrote can be taken for markup.
    packed = base64.b64encode(gzip.compress(run.encode(), 6, mtime=0)).decode()
    script = "\n".join(
        (_WEB / name).read_text(encoding="utf-8") for name in ("run.js", "map.js", "charts.js", "main.js")
    )
    page = (_WEB / "page.html").read_text(encoding="utf-8")
    page = page.replace("/*STYLE*/", (_WEB / "style.css").read_text(encoding="utf-8")).replace("/*SCRIPT*/", script)
    (out / folder.REPORT).write_text(page.replace("/*RUN*/", packed), encoding="utf-8")
    return out / folder.REPORT
