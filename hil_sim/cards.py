"""Two DAQmx cards as the driver presents them: tasks, reservations, clocks and buffers.

Dev1 is wired to the motor, and Dev2 to the EMG amplifier: see wiring.py.
"""

import math
import re
from dataclasses import dataclass, field

import numpy as np
import psutil

from hil_sim.card_models import CARDS, CardModel
from hil_sim.pins import Generation
from hil_sim.wiring import ENCODER_TERMINALS, Scan, counted
from hil_sim.world import World
from vibrig_base.arrays import Array

TIMEBASE_HZ = 20e6
OUTPUT, ENABLE_LINE, STOP_BUTTON = "Dev1/ao0", "Dev1/port0/line0", "Dev1/port1/line0"
# The pins of A and B, unless a task chooses others
COUNTER_TERMINALS = {
    "ctr0": ENCODER_TERMINALS,
    "ctr1": ("PFI3", "PFI11"),
    "ctr2": ("PFI0", "PFI2"),
    "ctr3": ("PFI5", "PFI7"),
}
COUNTER_BITS = 32
MIN_INPUT_BUFFER = 10_000
INPUT_RANGES_V = ((-0.2, 0.2), (-1.0, 1.0), (0.0, 5.0), (0.0, 10.0), (-5.0, 5.0), (-10.0, 10.0))

Range = tuple[float, float]


class DaqmxError(Exception):
    def __init__(self, code: int, message: str):
        super().__init__(message)
        self.code = code


@dataclass
class Task:
    name: str
    kind: str = ""  # ai, ao, ci, di, do or watchdog
    device: str = ""
    channels: list[str] = field(default_factory=list)
    ranges_v: list[Range] = field(default_factory=list)  # of each channel
    terminals: tuple[str, str] = ("", "")  # an encoder's A and B
    rate_hz: float = 0.0  # 0 for on-demand tasks
    buffer: int = 0
    timeout_s: float = 0.0
    reserved: bool = False
    running: bool = False
    start_s: float = math.inf
    taken: int = 0
    zero_counts: float = 0.0
    generation: Generation = field(default_factory=Generation)
    scan: Scan | None = None

    def uses(self, name: str) -> bool:
        return name in [f"{self.device}/{channel}" for channel in self.channels]


