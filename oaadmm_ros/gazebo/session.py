"""`oaadmm gazebo`. Gazebo multicasts, so the whole run gets a network of its own that has nothing but loopback."""

import fcntl
import os
import shutil
import socket
import struct
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from threading import Event
from typing import Any

from oaadmm_ros.errors import InputError, MachineError
from oaadmm_ros.gazebo.engine import gazebo_python
from oaadmm_ros.gazebo.files import load_for_gazebo
from oaadmm_ros.nodes.launching.domains import private_domain
from oaadmm_ros.nodes.launching.fleet import discovery_environment
from oaadmm_ros.report.recorder import Recorder
from oaadmm_ros.report.session import describe, exit_status, record_run
from oaadmm_ros.sim.events import POWER_OFF
from oaadmm_ros.sim.scenario import Scenario

# The working folder is taken off the path, since a checkout there would hide the installed package.
OAADMM = sys.executable, "-c", "import sys; del sys.path[0]; import oaadmm_ros.cli; sys.exit(oaadmm_ros.cli.main())"
_ISOLATED = "_OAADMM_ISOLATED"
_GET_FLAGS, _SET_FLAGS, _UP = 0x8913, 0x8914, 1  # of a network interface


def _isolate(arguments: Sequence[str]) -> None:
    """Starts this command again in a new network namespace, unless that is where it is."""
    if os.environ.pop(_ISOLATED, None):
        with socket.socket() as handle:
            (flags,) = struct.unpack_from("16xh", fcntl.ioctl(handle, _GET_FLAGS, struct.pack("16s24x", b"lo")))
            fcntl.ioctl(handle, _SET_FLAGS, struct.pack("16sh22x", b"lo", flags | _UP))
        return
    if not (program := shutil.which("unshare")):
        raise MachineError("Gazebo is kept off the network with `unshare`, from util-linux, which is not installed")
    unshare = [program, "--net", *["--map-root-user"] * (os.geteuid() != 0)]
    if (trial := subprocess.run([*unshare, "true"], capture_output=True, text=True)).returncode:
        raise MachineError(
            f"this user may not make the network namespace that keeps Gazebo local: {trial.stderr.strip()}"
        )
    os.execve(program, [*unshare, *OAADMM, *arguments], os.environ | {_ISOLATED: "1"})


def _play(scenario: Scenario, out: Path, command: Sequence[str], node: Any, stop: Event) -> int:
    from oaadmm_ros.gazebo.runs import BareRun, FleetRun
    from oaadmm_ros.gazebo.world import GazeboWorld

    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        recorder, world = Recorder(scenario, out, quiet=bool(command)), GazeboWorld(scenario, folder)
        stack.callback(world.engine.close)
        run = (BareRun if command else FleetRun)(world, node, stop)
        if isinstance(run, FleetRun):
            run.start_nodes(folder, dict(os.environ))
        else:
            run.command = subprocess.Popen(command)
        stack.callback(run.close)
        summary = record_run(run, recorder, stop)
        if run.command and run.command.poll() is not None:
            return run.command.returncode
    print(describe(summary, out), flush=True)
    return exit_status(summary)


def run_in_gazebo(path: Path, out: Path, command: Sequence[str], arguments: Sequence[str]) -> int:
    """`arguments` are those of this `oaadmm`."""
    scenario = load_for_gazebo(path)
    gazebo_python()
    if command and not shutil.which(command[0]):
        raise InputError(f"{command[0]}: no such command")
    if command and any(event.action == POWER_OFF for p in scenario.cooperative for event in p.events):
        raise InputError(f"{path}: power_off cannot be played with --with, since the planners are then your own")
    _isolate(arguments)
    from oaadmm_ros.nodes.support import SettingsNode, run_node

    # DDS also talks through shared memory, which the namespace does not separate.
    with private_domain() as domain:
        os.environ.update(discovery_environment("localhost") | {"ROS_DOMAIN_ID": str(domain)})
        return run_node(
            lambda: SettingsNode("gazebo"), lambda node, stop: _play(scenario, out, command, node, stop), []
        )
