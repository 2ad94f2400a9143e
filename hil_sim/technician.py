"""Does to the simulated rig what the commissioning test asks of a person."""

from typing import Literal

from hil_sim.pins import Jumpers
from hil_sim.world import World


class Technician:
    def __init__(self, world: World):
        self._world = world
        self._fixture = world.fixture  # as it was found
        self._play: dict[str, float] = {}

    def carry_out(self, task: Literal["jumpers", "turn", "reconnect", "leave"]) -> None:
        world = self._world
        with world.lock:
            now_s = world.sync()
            if task == "jumpers":
                self._disconnect()
            elif task == "turn":
                if world.pins.jumpers:
                    world.pins.jumpers.turned_at_s = now_s
            elif task == "reconnect":
                self._connect()
                world.fit("wedge_a")
                world.rig_for("forward")
            else:
                self._connect()
                world.fit(self._fixture)

    def _disconnect(self) -> None:
        """Disconnect the motor. Nobody then takes the handle, or slackens the rope."""
        world = self._world
        if world.pins.jumpers is None:
            self._fixture = world.fixture
            self._play = world.plant.model_dump(include={"slack_m", "backlash_deg"})
        world.change_plant(**dict.fromkeys(self._play, 0.0))
        world.fit("wedge_a")
        world.pins.jumpers, world.drive_connected = Jumpers(), False

    def _connect(self) -> None:
        self._world.change_plant(**self._play)
        self._world.pins.jumpers, self._world.drive_connected, self._play = None, True, {}
