"""Where a table's rate comes from, and when it has none."""

import re

import numpy as np
import pytest
from numpy.testing import assert_equal

from tests.rig.analysis.readers.writers import (
    ACCEL,
    COUNTS,
    EMG,
    FORCE,
    RATE_HZ,
    SAMPLES,
    TIME,
    rows,
)
from vibrig_base.errors import Refused

INDEX = np.arange(SAMPLES)


def clock(start_s, pattern="{:02.0f}:{:02.0f}:{:07.4f}"):
    seconds = (start_s + TIME).round(4) % 86_400
    return [pattern.format(t // 3600, t // 60 % 60, t % 60) for t in seconds]


TIMED = {
    "seconds": "time,emg\n" + rows(TIME, EMG),
    "milliseconds": "Time [ms],emg\n" + rows(TIME * 1e3, EMG),
    "in the name": "time_us,emg\n" + rows(TIME * 1e6, EMG),
    "in a row of units": "Zeit,emg\nms,mV\n" + rows(TIME * 1e3, EMG),
    "last": "emg,t\n" + rows(EMG, TIME - 0.1),
    "no header": rows(TIME, EMG),
    "after an index": ",time,emg\n" + rows(INDEX, TIME, EMG),
    "after an index, with no header": rows(INDEX + 1, TIME, EMG),
    "over midnight": "clock,emg\n" + rows(clock(86_399.9), EMG),
    "dated": "stamp,emg\n" + rows(clock(3599.9, "2025-02-05T{:02.0f}:{:02.0f}:{:07.4f}Z"), EMG),
    "a month's name": "stamp,emg\n" + rows(clock(5, "5 Feb 2025 {:02.0f}:{:02.0f}:{:07.4f}"), EMG),
    "a date apart": "date,time,emg\n" + rows(["05/02/2025"] * SAMPLES, clock(60), EMG),
    "unix ms": "timestamp,emg\n" + rows([f"{t:.1f}" for t in 1.7e12 + TIME * 1e3], EMG),
    "beside text": "who,time,emg\n" + rows(["S01"] * SAMPLES, TIME, EMG),
    "a setting": "Sampling rate: 2000 Hz\nLow-pass frequency: 500 Hz\nemg\n" + rows(EMG),
    "a comment": "# fs = 2 kHz\n" + rows(EMG),
    "a bracket": "Sample Rate (Hz),2000\nVibration frequency,130\nn,emg\n" + rows(INDEX, EMG),
    "a sentence": "Biceps, sampled at 2000Hz\nemg\n" + rows(EMG),
    "an interval": "Interval=\t0.5 ms\nemg\n" + rows(EMG),
    "two rows": "subject,rate,trial\nS01,2000,1\n\nn,emg\n" + rows(INDEX, EMG),
    "a column's name": "EMG (mV) 2000 Hz\n" + rows(EMG),
    "a column's suffix": "emg_2000Hz,force\n" + rows(EMG, FORCE),
    "one bracket": '"EMG (mV, 2 kHz)",force\n' + rows(EMG, FORCE),
    "thousands": "Sample rate: 2.000 Hz\nemg\n" + rows(EMG),
    "spaced thousands": "Sampling rate: 2 000 Hz\nemg\n" + rows(EMG),
    "a narrow space": "Fs;2\u202f000\ntime;emg\n" + rows(TIME * 1e3, EMG, separator=";"),
    "an apostrophe": "EMG (2'000 Hz),force\n" + rows(EMG, FORCE),
    "spaced, amid spaces": "# fs = 2 000 Hz\nemg force\n" + rows(EMG, FORCE, separator=" "),
    "bare numbers in brackets": "EMG 1 (2000),ACC X [250]\n" + rows(EMG, ACCEL[::8]),
    "rows under the names": "Name,emg,force\nRate,2000,2000\nRange (mV),2500,1000\nGain,1,2\n"
    + rows(TIME, EMG, FORCE),
    "R": '"time" "emg"\n' + rows([f'"{n + 1}"' for n in INDEX], TIME, EMG, separator=" "),
    "beside markers": "time,emg,Marker\n" + rows(TIME, EMG, [""] * 200 + ["getting tired"]),
    "in French": "Fréquence d'échantillonnage : 2 000 Hz\nemg\n" + rows(EMG),
    "brackets after an index": "Sample,EMG (2000) [mV],ACC (250)\n" + rows(INDEX, EMG, ACCEL[::8]),
    "more rows under the names": "Name,emg\nSensor,12\nMin,-5\nSample rate [Hz],2000\n"
    + rows(TIME, EMG),
    "beside mixed markers": "time,emg,Event\n" + rows(TIME, EMG, ["0"] * 99 + ["10:30", "stop"]),
    "no thousands": "Sample rate: 2,000 kHz\nemg\n" + rows(EMG),
    "each kind's": "EMG rate: 2000\nACC sample rate: 250\nemg,acc\n" + rows(EMG, ACCEL[::8]),
    "beside a camera's": "Video sampling rate: 50\nSampling rate: 2000\nemg\n" + rows(EMG),
    "a labelled row": "Channel,emg,acc\nRate (Hz),2000,250\n" + rows([""] * 400, EMG, ACCEL[::8]),
    "LabChart": "Interval=\t0.0005 s\nChannelTitle=\temg\nRange=\t2.000 mV\n"
    + rows(TIME, EMG, separator="\t"),
    "AcqKnowledge": "a.acq\n0.5 msec/sample\nemg,force\n400,400\n" + rows(EMG, FORCE),
    "Cometa": "a.c3d\nTime(s):\tL Biceps(mV):\n" + rows(TIME, EMG, separator="\t"),
    "savetxt": "# time emg force\n" + rows(TIME, EMG, FORCE, separator=" "),
    "aligned": "time   emg 1   grip force\n" + rows(TIME, EMG, FORCE, separator="   "),
    "a column of rates": "emg,fs\n" + rows(EMG, [2000] * SAMPLES),
    "a setting and bare times": "Fs: 2000\ntime,emg\n" + rows(TIME * 1e3, EMG),
    "zero padding": "t,acc,t,emg\n"
    + rows(np.pad(TIME[::8], (0, 350)), np.pad(ACCEL[::8], (0, 350)), TIME, EMG),
}


@pytest.mark.parametrize("case", TIMED)
def test_the_rate_is_found(table, case):
    recording = table(TIMED[case])
    (emg,) = recording.emg
    assert emg.rate_hz == pytest.approx(RATE_HZ, rel=1e-6)
    assert_equal(emg.values, EMG)
    assert all(channel.kind != "other" for channel in recording)
    assert all((axis.samples, axis.rate_hz) == (50, 250) for axis in recording.accel)


@pytest.mark.parametrize("rate_hz", [512, 1259.259, 1925.926, 2048, 4000])
@pytest.mark.parametrize("decimals", [2, 3, 4, 5])
def test_rounded_times_give_the_rate_and_no_gaps(table, rate_hz, decimals):
    times = np.round(20.67 + np.arange(4000) / rate_hz, decimals)
    (emg,) = table("time,emg\n" + rows(times, np.tile(EMG, 10))).emg
    assert emg.samples == 4000
    assert emg.rate_hz == pytest.approx(rate_hz, rel=1.01 * 10**-decimals / np.ptp(times))


@pytest.mark.parametrize("seed", range(5))
def test_jittery_times_give_no_gaps(table, seed):
    late = np.random.default_rng(seed).exponential(0.3 / RATE_HZ, SAMPLES)
    (emg,) = table("time,emg\n" + rows(np.sort(TIME + late), EMG)).emg
    assert_equal(emg.values, EMG)
    assert emg.rate_hz == pytest.approx(RATE_HZ, rel=0.005)


@pytest.mark.parametrize(
    "lost", [[100], [1], [398], range(50, 250), range(5, 395, 30), range(5, 395, 9)]
)
def test_lost_rows_and_empty_cells_are_gaps_that_shift_nothing(table, lost):
    kept = ~np.isin(INDEX, lost)
    emptied = [str(value) if keep else "" for value, keep in zip(EMG, kept, strict=True)]
    for text in (
        "time,emg\n" + rows(TIME[kept], EMG[kept]),
        "time,emg\n" + rows(TIME, emptied),
        "fs: 2000\nsample,emg\n" + rows(INDEX[kept], EMG[kept]),
        "fs: 2000\nemg,acc\n" + rows(emptied, emptied),
        "fs: 2000\nemg\n" + rows(emptied),
    ):
        (emg,) = table(text).emg
        assert emg.rate_hz == pytest.approx(RATE_HZ)
        assert_equal(emg.values, np.where(kept, EMG, np.nan))


def test_a_channel_on_every_nth_row_has_its_own_rate(table):
    sparse = [str(value) if n % 10 == 3 else "" for n, value in enumerate(FORCE)]
    force = table("time,emg,force\n" + rows(TIME, EMG, sparse)).force
    assert (force.rate_hz, force.start_s) == pytest.approx((200, 3 / RATE_HZ))
    assert_equal(force.values, FORCE[3::10])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("emg\n" + rows(EMG), "states none"),
        ("sample,emg\n" + rows(INDEX, EMG), "states none"),
        ("time,emg\n" + rows(INDEX, EMG), "may be s, ms or a count"),
        ("time,emg\n" + rows(TIME % 0.1, EMG), "runs backwards"),
        ("time,emg\n" + rows(TIME * 0, EMG), "does not advance"),
        ("time,emg\n" + rows(TIME + TIME**2, EMG), "not evenly spaced"),
        ("time,emg\n" + rows(TIME + 1e6 * (TIME > 0.1), EMG), "jumps"),
        ("Frequency,1000\ntime,emg\n" + rows(TIME, EMG), "states 1000 Hz, but its times give 2000"),
        ("fs: 1000\nSample rate: 500\nemg\n" + rows(EMG), "states 500 and 1000 Hz"),
        ("Sampling rate,2000,250\nemg,acc\n" + rows(EMG, ACCEL), "states 250 and 2000 Hz"),
        ("ACC sampling rate: 250 Hz\nemg,acc\n" + rows(EMG, ACCEL), "states none"),
        ("Frequency: 30 Hz\nemg_30Hz\n" + rows(EMG), "states none"),
        ("EMG 20-450 Hz\n" + rows(EMG), "states none"),
        ("EMG (1),EMG (2)\n" + rows(EMG, EMG), "states none"),
        ("EMG (4711),EMG (4712)\n" + rows(EMG, EMG), "states none"),
        ("EMG (81139),ACC (81139)\n" + rows(EMG, ACCEL), "states none"),
    ],
    ids=lambda value: value[:24],
)
def test_a_doubtful_rate_is_null_until_it_is_given(table, text, cause):
    with pytest.raises(Refused, match=f"{cause}.*rate_hz"):
        table(text).emg[0].known_rate_hz()
    emg = table(text, rate_hz=1234.5).emg[0]
    assert (emg.rate_hz, emg.samples) == (1234.5, SAMPLES)


