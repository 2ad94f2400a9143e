"""The checkup of a rig that a service holds: it only listens, so it disturbs nothing."""

import numpy as np

from rig.doctor import findings
from rig.doctor.findings import WATCH_S, Checkup, failed, passed
from rig.runtime.messages import EmgBlock, Message, RigBlock
from rig.station.station import Station
from rig.store.commissioning import Finding


def examine_station(station: Station) -> Checkup:
    sensors: list[RigBlock] = []
    emg: list[EmgBlock] = []
    passes_s: list[float] = []

    def collect(message: Message) -> None:
        if isinstance(message, RigBlock):
            sensors.append(message)
            passes_s.append(station.clock.monotonic())
        elif isinstance(message, EmgBlock):
            emg.append(message)

    with station.listening(collect):
        station.clock.sleep(WATCH_S)
    config, status = station.config, station.status()
    found: list[Finding] = findings.judge_guards(config)
    if status.fault:
        found.append(failed("devices", status.fault.cause, status.fault.remedy))
    elif len(sensors) < 2:
        found.append(failed("devices", "The card delivers no samples.", "Check its cable."))
    else:
        found.append(
            passed("devices", f"{config.daq.device} samples at {sensors[0].rate_hz:g} Hz.")
        )
    if len(sensors) >= 2:
        volts = np.concatenate([block.load_cell_v for block in sensors])
        found += [findings.judge_load_cell(volts, config), findings.judge_timing(passes_s, config)]
    lost = [notice.text for notice in status.notices if notice.code == "emg_lost"]
    if lost and not emg:
        found.append(failed("emg", lost[-1], "vibrig reconnects by itself once that is mended."))
    else:
        signals = [(block.raw_v, block.accel_m_s2) for block in emg]
        rate_hz = emg[0].rate_hz if emg else config.emg.rate_hz
        found += findings.judge_emg(signals, rate_hz, status.notices)
    return Checkup.of(found)
