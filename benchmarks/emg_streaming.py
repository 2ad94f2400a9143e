"""The cancellers as streams: speed, how cost and memory grow, and an hour with the motor off."""

import sys
import time
import tracemalloc

import numpy as np
from threadpoolctl import threadpool_limits

from rig.emg.cancel import make_canceller

RATE_HZ, CHANNELS = 2048, 64
SHORT_S, ROUNDS = 6, 5
GRAVITY = np.array([[1.2], [-0.8], [9.7]])


def recording(seconds, channels, shaking=True, seed=0):
    """Return (real, recorded, accel)."""
    rng, time_s = np.random.default_rng(seed), np.arange(seconds * RATE_HZ) / RATE_HZ
    motion = shaking * 10 * np.sin(2 * np.pi * 30 * time_s + np.array([[0], [1], [2]]))
    real = rng.standard_normal((channels, len(time_s)))
    return real, real + 0.3 * motion[0] + 300, motion + GRAVITY + rng.normal(0, 0.05, motion.shape)


def stream(method, emg, accel, repeats):
    """CPU seconds for so many passes over the same signals, a second at a time."""
    canceller, began = make_canceller(method, CHANNELS, 3, RATE_HZ), time.process_time()
    for _ in range(repeats):
        for block in zip(np.hsplit(emg, SHORT_S), np.hsplit(accel, SHORT_S), strict=True):
            canceller.process(*block)
    return time.process_time() - began


def peak_bytes(*arguments):
    tracemalloc.start()
    stream(*arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def burst_after_an_hour(method):
    """The largest sample out over the largest in, when vibration starts with no ramp."""
    canceller = make_canceller(method, 1, 3, RATE_HZ)
    for minute in range(60):
        canceller.process(*recording(60, 1, shaking=False, seed=minute)[1:])
    _, emg, accel = recording(3, 1)
    return np.abs(canceller.process(emg, accel)).max() / np.abs(emg - 300).max()


def main():
    _, emg, accel = recording(SHORT_S, CHANNELS)
    rows = []
    for method, least_speed in ("nlms", 1), ("rls", 100):
        short_s, long_s = np.transpose(
            [[stream(method, emg, accel, n) for n in (1, 10)] for _ in range(ROUNDS)]
        )
        memory = peak_bytes(method, emg, accel, 10) / peak_bytes(method, emg, accel, 1)
        rows += [
            (f"{method}: times real time", 10 * SHORT_S / np.median(long_s), least_speed, np.inf),
            (f"{method}: time for 10 times the length", np.median(long_s / short_s), 0, 12),
            (f"{method}: memory for 10 times the length", memory, 0, 1.05),
            (f"{method}: peak out over in, after an hour", burst_after_an_hour(method), 0, 1.1),
        ]
    print(f"{'64 channels, one thread':42}{'measured':>10}   target")
    for name, value, low, high in rows:
        print(f"{name:42}{value:10.2f}   {f'>= {low}' if low else f'<= {high}'}")
    return int(not all(low <= value <= high for _, value, low, high in rows))


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
