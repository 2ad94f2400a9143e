import pickle

import pytest

from rig.emg.screening.quality_flags import waveform_flag
from rig.emg.screening.waveform import NotRaw
from vibrig.cli.options.declared import in_flags
from vibrig_base.errors import Refused
from vibrig_base.notice import Notice, Option, Text


@pytest.mark.parametrize(
    ("option", "keyword", "flag"),
    [
        (Option("emg"), "`emg`", "--emg"),
        (Option("rate_hz"), "rate_hz", "--rate"),
        (Option("each", True), "each=True", "--each"),
        (Option("grid", "8x8:4"), 'grid="8x8:4"', "--grid 8x8:4"),
        (Option("band_hz", (60, 450)), "band_hz=(60, 450)", "--band 60-450"),
        (Option("rate_hz", {3: "HZ"}), 'rate_hz={3: "HZ"}', "--rate 3=HZ"),
    ],
)
def test_each_front_end_words_an_option(option, keyword, flag):
    text = Text("Give {it}.", it=option)
    assert (text, in_flags(text)) == (f"Give {keyword}.", f"Give {flag}.")


def test_users_text_stays_as_it_is():
    name = "{emg} --rate rate_hz"
    for text in (name + Text(": {unit}"), Text("{name}: {unit}", name=name)):
        assert (text, in_flags(text)) == (f"{name}: `unit`", f"{name}: --unit")


def test_the_options_survive_an_error_and_another_process():
    error = pickle.loads(pickle.dumps(Refused("No rate. " + Text("Give {rate_hz}."))))
    assert in_flags(str(error)) == "No rate. Give --rate."
    assert Notice("reading", str(error)).parts == ("No rate. ", "Give ", Option("rate_hz"), ".")


def test_the_warning_of_a_counter_advises_a_flag():
    notice = waveform_flag(NotRaw("counter"), 1000, (20, 450)).notice
    assert in_flags(notice.text).endswith("Choose the EMG with --emg.")
