"""How long a vehicle has had to stand."""

from collections.abc import Container

from oaadmm_ros.sim.world import World

GRIDLOCKED = 120.0  # s for which one vehicle stands


class LongestStop:
    def __init__(self) -> None:
        self.seconds, self._moved_at = 0.0, dict[str, float]()

    def observe(self, world: World, at_goals: Container[str]) -> None:
        for name, body in world.bodies.items():
            if name in at_goals or abs(body.speed) > body.participant.parameters.standstill:
                self._moved_at[name] = world.time
            self.seconds = max(self.seconds, world.time - self._moved_at.setdefault(name, world.time))

    @property
    def is_gridlock(self) -> bool:
        return self.seconds >= GRIDLOCKED
