"""A command writes over nothing but its own earlier output."""

import pytest

from vibrig_base.errors import Refused
from vibrig_base.files import write_text
from vibrig_base.outputs import writing


@pytest.fixture(autouse=True)
def notes(tmp_path, monkeypatch):
    monkeypatch.setattr("vibrig_base.outputs.user_state_path", lambda *_, **__: tmp_path / "state")


def run(command, out, *inputs, **options):
    with writing(command, inputs, out, **options):
        write_text(out, f"time_s,emg\n0,{command}\n")


def test_a_command_replaces_its_own_output_and_no_other(tmp_path):
    out = tmp_path / "a.csv"
    run("clean", out)
    run("clean", moved := out.rename(tmp_path / "b.csv"))
    with pytest.raises(Refused, match="overwrite=True"):
        run("analyze", moved)
    moved.write_text("time_s,emg\n0,1\n")
    with pytest.raises(Refused, match="overwrite=True"):
        run("clean", moved)
    run("clean", moved, overwrite=True)
    with pytest.raises(Refused, match="is an input"):
        run("clean", moved, moved, overwrite=True)


def test_a_file_that_failed_to_be_replaced_does_not_become_an_output(tmp_path):
    (raw := tmp_path / "raw.csv").write_text("1,2\n")
    with pytest.raises(ZeroDivisionError), writing("clean", [], raw, overwrite=True):
        _ = 1 / 0
    with pytest.raises(Refused):
        run("clean", raw)


@pytest.mark.parametrize(
    ("command", "name", "text"),
    [
        ("analyze", "t.csv", "\ufeffsource,signal,method,mf_slope_hz_per_s\n"),
        ("report", "r.html", " " * 200_000 + "<footer>Made by vibrig 0.1.0</footer>"),
        ("clean", "s1_cleaned.csv", "time_s,EMG [mV]\n"),
        ("force fit", "m.json", '{\n "format_version": 1,\n "model": "ullah"}'),
    ],
    ids=["table", "report", "cleaned", "model"],
)
def test_an_output_of_the_first_release_is_known_by_its_look(tmp_path, command, name, text):
    (out := tmp_path / name).write_text(text, encoding="utf-8")
    run(command, out)
    assert out.read_text().endswith(f"{command}\n")
