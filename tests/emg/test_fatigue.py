import numpy as np
import pytest

from rig.emg.fatigue import mf_trend, reference_bipolar

TIME_S = np.arange(20 * 2048) / 2048


def test_the_montage_takes_the_published_channels():
    weights = reference_bipolar(np.eye(64))
    assert (np.flatnonzero(weights > 0) + 1).tolist() == [4, 5, 12, 13]
    assert (np.flatnonzero(weights < 0) + 1).tolist() == [52, 53, 60, 61]


def test_mf_weighs_by_amplitude_not_by_power():
    tones = 3 * np.sin(2 * np.pi * 100 * TIME_S) + np.sin(2 * np.pi * 200 * TIME_S)
    assert mf_trend(tones + 40, 2048).mf_hz == pytest.approx([125] * 18, abs=0.2)


def test_the_slope_of_a_falling_tone():
    chirp = np.sin(2 * np.pi * (150 * TIME_S - 0.7 * TIME_S**2 / 2))
    assert mf_trend(chirp, 2048).mf_slope_hz_per_s == pytest.approx(-0.7, abs=0.01)
