"""The simulated cards' data sheets: their channels, and how they convert."""

from dataclasses import dataclass

SETTLING_S = 10e-6  # which the driver leaves between conversions, if there is time
# The driver's bits for terminal configurations
RSE, NRSE, DIFF, PSEUDO_DIFF = 1, 2, 4, 8


@dataclass(frozen=True)
class CardModel:
    product: str
    bits: int
    inputs: int
    conversion_s: float | None = 2e-6  # None if each input has a converter of its own
    outputs: int = 2
    counters: int = 4
    watchdog: bool = True

    def channels(self, kind: str) -> list[str]:
        lines = [f"port{port}/line{n}" for port in (0, 1) for n in range(8)]
        return {
            "ai": [f"ai{n}" for n in range(self.inputs)],
            "ao": [f"ao{n}" for n in range(self.outputs)],
            "ci": [f"ctr{n}" for n in range(self.counters)],
            "do": lines,
            "di": lines,
            "terminal": [f"PFI{n}" for n in range(16)],
        }[kind]

    def terminal_configurations(self, channel: str) -> int:
        """The ways to wire an input. Behind a multiplexer, ai0-7 pair with ai8-15, and so on."""
        if self.conversion_s is None:
            return DIFF
        return RSE | NRSE | (DIFF if int(channel[2:]) % 16 < 8 else 0)

    def conversion_step_s(self, channels: int, rate_hz: float) -> float:
        """The time between conversions. With no time to settle, they are spread over the sample."""
        if self.conversion_s is None:
            return 0.0
        return min(self.conversion_s + SETTLING_S, 1 / (channels * rate_hz))


CARDS = {
    "Dev1": CardModel("Simulated PCIe-6321", bits=12, inputs=16, conversion_s=4e-6),
    "Dev2": CardModel("Simulated PXIe-6345", bits=16, inputs=80),
}