class Cards:
    """The simulated DAQ cards. Callers hold the world's lock."""

    def __init__(self, world: World):
        self.world = world
        self.models = dict(CARDS)
        self._tasks: dict[str, Task] = {}

    def present(self) -> list[str]:
        return [device for device in self.models if not self._removed(device)]

    def model(self, device: str) -> CardModel:
        self._require_present(device)
        if device not in self.models:
            raise DaqmxError(-200220, f"There is no device {device}.")
        return self.models[device]

    def create(self, name: str) -> Task:
        name = name or f"_unnamedTask<{len(self._tasks)}>"
        if name in self._tasks:
            raise DaqmxError(-200089, "A task with this name exists.")
        task = self._tasks[name] = Task(name)
        return task

    def task(self, name: str) -> Task:
        if name not in self._tasks:
            raise DaqmxError(-200088, "The task does not exist.")
        task = self._tasks[name]
        self._require_present(task.device)
        return task

    def clear(self, name: str) -> None:
        if task := self._tasks.pop(name, None):
            self.stop(task)

    def add_channels(self, task: Task, kind: str, physical: str) -> list[str]:
        added = []
        for item in physical.split(","):
            device, _, channel = item.strip(" /").partition("/")
            names = [channel]
            if span := re.fullmatch(r"ai(\d+):(\d+)", channel):
                names = [f"ai{n}" for n in range(int(span[1]), int(span[2]) + 1)]
            if not set(self.model(device).channels(kind)).issuperset(names):
                raise DaqmxError(-200170, f"There is no channel {item.strip()}.")
            if task.device not in ("", device):
                raise DaqmxError(-201426, "These devices cannot be in one task.")
            task.kind, task.device = kind, device
            added += names
        task.channels += added
        task.terminals = COUNTER_TERMINALS.get(added[0], task.terminals)
        return added

    def add_inputs(self, task: Task, physical: str, terminal: int, asked_v: Range) -> None:
        """Each gets the smallest range that fits, and the widest if none does."""
        fitting = [
            (low, high) for low, high in INPUT_RANGES_V if low <= asked_v[0] <= asked_v[1] <= high
        ]
        for name in self.add_channels(task, "ai", physical):
            if not terminal & self.model(task.device).terminal_configurations(name):
                message = f"{task.device}/{name} does not support this terminal configuration."
                raise DaqmxError(-200077, message)
            task.ranges_v.append((*fitting, INPUT_RANGES_V[-1])[0])

    def route_encoder(self, task: Task, signal: int, terminal: str) -> None:
        """Connect an encoder's signal, which is 0 for A and 1 for B."""
        device, _, pin = terminal.strip("/").partition("/")
        if pin not in self.model(device).channels("terminal"):
            raise DaqmxError(-89120, f"There is no terminal {terminal}.")
        task.terminals = (task.terminals[0], pin) if signal else (pin, task.terminals[1])

    def conversion_step_s(self, task: Task) -> float:
        return self.model(task.device).conversion_step_s(len(task.channels), task.rate_hz)

    def set_clock(self, task: Task, rate_hz: float, source: str, samples: int) -> None:
        if task.kind == "ci" and not source:
            raise DaqmxError(-200303, "A buffered counter needs an external sample clock.")
        rounding = math.floor if task.kind == "ai" else round
        task.rate_hz = rate_hz if source else TIMEBASE_HZ / rounding(TIMEBASE_HZ / rate_hz)
        task.buffer = 0 if task.kind == "ao" else max(samples, MIN_INPUT_BUFFER)

    def start(self, task: Task) -> None:
        now_s, pins = self.world.sync(), self.world.pins
        if pins.watchdog_expired and task.device == "Dev1":
            raise DaqmxError(-201434, "The device cannot be configured: its watchdog has expired.")
        self._reserve(task)
        if task.kind == "ao" and task.rate_hz:
            if len(task.generation.queued) < 2:
                raise DaqmxError(-200462, "The output buffer is empty.")
            if "output_clock_fails" in self.world.faults:
                raise DaqmxError(-50152, "A hardware failure has occurred.")
            task.generation.rate_hz, task.generation.start_s = task.rate_hz, now_s
            if task.uses(OUTPUT):
                pins.generation = task.generation
        elif task.kind == "watchdog":
            pins.watchdog_deadline_s = now_s + task.timeout_s
        elif task.kind == "ci":  # counts from here, but samples only once its clock ticks
            task.zero_counts = counted(self.world, task.terminals, np.array([now_s]))[0]
        elif task.kind == "ai":
            for other in self._tasks.values():
                if other.kind == "ci" and other.running and other.device == task.device:
                    other.start_s = now_s
            task.start_s, inputs = now_s, [int(name[2:]) for name in task.channels]
            step_s = self.conversion_step_s(task)
            task.scan = Scan(self.world, task.device, inputs, task.rate_hz, step_s)
        task.running, task.taken = True, 0

    def stop(self, task: Task) -> None:
        self.world.sync()
        pins = self.world.pins
        if pins.generation is task.generation:
            pins.generation = None
        if task.kind == "watchdog" and task.running:
            pins.watchdog_deadline_s = math.inf
        task.running = task.reserved = False
        task.start_s = math.inf

    def write_analog(self, task: Task, volts: Array) -> None:
        self.world.sync()
        if np.any((volts < task.ranges_v[0][0]) | (volts > task.ranges_v[0][1])):
            raise DaqmxError(-200561, "A value is outside the output's range.")
        self._reserve(task)
        if not task.rate_hz:
            if task.uses(OUTPUT):
                self.world.pins.output_v = float(volts[-1])
            task.reserved = task.running
            return
        generation = self._generating(task)
        task.buffer = task.buffer or len(volts)
        if "output_write_partial" in self.world.faults:
            generation.queued = np.concatenate([generation.queued, volts[: len(volts) // 2]])
            raise DaqmxError(-200292, "Some of the samples could not be written yet.")
        if len(generation.queued) + len(volts) > task.buffer:
            raise DaqmxError(-200292, "There is no room in the output buffer.")
        generation.queued = np.concatenate([generation.queued, volts])

    def generated(self, task: Task) -> int:
        now_s, generation = self.world.sync(), task.generation
        if not task.uses(OUTPUT):  # it plays to a pin with no wire, which no physics asks for
            generation.voltages(np.array([now_s]))
        return self._generating(task).generated

    def write_line(self, task: Task, high: bool) -> None:
        self.world.sync()
        self._reserve(task)
        if self.world.pins.watchdog_expired:
            raise DaqmxError(-200678, "The write failed, because the watchdog has expired.")
        if task.uses(ENABLE_LINE):
            self.world.pins.enable = high

    def read_line(self, task: Task) -> bool:
        """An input with no wire is pulled low."""
        return task.uses(STOP_BUTTON) and "stop_button" not in self.world.faults

    def feed_watchdog(self, task: Task) -> None:
        now_s = self.world.sync()
        if self.world.pins.watchdog_expired:
            raise DaqmxError(-200644, "The watchdog has expired.")
        self.world.pins.watchdog_deadline_s = now_s + task.timeout_s

    def available(self, task: Task) -> int:
        elapsed_s = self.world.sync() - task.start_s
        faults = self.world.faults if task.device == "Dev1" else ()
        if "device_reserved" in faults:
            raise DaqmxError(-50103, "The specified resource is reserved.")
        if elapsed_s < 0 or "input_silent" in faults:
            return 0
        waiting = int(elapsed_s * task.rate_hz + 1e-6) + 1 - task.taken
        waiting = max(waiting - (task.scan.latency if task.scan else 0), 0)
        if waiting > task.buffer or "input_overflow" in faults:
            raise DaqmxError(-200279, "Samples were overwritten before they were read.")
        return waiting

    def take(self, task: Task, samples: int) -> Array:
        """The next samples as (channels, samples). They must be available."""
        time_s = task.start_s + (task.taken + np.arange(samples, dtype=float)) / task.rate_hz
        task.taken += samples
        if task.scan is None:
            counts = counted(self.world, task.terminals, time_s) - task.zero_counts
            return np.asarray(counts[None] % 2**COUNTER_BITS)
        low_v, high_v = np.array(task.ranges_v).T[:, :, None]
        step_v = (high_v - low_v) / 2 ** self.models[task.device].bits
        volts = np.round(task.scan.volts(time_s) / step_v) * step_v
        return np.asarray(np.clip(volts, low_v, high_v - step_v))

    def _generating(self, task: Task) -> Generation:
        if task.generation.underflowed or (
            task.running and "output_underflow" in self.world.faults
        ):
            raise DaqmxError(-200290, "The generation stopped to prevent regenerating old samples.")
        return task.generation

    def _removed(self, device: str) -> bool:
        return {"Dev1": "device_removed", "Dev2": "emg_lost"}.get(device) in self.world.faults

    def _require_present(self, device: str) -> None:
        if self._removed(device):
            raise DaqmxError(-88709, "The device has been removed.")

    def _reserve(self, task: Task) -> None:
        if task.reserved:
            return
        for other in list(self._tasks.values()):
            if other.reserved and (other.device, other.kind) == (task.device, task.kind):
                if not _owner_is_dead(other.name):
                    raise DaqmxError(-50103, "The specified resource is reserved.")
                self.clear(other.name)
        task.reserved = True


def _owner_is_dead(task_name: str) -> bool:
    """A driver frees a dead process's tasks. gRPC hides a death, so go by the pid in the name."""
    if not (owner := re.match(r"vibrig-(\d+)-", task_name)):
        return False
    try:
        return psutil.Process(int(owner[1])).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
