"""Starts the processes of `oaadmm run` and `oaadmm vehicle`, and sees that none outlives the command."""

import ctypes
import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import yaml

from oaadmm_ros.config.node_sections import SIM_TIME
from oaadmm_ros.config.share import PACKAGE, prefix
from oaadmm_ros.nodes.launching.domains import claim_topics, private_domain
from oaadmm_ros.nodes.launching.fleet import NodeSpec, discovery_environment
from oaadmm_ros.report.session import INTERRUPTED
from oaadmm_ros.report.terminal import stop_requests

PATIENCE = 60.0  # s for the simulator to finish its files, or a drive its stop
_PR_SET_PDEATHSIG = 1


def _end_with_parent() -> None:
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


def node_command(node: NodeSpec, folder: Path) -> list[str]:
    """Parameters go through a file in `folder`, where text stays text."""
    with tempfile.NamedTemporaryFile("w", dir=folder, suffix=".yaml", delete=False, encoding="utf-8") as file:
        values = {name: str(value) for name, value in node.parameters.items() if name != SIM_TIME}
        yaml.safe_dump({"/**": {"ros__parameters": values}}, file, default_style='"', allow_unicode=True, width=10**6)
    executable = prefix() / "lib" / PACKAGE / node.executable
    return [
        sys.executable,
        str(executable),
        "--ros-args",
        "--disable-external-lib-logs",
        "-r",
        f"__ns:={node.namespace}",
        "--params-file",
        file.name,
        *["-p", f"{SIM_TIME}:=true"] * bool(node.parameters.get(SIM_TIME)),
    ]


def start(command: list[str], environment: dict[str, str]) -> subprocess.Popen:
    # A session of its own keeps Ctrl-C for the supervisor, which passes it on in order.
    return subprocess.Popen(
        command, env=environment, stdin=subprocess.DEVNULL, start_new_session=True, preexec_fn=_end_with_parent
    )


def stop_all(processes: list[subprocess.Popen], patience: float = 5.0) -> None:
    for process in processes:
        process.terminate()
    deadline = time.monotonic() + patience
    for process in processes:
        try:
            process.wait(max(deadline - time.monotonic(), 0))
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def supervise(nodes: list[NodeSpec], discovery: str, domain: int | None) -> int:
    """Returns the exit status of the node that ends the run, or 1 if another one dies first."""
    with ExitStack() as stack:
        domain = stack.enter_context(private_domain(domain))
        stack.callback(os.close, claim_topics(domain, ""))
        environment = dict(os.environ) | discovery_environment(discovery) | {"ROS_DOMAIN_ID": str(domain)}
        print(f"starting {len(nodes)} nodes in ROS domain {domain}, with {discovery} discovery", file=sys.stderr)
        return keep_running(nodes, environment)


def keep_running(nodes: list[NodeSpec], environment: dict[str, str]) -> int:
    with ExitStack() as stack:
        stop, folder = stack.enter_context(stop_requests()), Path(stack.enter_context(tempfile.TemporaryDirectory()))
        commands = [node_command(node, folder) for node in nodes]
        processes: list[subprocess.Popen] = []
        stack.callback(stop_all, processes, PATIENCE if any(node.finishes for node in nodes) else 5.0)
        for command in commands:
            processes.append(start(command, environment))
        stack.callback(stop_all, [p for p, node in zip(processes, nodes, strict=True) if node.ends_run], PATIENCE)
        while not stop.wait(0.05):
            for place, node in enumerate(nodes):
                if (status := processes[place].poll()) is None or node.optional:
                    continue
                if node.ends_run and status >= 0:
                    return status
                cause = (
                    f"was killed by {signal.Signals(-status).name}" if status < 0 else f"exited with status {status}"
                )
                again = node.respawn and status != 2
                print(
                    f"\noaadmm: {node.label} {cause}; {'restarting it' if again else 'stopping the run'}",
                    file=sys.stderr,
                )
                if not again:
                    return 1
                if stop.wait(node.respawn_delay):
                    break
                processes[place] = start(commands[place], environment)
        return INTERRUPTED