def test_a_given_rate_is_not_lent_to_a_shorter_column(table):
    text = rows(EMG, FORCE[::20], separator="\t")
    assert [c.rate_hz for c in table(text, rate_hz=1000)] == [1000, None]
    assert [c.rate_hz for c in table(text, rate_hz={1: 1000, "column 2": 50})] == [1000, 50]


def test_overriding_the_file_s_rate_is_reported(table):
    assert "replaces" in table(TIMED["seconds"], rate_hz=1000, unit="mV").warnings[0]
    for rate_hz in (0, -1, np.nan, np.inf):
        with pytest.raises(Refused, match="rate"):
            table(TIMED["seconds"], rate_hz=rate_hz)


@pytest.mark.parametrize("ending", ["0.2", "0.2,1.5e", "0.2,-"])
def test_a_row_that_was_cut_is_left_out(table, ending):
    recording = table(TIMED["seconds"] + ending)
    assert_equal(recording.emg[0].values, EMG)
    assert "cut short" in recording.warnings[0]


def test_a_steady_ramp_with_a_name_is_not_time(table):
    assert table("force,emg\n" + rows(TIME, EMG)).force.rate_hz is None


def test_a_column_of_odd_numbers_is_refused_not_passed_over(table):
    with pytest.raises(Refused, match="is not a number"):
        table(rows(TIME, [f"({value})" for value in FORCE]))


