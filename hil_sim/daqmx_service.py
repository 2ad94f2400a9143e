"""NI's gRPC device protocol, as far as nidaqmx needs it, translated into calls on the cards."""

from collections.abc import Callable
from typing import Any

import numpy as np
from nidaqmx.constants import RegenerationMode, TaskMode, TerminalConfiguration, WDTTaskAction

from hil_sim import card_models
from hil_sim.cards import Cards, DaqmxError, Task

# The driver's numbers for attributes
TASK_NAME, AVAILABLE, GENERATED, AI_MAX = 0x1276, 0x1223, 0x192B, 0x17DD
CONVERT_RATE, PRODUCT, TERMINALS = 0x1848, 0x631, 0x2A40
CHANNEL_LISTS = {0x231E: "ai", 0x231F: "ao", 0x2324: "ci", 0x2320: "di", 0x2322: "do"}
ENCODER_SIGNALS = (0x219D, 0x219E)
TERMINAL_BITS = {
    kind.value: getattr(card_models, kind.name, card_models.RSE) for kind in TerminalConfiguration
}
READ_TIMED_OUT = -200284
HANG_S = 2.5

Fields = dict[str, Any] | None


class DaqmxService:
    def __init__(self, cards: Cards):
        self.cards = cards
        self._world = cards.world
        self.handlers: dict[str, Callable[[Any], Fields]] = {
            "GetSystemInfoAttributeUInt32": lambda _: {"value": 25},
            "GetSystemInfoAttributeString": lambda _: {"value": ", ".join(cards.present())},
            "GetDeviceAttributeString": self._device_text,
            "GetPhysicalChanAttributeInt32": self._terminal_configurations,
            "CreateTask": lambda request: _session(cards.create(request.session_name)),
            "ClearTask": lambda request: cards.clear(request.task.name),
            "StartTask": lambda request: cards.start(self._task(request)),
            "StopTask": lambda request: cards.stop(self._task(request)),
            "TaskControl": self._control,
            "GetTaskAttributeString": self._task_text,
            "CreateAOVoltageChan": self._add_output,
            "CreateAIVoltageChan": lambda r: cards.add_inputs(
                self._task(r),
                r.physical_channel,
                TERMINAL_BITS[r.terminal_config_raw],
                (r.min_val, r.max_val),
            ),
            "CreateCIAngEncoderChan": lambda request: self._add(request, "ci", request.counter),
            "CreateDOChan": lambda request: self._add(request, "do", request.lines),
            "CreateDIChan": lambda request: self._add(request, "di", request.lines),
            "GetChanAttributeDouble": lambda r: {
                "value": self._task(r).ranges_v[0][r.attribute_raw == AI_MAX]
            },
            "SetChanAttributeString": lambda r: cards.route_encoder(
                self._task(r), ENCODER_SIGNALS.index(r.attribute_raw), r.value
            ),
            # The encoder's filters. Its simulated pulses are clean.
            "SetChanAttributeDouble": lambda _: None,
            "SetChanAttributeBool": lambda _: None,
            "CfgSampClkTiming": lambda r: cards.set_clock(
                self._task(r), r.rate, r.source, r.samps_per_chan
            ),
            "GetTimingAttributeDouble": self._rate,
            "SetWriteAttributeInt32": self._set_regeneration,
            "SetBufferAttributeUInt32": lambda r: setattr(self._task(r), "buffer", r.value),
            "GetWriteAttributeUInt32": self._count,
            "GetReadAttributeUInt32": self._count,
            "GetWriteAttributeUInt64": lambda r: {"value": cards.generated(self._task(r))},
            "WriteAnalogF64": self._write_analog,
            "WriteAnalogScalarF64": lambda r: cards.write_analog(
                self._task(r), np.array([r.value])
            ),
            "WriteDigitalLines": lambda r: cards.write_line(self._task(r), bool(r.write_array[-1])),
            "ReadDigitalLines": self._read_button,
            "ReadAnalogF64": self._read,
            "ReadCounterF64Ex": self._read,
            "CreateWatchdogTimerTaskEx": self._create_watchdog,
            "CfgWatchdogDOExpirStates": lambda _: None,  # the only line there is goes low
            "ControlWatchdogTask": self._control_watchdog,
            "GetWatchdogAttributeBool": self._watchdog_expired,
        }

    def call(self, method: str, request: Any) -> dict[str, Any]:
        """Return the fields of the response."""
        if method in ("ReadAnalogF64", "ReadCounterF64Ex"):
            self._hang(request)
            self._wait_for_samples(request)
        with self._world.lock:
            return self.handlers[method](request) or {}

    def _task(self, request: Any) -> Task:
        return self.cards.task(request.task.name)

    def _device_text(self, request: Any) -> Fields:
        device, model = request.device_name, self.cards.model(request.device_name)
        if request.attribute_raw == PRODUCT:
            return {"value": model.product}
        if request.attribute_raw == TERMINALS:
            return {"value": ", ".join(f"/{device}/{pin}" for pin in model.channels("terminal"))}
        names = model.channels(CHANNEL_LISTS[request.attribute_raw])
        return {"value": ", ".join(f"{device}/{name}" for name in names)}

    def _terminal_configurations(self, request: Any) -> Fields:
        device, _, channel = request.physical_channel.partition("/")
        return {"value_raw": self.cards.model(device).terminal_configurations(channel)}

    def _rate(self, request: Any) -> Fields:
        task = self._task(request)
        if request.attribute_raw != CONVERT_RATE:
            return {"value": task.rate_hz}
        if not (step_s := self.cards.conversion_step_s(task)):
            raise DaqmxError(-200452, "The device does not support this property.")
        return {"value": 1 / step_s}

    def _watchdog_expired(self, _: Any) -> Fields:
        self._world.sync()
        return {"value": self._world.pins.watchdog_expired}

    def _control(self, request: Any) -> None:
        if request.action_raw in (TaskMode.TASK_ABORT.value, TaskMode.TASK_STOP.value):
            self.cards.stop(self._task(request))

    def _task_text(self, request: Any) -> Fields:
        if request.attribute_raw == TASK_NAME:
            return {"value": request.task.name}
        task = self._task(request)
        return {"value": ", ".join(f"{task.device}/{name}" for name in task.channels)}

    def _add(self, request: Any, kind: str, physical: str) -> None:
        self.cards.add_channels(self._task(request), kind, physical)

    def _add_output(self, request: Any) -> None:
        self._add(request, "ao", request.physical_channel)
        self._task(request).ranges_v.append((request.min_val, request.max_val))

    def _set_regeneration(self, request: Any) -> None:
        allowed = request.value_raw == RegenerationMode.ALLOW_REGENERATION.value
        self._task(request).generation.regenerates = allowed

    def _count(self, request: Any) -> Fields:
        task = self._task(request)
        if request.attribute_raw == AVAILABLE:
            return {"value": self.cards.available(task)}
        return {"value": len(task.channels)}

    def _write_analog(self, request: Any) -> Fields:
        self.cards.write_analog(self._task(request), np.array(request.write_array))
        return {"samps_per_chan_written": request.num_samps_per_chan}

    def _read_button(self, request: Any) -> Fields:
        closed = self.cards.read_line(self._task(request))
        return {"read_array": bytes([closed]), "samps_per_chan_read": 1, "num_bytes_per_samp": 1}

    def _hang(self, request: Any) -> None:
        """Block for longer than anybody waits, but not for ever: the server has few threads."""
        if "driver_hang" in self._world.faults and self._task(request).device == "Dev1":
            self._world.clock.sleep(HANG_S)
            raise DaqmxError(-50808, "A USB transfer failed.")

    def _wait_for_samples(self, request: Any) -> None:
        clock = self._world.clock
        deadline_s = clock.monotonic() + request.timeout
        while (left_s := deadline_s - clock.monotonic()) > 1e-9:
            with self._world.lock:
                task = self._task(request)
                missing = request.num_samps_per_chan - self.cards.available(task)
            if missing <= 0:
                return
            clock.sleep(min(missing / task.rate_hz, left_s))

    def _read(self, request: Any) -> Fields:
        task = self._task(request)
        samples = min(request.num_samps_per_chan, self.cards.available(task))
        return {
            "status": READ_TIMED_OUT if samples < request.num_samps_per_chan else 0,
            "read_array": self.cards.take(task, samples).ravel().tolist() if samples else [],
            "samps_per_chan_read": samples,
        }

    def _create_watchdog(self, request: Any) -> Fields:
        if not self.cards.model(request.device_name).watchdog:
            raise DaqmxError(-200662, "This device has no watchdog.")
        task = self.cards.create(request.session_name)
        task.kind, task.device, task.timeout_s = "watchdog", request.device_name, request.timeout
        return _session(task)

    def _control_watchdog(self, request: Any) -> None:
        task = self._task(request)
        if request.action_raw == WDTTaskAction.RESET_TIMER.value:
            self.cards.feed_watchdog(task)
        else:
            self._world.sync()
            self._world.pins.watchdog_expired = False


def _session(task: Task) -> Fields:
    return {"task": {"name": task.name}, "new_session_initialized": True}
