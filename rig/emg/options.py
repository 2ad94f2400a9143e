"""The one declaration of each option: its name, type, meaning, flag and default.

The Python keywords, the command line's flags and the HTTP fields are all made from it. It imports
nothing heavy, so that `--help` answers at once.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypedDict

from rig.emg.methods import Method

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from rig.emg.grid import Grid

Wanted = str | int | Iterable[str | int]  # channels by name, number from 1, range or pattern
Rates = float | Mapping[str | int, float]
Units = str | Mapping[str | int, str]
ByMuscle = float | dict[str, float]
Epochs = Literal["sustained", "pulsed"]

# Those of the reference study.
BAND_HZ = (20.0, 450.0)
WINDOW_S = 3.0
HOP_S = 1.0


@dataclass(frozen=True)
class About:
    text: str
    usage: str = ""  # on the command line, if it is there. "..." marks one that may be repeated
    default: object = None  # None: it follows from the recording, or from the method

    @property
    def placeholder(self) -> str:
        return self.usage.partition(" ")[2]

    @property
    def help(self) -> str:
        return self.text if self.default is None else f"{self.text} Default: {self.default}."


class TableOptions(TypedDict, total=False):
    sheet: Annotated[
        str | int | None,
        About("A sheet, a file of a zip, or a block or epoch, by name or number.", "--sheet NAME"),
    ]
    encoding: Annotated[
        str | None, About("Of text that is not Unicode, such as cp1250.", "--encoding NAME")
    ]
    separator: Annotated[
        str | None, About("Between a table's cells: , ; tab or space.", "--separator MARK")
    ]
    decimal: Annotated[str | None, About("The decimal mark: . or ,", "--decimal .|,")]


class ReadingOptions(TableOptions, total=False):
    emg: Annotated[
        Wanted | None,
        About("The EMG channels, by name or number: biceps, 3, 1-8 or EMG*.", "--emg NAME..."),
    ]
    accel: Annotated[
        "Wanted | ArrayLike | None",
        About("The accelerometer's axes, chosen like the EMG, or none.", "--accel NAME..."),
    ]
    force: Annotated[
        "Wanted | ArrayLike | None",
        About("The force channel, chosen like the EMG, or none.", "--force NAME..."),
    ]
    rate_hz: Annotated[
        Rates | None, About("The EMG's sample rate, or a named channel's.", "--rate [NAME=]HZ...")
    ]
    unit: Annotated[
        Units | None,
        About("The EMG's unit (V, mV, uV), or a named channel's.", "--unit [NAME=]UNIT..."),
    ]


class TuningOptions(TypedDict, total=False):
    taps: Annotated[int | None, About("The length of the NLMS filter.", "--taps N")]
    step: Annotated[float | None, About("The NLMS filter's step size.", "--step VALUE")]
    epsilon: Annotated[float | None, About("The NLMS filter's regularisation.", "--epsilon VALUE")]
    memory_s: Annotated[float | None, About("How long the RLS filter remembers.", "--memory S")]
    harmonics: Annotated[int | None, About("How many the RLS filter follows.", "--harmonics N")]
    half_width_hz: Annotated[float | None, About("Of each stopped band.", "--half-width HZ")]


class CancelOptions(TuningOptions, total=False):
    accel_rate_hz: Annotated[float | None, About("The accelerometer's rate, if not the EMG's.")]
    vibration_hz: Annotated[float | None, About("The vibration's. By default it is found.")]
    frequency_hz: Annotated[float | None, About("Another name for `vibration_hz`.")]
    mains_hz: Annotated[float | None, About("The mains frequency.")]
    remove_mains: Annotated[bool | None, About("Notch it out. By default yes, if it is given.")]
    remove_offsets: Annotated[bool | None, About("False keeps electrode offsets and gravity.")]


class CleaningOptions(TuningOptions, ReadingOptions, total=False):
    method: Annotated[
        Method | None,
        About("The treatment: fit (the most exact), nlms, rls, bandstop or none.", "--method KIND"),
    ]
    vibration_hz: Annotated[
        float | None, About("The vibration's frequency. By default it is found.", "--vibration HZ")
    ]
    mains_hz: Annotated[
        int | None, About("The mains frequency. By default both are watched for.", "--mains 50|60")
    ]
    remove_mains: Annotated[bool, About("Notch out the mains and its harmonics.", "--remove-mains")]


class AnalysisOptions(CleaningOptions, total=False):
    compare: Annotated[
        Sequence[Method] | None, About("The other treatments to show. By default, all that can be.")
    ]
    grid: Annotated[
        "str | Grid | None",
        About("The channels are a grid: 8x8:4, or 13x5:8:snake.", "--grid ROWSxCOLS:MM"),
    ]
    montage: Annotated[
        str | None,
        About("reference, single, double, single:COLUMN, 3, or a pair: 3-11.", "--montage NAME"),
    ]
    bad_channels: Annotated[
        Sequence[int] | None, About("Channels to leave out, from 1.", "--bad-channel N...")
    ]
    contractions_s: Annotated[
        Sequence[tuple[float, float]] | None,
        About("The stretches to analyse. By default they are found.", "--contraction START-END..."),
    ]
    band_hz: Annotated[
        tuple[float, float] | None, About("The band-pass filter.", "--band LOW-HIGH", BAND_HZ)
    ]
    window_s: Annotated[float | None, About("A window's length.", "--window S", WINDOW_S)]
    hop_s: Annotated[float | None, About("From one window to the next.", "--hop S", HOP_S)]
    epochs: Annotated[
        Epochs | None, About("Also measure endurance epochs: sustained or pulsed.", "--epochs KIND")
    ]
    spatial: Annotated[bool, About("Measure the maps, the velocity and the verdict.", "", True)]


class RecipeOptions(ReadingOptions, total=False):
    muscles: Annotated[
        list[str] | None,
        About("keir-mogk: a muscle to use, such as fds or fds=3.", "--muscle NAME[=CHANNEL]..."),
    ]
    mvc_emg: Annotated[
        ByMuscle | None, About("The envelope of a maximal effort.", "--mvc-emg [NAME=]VALUE...")
    ]
    rest_emg: Annotated[
        ByMuscle | None, About("The envelope to count as zero.", "--rest-emg [NAME=]VALUE...")
    ]
    mvc_force: Annotated[float | None, About("The maximal force, above rest.", "--mvc-force VALUE")]
    rest_force: Annotated[float | None, About("The force read at rest.", "--rest-force VALUE")]
    emg_unit: Annotated[str | None, About("That of mvc_emg. By default, the data's.")]
    force_unit: Annotated[str | None, About("That of mvc_force. By default, the data's.")]
    range_of_motion_deg: Annotated[
        Sequence[float] | None,
        About("duque: flexion, extension, ulnar, radial.", "--range-of-motion DEG,DEG,DEG,DEG"),
    ]
    posture: Annotated[
        Mapping[str, float] | None,
        About("Held throughout: wrist=2, flex=0.", "--posture NAME=VALUE..."),
    ]
    lever_m: Annotated[
        float | None, About("Elbow to load, for columns load_kg and angle_deg.", "--lever M")
    ]
    window_s: Annotated[float | None, About("The envelope's window, in a recording.", "--window S")]
    lag_s: Annotated[
        float | None, About("Of the force behind the EMG. By default, measured.", "--lag S")
    ]
    mains_hz: Annotated[
        int | None, About("50, 60, or 0 for no notch. By default, detected.", "--mains 50|60|0")
    ]


def declared(group: type) -> dict[str, About]:
    return {name: kind.__metadata__[0] for name, kind in group.__annotations__.items()}


def given(options: Mapping[str, Any], group: type, without: type = object) -> dict[str, Any]:
    """Pick the options that belong to a group and have a value."""
    names = declared(group).keys() - getattr(without, "__annotations__", {})
    return {name: value for name, value in options.items() if name in names and value is not None}
