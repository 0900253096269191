"""report.html: the page in web/ with a run inside it."""

import base64
import gzip
import json
from pathlib import Path

from oaadmm_ros.report import folder
from oaadmm_ros.report.replay import read_replay, read_summary

WEB = Path(__file__).parent / "web"


def packed(text: str) -> str:
    """As base64, nothing that a user wrote can be taken for markup."""
    return base64.b64encode(gzip.compress(text.encode(errors="replace"), 6, mtime=0)).decode()


def write_report(out: Path) -> Path:
    header, frames = read_replay(out)
    run = f'{{"header":{json.dumps(header)},"summary":{json.dumps(read_summary(out))},"frames":[{",".join(frames)}]}}'
    script = "\n".join(
        (WEB / name).read_text(encoding="utf-8") for name in ("canvas.js", "run.js", "map.js", "charts.js", "main.js")
    )
    page = (WEB / "page.html").read_text(encoding="utf-8")
    page = page.replace("/*STYLE*/", (WEB / "style.css").read_text(encoding="utf-8")).replace("/*SCRIPT*/", script)
    (out / folder.REPORT).write_text(page.replace("/*RUN*/", packed(run)), encoding="utf-8")
    return out / folder.REPORT