def test_a_header_of_numbers_is_not_a_sample(table):
    for text in ("1,2,3\n" + rows(COUNTS, COUNTS, COUNTS), ",0,1\n" + rows(INDEX, EMG, ACCEL)):
        assert {channel.samples for channel in table(text)} == {SAMPLES}


def test_names_that_spaces_would_shift_are_refused(table):
    with pytest.raises(Refused, match="one name for each of the 3 columns"):
        table("time left emg force\n" + rows(TIME, EMG, FORCE, separator=" "))


def test_a_header_alone_is_no_recording(table):
    with pytest.raises(Refused, match="no rows of"):
        table("Length,35.3\nEMG,ACC\n2000 Hz,250 Hz\n")


def test_a_mistyped_cell_is_refused_with_its_line(table):
    with pytest.raises(Refused, match=r"line 202, 'emg': '0\.1O' is not a number"):
        table("time,emg\n" + rows(TIME, [*EMG[:200], "0.1O", *EMG[201:]]))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("heading", "per_s"), [("Time (s)", 1), ("time", 1), ("time", 1000)])
def test_a_rate_that_the_times_contradict_is_named(table, seed, heading, per_s):
    times = np.cumsum(np.random.default_rng(seed).uniform(0.0005, 0.0133, SAMPLES))
    mean_hz = (SAMPLES - 1) / np.ptp(times)
    text = f"{heading},EMG (mV)\n" + rows(times * per_s, EMG)
    for recording in (table(text, rate_hz=1000), table("Sampling rate: 1000 Hz\n" + text)):
        named = re.findall(r"([\d.]+) Hz", " ".join(recording.warnings))
        assert pytest.approx(mean_hz, rel=0.01) in map(float, named)


