"""Trials of a DAQmx card that leave the drive off. Each says what it found, or raises."""

from contextlib import closing
from dataclasses import replace

import numpy as np
from nidaqmx.constants import Level, RegenerationMode
from nidaqmx.system.watchdog import DOExpirationState

from rig.config.daq import DaqConfig
from rig.devices.base import DeviceError
from rig.devices.daqmx import Daqmx, clock_continuously, driver_errors
from rig.devices.daqmx_motor import analog_writer
from rig.runtime.clock import Clock
from safety.state import Fault

OUTPUT_S = 1.0


def driver(daqmx: Daqmx) -> str:
    with driver_errors():
        version = daqmx.system().driver_version
    return f"NI-DAQmx {version.major_version}.{version.minor_version} answers."


def clocked_output(daqmx: Daqmx, daq: DaqConfig, clock: Clock) -> str:
    """Check the clocked output, which can fail on a card where single writes work."""
    remedy = (
        "Raise daq.output_rate_hz or daq.lead_s. "
        "On Linux, look for IOMMU faults in the kernel's log."
    )
    try:
        rate_hz, played = _play_zeros(daqmx, daq, clock)
    except DeviceError as error:
        raise DeviceError(replace(error.fault, remedy=remedy)) from error
    if played < OUTPUT_S * rate_hz / 2:
        cause = f"The output played only {played} samples in {OUTPUT_S:g} s."
        raise DeviceError(Fault("output_stalled", cause, remedy))
    return f"It plays at {rate_hz:g} Hz with {1000 * daq.lead_s:.0f} ms queued."


def _play_zeros(daqmx: Daqmx, daq: DaqConfig, clock: Clock) -> tuple[float, int]:
    """Play zeros, fed as a load is. Return the rate, and the samples played."""
    with driver_errors(), closing(daqmx.task("doctor")) as task:
        task.ao_channels.add_ao_voltage_chan(daq.physical(daq.output_channel))
        task.out_stream.regen_mode = RegenerationMode.DONT_ALLOW_REGENERATION
        rate_hz = clock_continuously(task, daq.output_rate_hz)
        lead = written = round(daq.lead_s * rate_hz)
        task.out_stream.output_buf_size = 4 * lead
        writer = analog_writer(task)
        writer.write_many_sample(np.zeros(lead), daq.lead_s)
        task.start()
        for _ in range(round(OUTPUT_S / daq.block_s)):
            clock.sleep(daq.block_s)
            played = task.out_stream.total_samp_per_chan_generated
            if (missing := played + lead - written) > 0:
                written += writer.write_many_sample(np.zeros(missing), daq.lead_s)
    return rate_hz, played


def watchdog(daqmx: Daqmx, daq: DaqConfig, clock: Clock) -> str:
    with driver_errors(), closing(daqmx.watchdog(daq.device, daq.watchdog_s)) as timer:
        line = daq.physical(daq.enable_line)
        timer.cfg_watchdog_do_expir_states([DOExpirationState(line, Level.LOW)])
        timer.clear_expiration()
        timer.start()
        clock.sleep(1.25 * daq.watchdog_s)
        expired = timer.expired
        timer.stop()
        timer.clear_expiration()
    if not expired:
        cause = "The watchdog was left unfed and did not expire."
        raise DeviceError(Fault("no_watchdog", cause, "Do not rely on it: use another card."))
    return f"Left unfed, it expires. It is set to {1000 * daq.watchdog_s:.0f} ms."
