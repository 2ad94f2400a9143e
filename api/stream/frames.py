"""Turns the station's messages into the stream's frames. Light enough for the event loop."""

from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

import numpy as np

from rig.config.emg import GridConfig
from rig.emg.grid import Grid
from rig.emg.montage import make_montage
from rig.emg.quality import BadChannel, usable_channels
from rig.runtime.messages import EmgBlock, Message, RigBlock, Update
from vibrig_base.arrays import Array
from vibrig_base.notice import Notice

POINTS_PER_S = 512
SPECTRUM_TOP_HZ = 500.0
SPECTRUM_HOP_S = 0.25
SPECTRUM_MEMORY = 0.6  # of the previous estimate: one periodogram alone is too ragged to read
GAP_S = 0.01

Frame = tuple[str, dict[str, Any]]
Block = TypeVar("Block", RigBlock, EmgBlock)


def keep_peaks(values: Array, rate_hz: float) -> tuple[Array, float]:
    """Thin each row to the lowest and highest of every few samples, in the order they came.

    Return the rows and their rate.
    """
    bucket = round(2 * rate_hz / POINTS_PER_S)
    if bucket <= 2:
        return values, rate_hz
    samples = values.shape[1]
    whole = np.minimum(np.arange(samples + -samples % bucket), samples - 1)
    buckets = values[:, whole].reshape(len(values), -1, bucket)
    extremes = np.sort(np.stack([buckets.argmin(axis=2), buckets.argmax(axis=2)], axis=2))
    kept = np.take_along_axis(buckets, extremes, axis=2).reshape(len(values), -1)
    return kept, rate_hz * kept.shape[1] / samples


class FrameMaker:
    """Makes the stream's frames. Its EMG is the signal that the indices are measured on."""

    def __init__(self, grid: GridConfig):
        self._grid = Grid.of(grid)
        self._channels = grid.channels
        self._avoid([])
        self._last_second_v = np.empty((2, 0))
        self._power: Array | None = None
        self._spectrum_due_s = -np.inf

    def frames(self, messages: Sequence[Message]) -> Iterator[Frame]:
        for rig in _stretches([block for block in messages if isinstance(block, RigBlock)]):
            yield "rig", _rig_frame(rig)
        for emg in _stretches([block for block in messages if isinstance(block, EmgBlock)]):
            yield from self._emg_frames(emg)
        for message in messages:
            if isinstance(message, Update):
                if message.topic == "indices":
                    self._avoid([BadChannel(**bad) for bad in message.data["bad_channels"]])
                yield message.topic, message.data
            elif isinstance(message, Notice):
                yield "notice", {"code": message.code, "text": message.text}

    def _emg_frames(self, blocks: list[EmgBlock]) -> Iterator[Frame]:
        start_s, rate_hz = blocks[0].start_s, blocks[0].rate_hz
        pick = self._montage.apply
        pair_v = np.hstack([[pick(b.raw_v)[0], pick(b.cleaned_v)[0]] for b in blocks])
        second = round(rate_hz)
        recent_v = self._last_second_v = np.hstack([self._last_second_v, pair_v])[:, -second:]
        offsets_v = np.nan_to_num(recent_v).mean(axis=1, keepdims=True)
        kept_v, kept_hz = keep_peaks(pair_v - offsets_v, rate_hz)
        raw_v, cleaned_v = kept_v.round(7).tolist()
        yield (
            "emg",
            {"start_s": start_s, "rate_hz": kept_hz, "raw_v": raw_v, "cleaned_v": cleaned_v},
        )
        whole = recent_v.shape[1] == second and np.isfinite(recent_v).all()
        if whole and start_s >= self._spectrum_due_s:
            self._spectrum_due_s = start_s + SPECTRUM_HOP_S
            yield "spectrum", self._spectrum_frame(recent_v - offsets_v, rate_hz)

    def _avoid(self, bad: list[BadChannel]) -> None:
        self._montage = make_montage("auto", self._grid, usable_channels(bad, self._channels))

    def _spectrum_frame(self, values_v: Array, rate_hz: float) -> dict[str, Any]:
        window = np.hanning(values_v.shape[1])
        step_hz = rate_hz / len(window)
        lines = np.fft.rfft(values_v * window)[:, : round(SPECTRUM_TOP_HZ / step_hz) + 1]
        power = np.abs(lines * 2 / window.sum()) ** 2
        if self._power is not None and self._power.shape == power.shape:
            power += SPECTRUM_MEMORY * (self._power - power)
        self._power = power
        raw_v, cleaned_v = np.sqrt(power).round(9).tolist()
        return {"step_hz": step_hz, "raw_v": raw_v, "cleaned_v": cleaned_v}


def _rig_frame(blocks: list[RigBlock]) -> dict[str, Any]:
    values = np.hstack([[b.force_n, b.commanded_n, b.angle_deg] for b in blocks])
    kept, rate_hz = keep_peaks(values, blocks[0].rate_hz)
    force_n, commanded_n, angle_deg = kept.round(2).tolist()
    return {
        "start_s": blocks[0].start_s,
        "rate_hz": rate_hz,
        "force_n": force_n,
        "commanded_n": commanded_n,
        "angle_deg": angle_deg,
        "load_cell_v": float(blocks[-1].load_cell_v.mean()),
        "program_s": float(blocks[-1].program_s[-1]),
    }


def _stretches(blocks: list[Block]) -> list[list[Block]]:
    """Group the blocks that follow each other without a gap."""
    stretches: list[list[Block]] = []
    end_s = -np.inf
    for block in blocks:
        if abs(block.start_s - end_s) > GAP_S:
            stretches.append([])
        stretches[-1].append(block)
        samples = len(block.force_n) if isinstance(block, RigBlock) else block.raw_v.shape[1]
        end_s = block.start_s + samples / block.rate_hz
    return stretches