def test_a_rate_that_the_times_bear_out_gives_no_warning(table):
    assert table("time,EMG (mV)\n" + rows(TIME * 1e3, EMG), rate_hz=RATE_HZ).warnings == []


KEPT = ~np.isin(INDEX, [*range(20, 25), *range(250, 262), 300])


@pytest.mark.parametrize(
    ("header", "counter"),
    [
        ("", INDEX % 256),
        ("", INDEX % 16),
        ("", (INDEX + 65_400) % 65_536),
        ("", INDEX % 100 + 1),
        ("", INDEX + 7),
        ("", (INDEX + 900) % 1000),
        ("", (INDEX + 770) % 1024),
        ("Sample Index, EMG 1\n", INDEX % 256),
        ("Counter,EMG\n", (INDEX + 99) % 128),
        ("pkt,EMG\n", INDEX % 64),
    ],
)
def test_a_counter_shows_lost_rows_though_it_wraps(table, header, counter):
    text = header + rows(counter[KEPT], EMG[KEPT])
    recording = table(text, rate_hz=RATE_HZ, unit="mV")
    assert recording.emg[0].name.startswith("EMG" if header else "column 2")
    assert_equal(recording.emg[0].values, np.where(KEPT, EMG, np.nan))
    assert "gaps" in [notice.code for notice in recording.notices]
    whole = table(header + rows(counter, EMG), rate_hz=RATE_HZ)
    assert_equal(whole.emg[0].values, EMG)


def test_a_packet_s_number_stands_for_all_its_rows(table):
    kept = INDEX // 10 != 17
    (emg,) = table("packet,emg\n" + rows((INDEX // 10 % 16)[kept], EMG[kept])).emg
    assert_equal(emg.values, np.where(kept, EMG, np.nan))


def test_a_counter_places_the_rows_whose_stamps_come_in_bursts(table):
    stamps = np.ceil(INDEX / 20) / 100 + INDEX * 1e-6
    text = "Sample rate: 2000\nindex,emg,time\n" + rows(
        (INDEX % 256)[KEPT], EMG[KEPT], stamps[KEPT]
    )
    assert_equal(table(text).emg[0].values, np.where(KEPT, EMG, np.nan))


def test_a_counter_that_starts_again_loses_nothing(table):
    (emg,) = table("sample,emg\n" + rows(np.r_[:130, :270], EMG)).emg
    assert_equal(emg.values, EMG)


def test_an_unnamed_counter_may_stand_before_whole_numbers_or_times(table):
    kept = np.random.default_rng(0).random(SAMPLES) > 0.15
    kept[[0, -1]] = True
    counter, expected = (INDEX % 256)[kept], np.where(kept, COUNTS, np.nan)
    assert_equal(table(rows(counter, COUNTS[kept]))[2].values, expected)
    (emg,) = table(rows(counter, TIME[kept], COUNTS[kept])).emg
    assert_equal((emg.rate_hz, emg.values), (RATE_HZ, expected))


def test_a_column_of_numbered_markers_does_not_end_early(table):
    assert table("time,EMG (mV),Marker\n" + rows(TIME, EMG, ["", "1", "", "2"])).warnings == []


def test_jittery_milliseconds_are_no_counter(table):
    stamps = INDEX + (INDEX % 20 == 5)
    assert_equal(table(rows(EMG, FORCE, stamps))[1].values, EMG)


def test_a_setting_of_endless_digits_is_no_rate(table):
    assert (
        table(f"rate,x\n{'2' * 50_000}?,y\ntime,emg\n" + rows(TIME, EMG)).emg[0].rate_hz == RATE_HZ
    )
