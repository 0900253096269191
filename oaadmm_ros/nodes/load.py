"""What vehicle nodes that run in real time ask of the network and the CPU."""

from oaadmm_ros.agent.messages import Status
from oaadmm_ros.config.timing import PERIOD
from oaadmm_ros.sim.metrics import Histogram


class NodeLoad:
    def __init__(self) -> None:
        self._latest: dict[str, tuple[float, Status]] = {}
        self._neighbour_seconds = self._cpu_ms = self._step_ms = self._periods = 0.0
        self._each_period_ms = Histogram()

    def count(self, name: str, time: float, status: Status) -> None:
        """A period of a vehicle on the road. Some may be left out."""
        since, before = self._latest.get(name, (time, status))
        self._latest[name] = time, status
        self._neighbour_seconds += status.neighbours * (time - since)
        if status.cpu_ms >= before.cpu_ms:  # else the node has restarted
            self._cpu_ms += status.cpu_ms - before.cpu_ms
            self._step_ms += status.step_cpu_ms - before.step_cpu_ms
            self._periods += (periods := (time - since) / PERIOD)
            if round(periods) == 1:
                self._each_period_ms.add(status.cpu_ms - before.cpu_ms)

    def summary(self) -> dict[str, float | None]:
        received = sum(status.bytes_received for _, status in self._latest.values())
        return {
            "bytes_per_neighbour_second": round(received / max(self._neighbour_seconds, PERIOD)),
            "node_cpu_ms": round(self._cpu_ms / max(self._periods, 1), 3),
            "node_cpu_p99_ms": self._each_period_ms.percentile(99),
            "step_cpu_ms": round(self._step_ms / max(self._periods, 1), 3),
        }
