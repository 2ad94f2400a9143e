"""NI's gRPC device protocol, as far as nidaqmx needs it, translated into calls on the cards."""

from collections.abc import Callable
from typing import Any

import numpy as np
from nidaqmx._stubs import nidaqmx_pb2
from nidaqmx.constants import RegenerationMode, TaskMode, WDTTaskAction

from hil_sim.cards import Cards, DaqmxError, Task

SERVICE = "nidaqmx_grpc.NiDAQmx"
TASK_NAME, AVAILABLE, GENERATED, AI_MAX = 0x1276, 0x1223, 0x192B, 0x17DD
READ_TIMED_OUT = -200284
HANG_S = 2.5

Fields = dict[str, Any] | None


class DaqmxService:
    def __init__(self, cards: Cards):
        self._cards = cards
        self._world = cards.world
        self.handlers: dict[str, Callable[[Any], Fields]] = {
            "GetSystemInfoAttributeUInt32": lambda _: {"value": 25},
            "GetSystemInfoAttributeString": self._device_names,
            "CreateTask": lambda request: _session(cards.create(request.session_name)),
            "ClearTask": lambda request: cards.clear(request.task.name),
            "StartTask": lambda request: cards.start(self._task(request)),
            "StopTask": lambda request: cards.stop(self._task(request)),
            "TaskControl": self._control,
            "GetTaskAttributeString": self._task_text,
            "CreateAOVoltageChan": lambda request: self._add_voltage(request, "ao"),
            "CreateAIVoltageChan": lambda request: self._add_voltage(request, "ai"),
            "CreateCIAngEncoderChan": lambda r: cards.add_channels(self._task(r), "ci", r.counter),
            "CreateDOChan": lambda r: cards.add_channels(self._task(r), "do", r.lines),
            "CreateDIChan": lambda r: cards.add_channels(self._task(r), "di", r.lines),
            "GetChanAttributeDouble": lambda r: {
                "value": self._task(r).range_v[r.attribute_raw == AI_MAX]
            },
            "CfgSampClkTiming": lambda r: cards.set_clock(
                self._task(r), r.rate, r.source, r.samps_per_chan
            ),
            "GetTimingAttributeDouble": lambda request: {"value": self._task(request).rate_hz},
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

    def call(self, method: str, request: Any) -> Any:
        if method in ("ReadAnalogF64", "ReadCounterF64Ex"):
            self._hang(request)
            self._wait_for_samples(request)
        with self._world.lock:
            fields = self.handlers[method](request)
        return getattr(nidaqmx_pb2, f"{method}Response")(**(fields or {}))

    def _task(self, request: Any) -> Task:
        return self._cards.task(request.task.name)

    def _device_names(self, _: Any) -> Fields:
        return {"value": "Dev2" if "device_removed" in self._world.faults else "Dev1, Dev2"}

    def _watchdog_expired(self, _: Any) -> Fields:
        self._world.sync()
        return {"value": self._world.pins.watchdog_expired}

    def _control(self, request: Any) -> None:
        if request.action_raw in (TaskMode.TASK_ABORT.value, TaskMode.TASK_STOP.value):
            self._cards.stop(self._task(request))

    def _task_text(self, request: Any) -> Fields:
        if request.attribute_raw == TASK_NAME:
            return {"value": request.task.name}
        task = self._task(request)
        return {"value": ", ".join(f"{task.device}/{name}" for name in task.channels)}

    def _add_voltage(self, request: Any, kind: str) -> None:
        task = self._task(request)
        self._cards.add_channels(task, kind, request.physical_channel)
        self._cards.set_range(task, request.min_val, request.max_val)

    def _set_regeneration(self, request: Any) -> None:
        allowed = request.value_raw == RegenerationMode.ALLOW_REGENERATION.value
        self._task(request).generation.regenerates = allowed

    def _count(self, request: Any) -> Fields:
        task = self._task(request)
        if request.attribute_raw == AVAILABLE:
            return {"value": self._cards.available(task)}
        return {"value": len(task.channels)}

    def _write_analog(self, request: Any) -> Fields:
        self._cards.write_analog(self._task(request), np.array(request.write_array))
        return {"samps_per_chan_written": request.num_samps_per_chan}

    def _read_button(self, request: Any) -> Fields:
        self._task(request)
        closed = "stop_button" not in self._world.faults
        return {"read_array": bytes([closed]), "samps_per_chan_read": 1, "num_bytes_per_samp": 1}

    def _hang(self, request: Any) -> None:
        """Longer than anybody waits, but not for ever: the server has few threads."""
        if "driver_hang" in self._world.faults and self._task(request).device == "Dev1":
            self._world.clock.sleep(HANG_S)
            raise DaqmxError(-50808, "A USB transfer failed.")

    def _wait_for_samples(self, request: Any) -> None:
        clock = self._world.clock
        deadline_s = clock.monotonic() + request.timeout
        while (left_s := deadline_s - clock.monotonic()) > 1e-9:
            with self._world.lock:
                task = self._task(request)
                missing = request.num_samps_per_chan - self._cards.available(task)
            if missing <= 0:
                return
            clock.sleep(min(missing / task.rate_hz, left_s))

    def _read(self, request: Any) -> Fields:
        task = self._task(request)
        samples = min(request.num_samps_per_chan, self._cards.available(task))
        return {
            "status": READ_TIMED_OUT if samples < request.num_samps_per_chan else 0,
            "read_array": self._cards.take(task, samples).ravel().tolist() if samples else [],
            "samps_per_chan_read": samples,
        }

    def _create_watchdog(self, request: Any) -> Fields:
        if request.device_name != "Dev1":
            raise DaqmxError(-200662, "This device has no watchdog.")
        task = self._cards.create(request.session_name)
        task.kind, task.device, task.timeout_s = "watchdog", request.device_name, request.timeout
        return _session(task)

    def _control_watchdog(self, request: Any) -> None:
        task = self._task(request)
        if request.action_raw == WDTTaskAction.RESET_TIMER.value:
            self._cards.feed_watchdog(task)
        else:
            self._world.pins.watchdog_expired = False


def _session(task: Task) -> Fields:
    return {"task": {"name": task.name}, "new_session_initialized": True}
