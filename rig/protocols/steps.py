"""The things that a protocol can have the rig and the subject do."""

from typing import Annotated, ClassVar, Literal

from pydantic import BeforeValidator, ConfigDict, Field

from rig.config.fixtures import Fixture
from safety.limits import RAMP_S, Direction, Load, Shape
from vibrig_base.strict import Strict

COUNTDOWN_S = 3.0
LONGEST_EFFORT_S = 3600.0

Newtons = Annotated[float, Field(gt=0, le=2000)]
Percent = Annotated[float, Field(gt=0, le=100)]
Hertz = Annotated[float, Field(ge=0, le=1000)]
Seconds = Annotated[float, Field(gt=0, le=LONGEST_EFFORT_S)]


def _whole(value: object) -> object:
    """Take 3.0 as a count too, as JSON Schema does."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


WHOLE = BeforeValidator(_whole)


class Written(Strict):
    """A model that a person wrote in a file, where `true` is no number."""

    model_config = ConfigDict(strict=True)


class _Step(Written):
    needs: ClassVar[Fixture | None] = None
    drives_motor: ClassVar[bool] = False
    forces: ClassVar[tuple[str, ...]] = ()  # each is given as NAME_n or as NAME_pct_mvc

    name: str | None = Field(default=None, max_length=100, description="Shown as its label")

    @property
    def length_s(self) -> float:
        """The longest that it takes, waiting for the operator aside."""
        raise NotImplementedError

    @property
    def label(self) -> str:
        return self.name or self._describe()

    @property
    def relative(self) -> bool:
        """Whether it needs an MVC."""
        return any(getattr(self, f"{force}_pct_mvc") is not None for force in self.forces)

    def force_n(self, force: str, mvc_n: float | None) -> float:
        percent = getattr(self, f"{force}_pct_mvc")
        if percent is None:
            return float(getattr(self, f"{force}_n") or 0)
        if mvc_n is None:
            raise ValueError(f"{force}_pct_mvc needs an MVC")
        return float(percent * mvc_n / 100)

    def gap(self) -> str | None:
        """What is missing or given twice. Asked once an enclosing repeat has filled it in."""
        for force in self.forces:
            given = [getattr(self, f"{force}_{unit}") is not None for unit in ("n", "pct_mvc")]
            if all(given) or not (any(given) or force == "amplitude"):
                return f"{force}_n: give exactly one of {force}_n and {force}_pct_mvc"
        return None

    def _describe(self) -> str:
        raise NotImplementedError

    def _amount(self, force: str) -> str:
        percent = getattr(self, f"{force}_pct_mvc")
        return f"{self.force_n(force, None):g} N" if percent is None else f"{percent:g}% MVC"


class MvcStep(_Step):
    """Maximal pulls on the blocked bar, with the drive off. The MVC is their mean."""

    needs = "wedge_b"

    type: Literal["mvc"]
    efforts: Annotated[int, Field(ge=1, le=10), WHOLE] = 3
    duration_s: float = Field(default=3.0, ge=2, le=10, description="Of each effort")
    rest_s: float = Field(default=60.0, ge=0, le=600, description="Between efforts")
    max_spread_pct: Percent = Field(default=10.0, description="Warn if efforts differ by more")
    reference: bool = Field(default=True, description="Later percentages refer to this MVC")

    @property
    def length_s(self) -> float:
        return self.efforts * (COUNTDOWN_S + self.duration_s + self.rest_s) - self.rest_s

    def _describe(self) -> str:
        return f"MVC test, {self.efforts} x {self.duration_s:g} s"


class _Driven(_Step):
    needs: ClassVar[Fixture] = "arm"
    drives_motor = True
    forces = ("baseline", "amplitude")

    baseline_n: Newtons | None = None
    baseline_pct_mvc: Percent | None = None
    amplitude_n: float | None = Field(default=None, ge=0, le=2000, description="By default 0")
    amplitude_pct_mvc: float | None = Field(default=None, ge=0, le=100)
    duration_s: Seconds = Field(description="At full load, ramps aside")

    @property
    def length_s(self) -> float:
        return COUNTDOWN_S + self.duration_s + 2 * RAMP_S

    @property
    def vibrates(self) -> bool:
        return bool(self.amplitude_n or self.amplitude_pct_mvc)

    def _load(
        self, mvc_n: float | None, frequency_hz: float, shape: Shape, direction: Direction
    ) -> Load:
        return Load(
            baseline_n=self.force_n("baseline", mvc_n),
            amplitude_n=self.force_n("amplitude", mvc_n),
            frequency_hz=frequency_hz,
            duration_s=self.duration_s,
            shape=shape,
            direction=direction,
        )


class LoadStep(_Driven):
    """The motor pulls, and the subject holds the handle still."""

    type: Literal["load"]
    frequency_hz: Hertz | None = None
    shape: Shape = "sine"

    def load(self, mvc_n: float | None, direction: Direction) -> Load:
        return self._load(mvc_n, self.frequency_hz or 0.0, self.shape, direction)

    def gap(self) -> str | None:
        if self.vibrates and self.frequency_hz is None:
            return "frequency_hz: required with an amplitude"
        if self.frequency_hz and self.amplitude_n is None and self.amplitude_pct_mvc is None:
            return "amplitude_n: required with a frequency"
        return super().gap()

    def _describe(self) -> str:
        vibration = f" + {self._amount('amplitude')} at {self.frequency_hz or 0:g} Hz"
        return f"{self.type.capitalize()} {self._amount('baseline')}{vibration * self.vibrates}"


class ArtifactStep(LoadStep):
    """A load, with the grid on a relaxed arm that rests on the exercising one."""

    needs = "relaxed_arm"

    type: Literal["artifact"]  # type: ignore[assignment]


class SweepStep(_Driven):
    """A sine whose frequency glides in a straight line."""

    type: Literal["sweep"]
    start_hz: Hertz
    end_hz: Hertz
    duration_s: Seconds = Field(ge=1, description="At full load, ramps aside")

    def load(self, mvc_n: float | None, direction: Direction) -> Load:
        return self._load(mvc_n, self.start_hz, "sine", direction)

    def gap(self) -> str | None:
        return super().gap() if self.vibrates else "amplitude_n: a sweep needs one above 0"

    def _describe(self) -> str:
        forces = f"{self._amount('baseline')} + {self._amount('amplitude')}"
        return f"Sweep {forces}, {self.start_hz:g} to {self.end_hz:g} Hz"


class _Tracked(_Step):
    """A step with a target. By default it fails after `failure_after_s` under the band."""

    needs = "wedge_b"

    until_failure: bool = Field(default=False, description="End early, at failure")
    tolerance_pct: float = Field(default=10.0, gt=0, le=50, description="Half the band, of target")
    failure_after_s: float = Field(default=3.0, ge=0.5, le=30)


class HoldStep(_Tracked):
    """The subject holds a target force on the blocked bar, with the drive off."""

    forces = ("target",)

    type: Literal["hold"]
    target_n: Newtons | None = None
    target_pct_mvc: Percent | None = None
    failure: Literal["below_band", "stopped_trying"] = Field(
        default="below_band",
        description="stopped_trying is Chappell's rule: it goes on, also under the target",
    )
    duration_s: Seconds = Field(description="From reaching the target; the most, if until failure")

    @property
    def length_s(self) -> float:
        return COUNTDOWN_S + self.duration_s

    def _describe(self) -> str:
        return f"Hold {self._amount('target')}{' until failure' if self.until_failure else ''}"


class PulsedStep(_Tracked):
    """The subject alternates between two levels on the blocked bar, led by a pacer."""

    forces = ("high", "low")

    type: Literal["pulsed"]
    high_n: Newtons | None = None
    high_pct_mvc: Percent | None = None
    low_n: float | None = Field(default=None, ge=0, le=2000)
    low_pct_mvc: float | None = Field(default=None, ge=0, le=100)
    high_s: float = Field(default=10.0, ge=1, le=600)
    low_s: float = Field(default=10.0, ge=1, le=600)
    failure: Literal["below_band", "not_reached"] = Field(
        default="below_band",
        description="not_reached is Chappell's rule: the high level need not be held",
    )
    cycles: Annotated[int, Field(ge=1, le=1000, description="The most, if until failure"), WHOLE]

    @property
    def length_s(self) -> float:
        return COUNTDOWN_S + self.cycles * (self.high_s + self.low_s)

    def gap(self) -> str | None:
        if self.length_s - COUNTDOWN_S > LONGEST_EFFORT_S:
            return f"cycles: together they may last {LONGEST_EFFORT_S:g} s at most"
        timed = self.until_failure and self.failure == "below_band"
        if timed and self.failure_after_s >= self.high_s:
            return "failure_after_s: must be shorter than high_s"
        return super().gap()

    def _describe(self) -> str:
        levels = f"{self._amount('high')} and {self._amount('low')}"
        return f"Pulsed {levels}{' until failure' if self.until_failure else ''}"


class RestingStep(_Step):
    """A recording of the relaxed arm, with the drive off."""

    type: Literal["resting"]
    duration_s: Seconds

    @property
    def length_s(self) -> float:
        return COUNTDOWN_S + self.duration_s

    def _describe(self) -> str:
        return "Resting EMG"


class RestStep(_Step):
    """A rest, in which nothing moves and nothing is recorded."""

    type: Literal["rest"]
    duration_s: float = Field(gt=0)

    @property
    def length_s(self) -> float:
        return self.duration_s

    def _describe(self) -> str:
        return "Rest"


class PromptStep(_Step):
    """Waits until the operator confirms."""

    type: Literal["prompt"]
    text: str = Field(min_length=1, max_length=1000)
    fixture: Fixture | None = Field(default=None, description="What is fitted once confirmed")

    @property
    def length_s(self) -> float:
        return 0.0

    def _describe(self) -> str:
        return f"Prompt: {self.text}"


AnyStep = (
    MvcStep
    | LoadStep
    | ArtifactStep
    | SweepStep
    | HoldStep
    | PulsedStep
    | RestingStep
    | RestStep
    | PromptStep
)
Step = Annotated[AnyStep, Field(discriminator="type")]


def needs_earlier_mvc(steps: list[Step]) -> bool:
    """Whether a percentage comes before any MVC test."""
    for step in steps:
        if step.relative or (isinstance(step, MvcStep) and step.reference):
            return step.relative
    return False
