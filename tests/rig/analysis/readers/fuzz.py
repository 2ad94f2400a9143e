"""Feeds our parsers seeded mutations of sound files. Each must give a result or a refusal.

    python -m tests.rig.analysis.readers.fuzz [--rounds N] [--seed N] [NAME ...]

It runs as a process of its own, so that a hang, a crash or a vast array ends nothing else.
"""

import argparse
import faulthandler
import gzip
import io
import logging
import random
import sys
import tempfile
import time
import warnings
import zipfile
from contextlib import contextmanager
from pathlib import Path

import psutil

from rig.analysis.jobs.calibration_tables import fit_load_cell_table
from rig.analysis.readers.aligned import align
from rig.analysis.readers.channel import measure
from rig.analysis.readers.read import read
from rig.analysis.readers.table import read_table
from rig.config.file import load_config
from rig.protocols.files import built_in_text, load_protocol
from tests.rig.analysis.readers import writers
from tests.rig.analysis.readers.writers import EMG, TIME, rows
from vibrig_base.errors import Refused

MAX_CPU_S = 3  # for one file; a sound one takes milliseconds
MAX_BYTES = 256 * 2**20  # more than the process had before
HANG_S = 120
TOKENS = [bytes([byte]) for byte in b',;\t\n" -0:{[(#=.%\0\xff']
TOKENS += [b"", b"1e999", b"1e-320", b"nan", b"9" * 30, b"\xff\xff\xff\x7f", b"\n\n", b"Hz", b"a."]


def mutate(data, rng):
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(min(len(data), rng.choice([120, 600, 10**6])) + 1)
        token, lines = rng.choice(TOKENS), data.split(b"\n")
        line = rng.randrange(min(len(lines), 16))
        data = rng.choice(
            [
                data[:at],
                data[:at] + token + data[at:],
                data[:at] + token + data[at + len(token) :],
                data[:at] + bytes([rng.randrange(256)]) + data[at + 1 :],
                data[:at] + data[at + rng.randint(1, 40) :],
                # Long runs show what takes quadratic time.
                data[:at] + rng.choice([token, data[at : at + 3]])[:3] * 15_000 + data[at:],
                b"\n".join(lines[:line] + lines[line + 1 :]),
                b"\n".join(lines[: line + 1] + lines[line:]),
                b"\n".join([*lines, *lines]),
            ]
        )
    return data


def use_recording(path):
    recording = read(path)
    assert all(rms is None or rms >= 0 for rms, _ in measure(recording.channels))
    assert all(len(channel.values) == channel.samples for channel in recording)
    repr(recording)
    align(recording)


def use_table(path):
    fit_load_cell_table(read_table(path))


def zipped(path):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo("a.csv"), writers.plain(), zipfile.ZIP_DEFLATED)
    path.write_bytes(packed.getvalue())


def text(content):
    return lambda path: path.write_bytes(content.encode())


# Each file's writer, and what reads it.
TARGETS = {name: (text(write()), use_recording) for name, write in writers.TEXTS.items()} | {
    "labchart.txt": (text(writers.labchart((40, 60))), use_recording),
    "a.anc": (text(writers.anc()), use_recording),
    "long.csv": (
        text("t,muscle,emg\n" + rows(TIME[:200].repeat(2), "ab" * 200, EMG)),
        use_recording,
    ),
    "counted.csv": (
        text("fs: 2 000\nindex,emg\n" + rows((TIME * 2000).round() % 64, EMG)),
        use_recording,
    ),
    "a.poly5": (writers.poly5, use_recording),
    "a.vhdr": (writers.brainvision, use_recording),
    "a.wav": (writers.wav, use_recording),
    "a.mat": (writers.mat, use_recording),
    "a.zip": (zipped, use_recording),
    "a.gz": (
        lambda p: p.write_bytes(gzip.compress(writers.plain().encode(), mtime=0)),
        use_recording,
    ),
    "cell.csv": (text("Mass,Volts\n0 kg,0.4\n5,1.6\n10,2.9\n15,4.1\nMean,2.2\n"), use_table),
    "rig.toml": (text('name = "a"\n[daq]\nlead_s = 0.1\n[emg]\nterminal = "RSE"\n'), load_config),
    "protocol.toml": (text(built_in_text("training")), load_protocol),
}
LIBRARY_READS = ("a.wav", "a.mat")  # whose own errors `read` turns into refusals


def fault(name, path):
    """What went wrong with this file, if anything."""
    began_s = time.process_time()
    try:
        with memory_cap(), warnings.catch_warnings(action="error"):
            TARGETS[name][1](path)
    except Refused as refusal:
        # A cause means that `read` caught what a parser did not foresee.
        cause = refusal.__cause__
        if isinstance(cause, MemoryError) or (cause and name not in LIBRARY_READS):
            return repr(cause)
    except Exception as error:  # noqa: BLE001
        return repr(error)
    cpu_s = time.process_time() - began_s
    return f"{cpu_s:.0f} s" if cpu_s > MAX_CPU_S else None


@contextmanager
def memory_cap():
    """Only Linux enforces one."""
    if sys.platform != "linux":
        yield
        return
    import resource

    before = resource.getrlimit(resource.RLIMIT_AS)
    most = psutil.Process().memory_info().vms + MAX_BYTES
    resource.setrlimit(resource.RLIMIT_AS, (most, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(TARGETS))
    parser.add_argument("--rounds", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    options, faults = parser.parse_args(), 0
    logging.disable()
    with tempfile.TemporaryDirectory() as folder:
        for name in options.names:
            write, use = TARGETS[name]
            write(path := Path(folder, name))
            sound = path.read_bytes()
            use(path)
            for seed in range(options.seed, options.seed + options.rounds):
                path.write_bytes(mutate(sound, random.Random(f"{name} {seed}")))
                faulthandler.dump_traceback_later(HANG_S, exit=True)
                if found := fault(name, path):
                    print(f"{name}, seed {seed}: {found[:200]}", flush=True)
                    faults += 1
    print(f"{len(options.names) * options.rounds} files, {faults} faults")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
