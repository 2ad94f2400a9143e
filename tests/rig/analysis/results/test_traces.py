import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rig.analysis.readers.channel import Channel
from rig.analysis.results.traces import Zoomable

RATE_HZ, START_S = 2048.0, 3.25
VALUES = np.random.default_rng(0).normal(size=600_001)
VALUES[100_000:140_000] = np.nan
CHANNEL = Zoomable(Channel.of("x", VALUES, rate_hz=RATE_HZ, start_s=START_S))


@given(st.floats(0, 290), st.floats(-3, 2.5), st.integers(1, 300))
def test_each_point_holds_the_extremes_of_its_own_samples(start_s, log_span, points):
    start_s += START_S
    end_s = min(start_s + 10**log_span, START_S + 600_000 / RATE_HZ)
    trace = CHANNEL.trace(start_s, end_s, points)
    width, first = trace.samples_per_point, round((trace.start_s - START_S) * RATE_HZ)
    assert len(trace.low) <= points + 3
    assert trace.start_s <= start_s + 1e-9
    assert trace.start_s + len(trace.low) * trace.step_s >= end_s
    for index, extremes in enumerate(zip(trace.low, trace.high, strict=True)):
        own = VALUES[first + index * width :][:width]
        own = own[~np.isnan(own)]
        assert extremes == ((own.min(), own.max()) if own.size else (None, None))


def test_a_short_stretch_is_the_samples_themselves():
    trace = CHANNEL.trace(START_S + 1, START_S + 1.01, 1000)
    assert (trace.start_s, trace.samples_per_point) == (START_S + 1, 1)
    assert trace.low == trace.high == VALUES[2048:2070].tolist()


def test_past_the_end_there_is_nothing():
    assert CHANNEL.trace(1e6, 1e300, 100).low == []
