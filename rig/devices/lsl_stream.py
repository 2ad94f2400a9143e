"""Channels of an LSL stream, picked by label, in SI units and on the host's clock."""

from collections.abc import Sequence

import numpy as np

from rig.config.emg import MAX_RATE_HZ, MIN_RATE_HZ, EmgConfig, GridConfig, LslEmgConfig
from rig.devices.base import DeviceError, StreamSamples
from rig.devices.lsl import Description, Inlet, stream_fault
from rig.devices.timeline import GapTooLong, SampleGrid
from rig.runtime.clock import Clock
from vibrig_base.arrays import Array
from vibrig_base.notice import Notice
from vibrig_base.units import GRAVITY_M_S2, find_unit

SILENCE_S = 1.5
RATE_TOLERANCE = 0.01
LISTED_LABELS = 80
DUMMY_BIT = 1 << 8  # of a TMSi SAGA's status: the sample stands in for one that was lost


def electrode_stream(
    inlet: Inlet, config: LslEmgConfig, grid: GridConfig, clock: Clock
) -> "LslStream":
    """The grid, and then whichever of the accelerometer's axes the same stream has."""
    stream = inlet.description
    _check_rate(stream, config)
    factors = _factors(stream, config.labels(grid), config.unit, {"V": 1.0}, "emg.")
    notices = []
    for label in config.accel_channels if config.accel_in_stream else ():
        try:
            factors |= _axis_factors(stream, [label], config)
        except DeviceError as error:  # no reason to go without the EMG
            text = f"The EMG is recorded without the accelerometer's axis {label}. {error}"
            notices.append(Notice("accel_lost", text))
    if len(notices) == len(config.accel_channels):
        notices = [_no_axis_notice(stream, config, notices[0])] if notices else []
    return LslStream(inlet, factors, config, config.delay_s, clock, notices)


def axis_stream(inlet: Inlet, config: EmgConfig, clock: Clock) -> "LslStream":
    factors = _axis_factors(inlet.description, config.accel_channels, config)
    return LslStream(inlet, factors, config, config.accel_delay_s, clock)


class LslStream:
    """An LSL inlet as samples. `factors` hold each chosen row, and what brings it to SI."""

    def __init__(
        self,
        inlet: Inlet,
        factors: dict[int, float],
        config: EmgConfig,
        delay_s: float | None,
        clock: Clock,
        notices: Sequence[Notice] = (),
    ):
        described = inlet.description
        self.rate_hz = described.rate_hz
        self.late_s = (0.0,) * len(factors)
        self._inlet, self._clock, self._name = inlet, clock, described.name
        self._rows, self._factors = list(factors), np.array([*factors.values()])[:, None]
        self._counter, self._status = (
            described.labels.index(label) if label in described.labels else None
            for label in (config.counter_channel, config.status_channel)
        )
        self._delay_s = described.delay_s if delay_s is None else delay_s
        if not abs(self._delay_s) <= 1:
            cause = f"The LSL stream {self._name!r} declares a delay that makes no sense."
            raise stream_fault(cause, "Set emg.delay_s or emg.accel_delay_s in rig.toml.")
        self._received_s = clock.monotonic()
        self._timeline = SampleGrid(len(factors), described.rate_hz)
        self._notices = list(notices)

    def read(self) -> StreamSamples | None:
        values, stamps_s = self._inlet.pull()
        if not stamps_s.size:
            if self._clock.monotonic() - self._received_s > SILENCE_S:
                raise self._broken("has gone silent")
            return None
        self._received_s = self._clock.monotonic()
        timeline, first = self._timeline, self._timeline.placed
        counter = None if self._counter is None else values[self._counter]
        try:
            placed = timeline.place(self._measured(values), stamps_s - self._delay_s, counter)
        except GapTooLong:
            raise self._broken("skipped several seconds") from None
        if not placed.size:
            return None
        return StreamSamples(timeline.origin_s + first / self.rate_hz, placed, self._take_notices())

    def close(self) -> None:
        self._inlet.close()

    def _measured(self, values: Array) -> Array:
        chosen = values[self._rows] * self._factors
        if self._status is not None:
            dummy = np.nan_to_num(values[self._status]) // DUMMY_BIT % 2 == 1
            chosen[:, dummy] = np.nan
            self._timeline.lost_s += dummy.sum() / self.rate_hz
        return np.asarray(chosen)

    def _take_notices(self) -> tuple[Notice, ...]:
        notices, self._notices = self._notices, []
        lost_ms, self._timeline.lost_s = 1000 * self._timeline.lost_s, 0.0
        if lost_ms:
            text = f"The LSL stream {self._name!r} lost {lost_ms:.1f} ms of samples."
            notices.append(Notice("emg_gap", text))
        return tuple(notices)

    def _broken(self, how: str) -> DeviceError:
        cause = f"The LSL stream {self._name!r} {how}."
        return stream_fault(cause, "Check the device and its program.")


def _check_rate(stream: Description, config: LslEmgConfig) -> None:
    """The stream's own rate will do, unless rig.toml asks for another."""
    cause = f"The LSL stream {stream.name!r} runs at {stream.rate_hz:g} Hz."
    if not MIN_RATE_HZ <= stream.rate_hz <= MAX_RATE_HZ:
        raise stream_fault(cause, f"Set it to between {MIN_RATE_HZ} and {MAX_RATE_HZ} Hz.")
    asked = "rate_hz" in config.model_fields_set
    if asked and abs(stream.rate_hz / config.rate_hz - 1) > RATE_TOLERANCE:
        raise stream_fault(cause, f"Set it to emg.rate_hz, {config.rate_hz:g}, or change that.")


def _no_axis_notice(stream: Description, config: LslEmgConfig, first: Notice) -> Notice:
    if set(config.accel_channels) & set(stream.labels):
        return first
    return Notice(
        "accel_lost",
        f"The EMG is recorded without an accelerometer: the LSL stream {stream.name!r} has no "
        f"channel {', '.join(config.accel_channels)}. Switch those on in the amplifier's program, "
        "or set emg.accel_channels in rig.toml, to [] if there is no accelerometer.",
    )


def _axis_factors(
    stream: Description, labels: Sequence[str], config: EmgConfig
) -> dict[int, float]:
    worth = {"m/s^2": 1.0}
    if config.accel_v_per_g:
        worth["V"] = GRAVITY_M_S2 / config.accel_v_per_g
    return _factors(stream, labels, config.accel_unit, worth, "emg.accel_")


def _factors(
    stream: Description, labels: Sequence[str], unit: str | None, worth: dict[str, float], key: str
) -> dict[int, float]:
    """Find each label's row in the stream, and the factor that brings it to SI."""
    factors = {}
    for label in labels:
        if (count := stream.labels.count(label)) != 1:
            raise stream_fault(
                f"The LSL stream {stream.name!r} has {count or 'no'} channels labelled {label!r}. "
                f"It has: {', '.join(stream.labels[:LISTED_LABELS])}.",
                f"Set {key}channels in rig.toml.",
            )
        row = stream.labels.index(label)
        found = find_unit(spelt := unit or stream.units[row])
        if found is None or found.si not in worth:
            raise stream_fault(
                f"The unit of {label!r} in the LSL stream {stream.name!r} is {spelt!r}.",
                f"Set {key}unit in rig.toml: uV, mV or V for EMG; g or m/s^2 for acceleration, "
                "or a voltage together with emg.accel_v_per_g.",
            )
        factors[row] = found.factor * worth[found.si]
    return factors
