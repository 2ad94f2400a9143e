"""One load at each frequency, and what it did to the EMG.

vibrig serve --sim
python examples/compare_frequencies.py --subject S01 --frequencies 20 30 40
"""

import argparse
import sys
import time

import vibrig


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--url", default="http://127.0.0.1:8765")
    parser.add_argument("--subject", default="S01")
    parser.add_argument("--frequencies", type=float, nargs="+", default=[20, 30, 40], metavar="HZ")
    parser.add_argument("--seconds", type=float, default=10, help="of each load")
    parser.add_argument("--rest", type=float, default=10, help="seconds between loads")
    args = parser.parse_args()

    # However this block ends, even if the script is killed, the motor ramps down.
    with vibrig.Client(args.url) as rig:
        for count, frequency_hz in enumerate(args.frequencies):
            time.sleep(args.rest if count else 0)
            rig.start(80, 20, frequency_hz, args.seconds, subject=args.subject)
            run = rig.wait()  # raises if a fault or the operator ended the load
            force = run.force.delivered
            slope = run.fatigue.mf_slope_hz_per_s if run.fatigue else None
            trend = "too short for an MF slope" if slope is None else f"MF slope {slope:+.2f} Hz/s"
            print(
                f"{frequency_hz:g} Hz: {force.baseline_n:.0f} + {force.amplitude_n:.0f} N, {trend}"
            )
        dose = rig.dose(args.subject)
        print(dose.warning or f"The day's dose A(8) is {dose.a8_m_s2:.2f} m/s^2.")


if __name__ == "__main__":
    try:
        main()
    except vibrig.VibrigError as error:
        sys.exit(str(error))
