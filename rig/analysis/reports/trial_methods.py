"""What was done in a set of trials, in a paper's words: for a session, or for a whole study."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import chain

from rig.analysis.fatigue.result import Analysis
from rig.analysis.reports.methods import emg_methods
from rig.analysis.reports.wording import DASH, counted
from rig.analysis.results.trial_row import TrialRow
from rig.analysis.results.trials import ResultsOf
from vibrig_base.errors import VibrigError

Wording = tuple[str, ...]  # a sentence's words, between its numbers

# Not a channel's number, of which a range would mean something else.
_NUMBER = re.compile(r"(?<= )(\d+(?:\.\d+)?)(?= )(?![^(]*\) was band-pass)")


def loads_of_trials(rows: Sequence[TrialRow]) -> list[str]:
    """A sentence for each condition and kind of trial."""
    kinds = defaultdict(list)
    for row in sorted(rows, key=lambda row: (row.type, row.frequency_hz or 0)):
        kinds[row.type, row.condition or row.label, row.shape].append(row)
    return [
        f"{name} ({counted(len(alike), 'trial')}): {_what_was_done(alike)}."
        for (_, name, _), alike in kinds.items()
    ]


def emg_of_trials(rows: Sequence[TrialRow], results_of: ResultsOf) -> list[str]:
    """Write the EMG's Methods for many trials. A number that differs becomes a range."""
    trials, vibrated = [], 0
    for row in sorted(rows, key=lambda row: not row.amplitude_n):
        with suppress(VibrigError):
            analysis = results_of(row.run_id).fatigue
            if analysis and row.method in analysis.treatments:
                trials.append(emg_methods(_as_used(analysis, row)))
                vibrated += bool(row.amplitude_n)
    return [_merged(paragraphs, vibrated) for paragraphs in zip(*trials, strict=True)]


def _merged(paragraphs: Sequence[str], vibrated: int) -> str:
    """One paragraph from each trial's. Those of the `vibrated` trials come first."""
    order: list[Wording] = []
    numbers: dict[Wording, dict[int, list[str]]] = defaultdict(dict)  # by trial
    for trial, paragraph in enumerate(paragraphs):
        place = len(order)
        for sentence in reversed(_sentences(paragraph)):
            parts = _NUMBER.split(sentence)
            if (words := tuple(parts[::2])) not in order:
                order.insert(place, words)
            place = order.index(words)
            numbers[words][trial] = parts[1::2]
    sentences = []
    for words in order:
        ranges = [_ends(column) for column in zip(*numbers[words].values(), strict=True)]
        text = "".join(chain(*zip(words, [*ranges, ""], strict=True)))
        sentences.append(text[:-1] + _where(list(numbers[words]), vibrated, len(paragraphs)) + ".")
    return " ".join(sentences)


def _ends(numbers: Sequence[str]) -> str:
    return " to ".join(dict.fromkeys([min(numbers, key=float), max(numbers, key=float)]))


def _where(holds_for: list[int], vibrated: int, trials: int) -> str:
    if holds_for in ([*range(trials)], [*range(vibrated)]):
        return ""
    if holds_for == [*range(vibrated, trials)]:
        return " [in the trials without vibration]"
    return f" [in {len(holds_for)} of {trials} trials]"


def _sentences(text: str) -> list[str]:
    """A trial's sentences, without the seconds of each contraction, which no two share."""
    general = re.sub(r"(during the contraction)s? \([^)]*\)", r"\1", text)
    return re.split(r"(?<=\.) (?=[A-Z])", general)


def _as_used(analysis: Analysis, row: TrialRow) -> Analysis:
    """The analysis with the row's method as its only one, and without its bad channels."""
    used = {name: own for name, own in analysis.treatments.items() if name in (row.method, "none")}
    return analysis.model_copy(
        update={"method": row.method, "treatments": used, "bad_channels": []}
    )


def _what_was_done(rows: Sequence[TrialRow]) -> str:
    def span(column: str, places: int = 0) -> str:
        return _range((getattr(row, column) for row in rows), places)

    first = rows[0]
    if first.baseline_n is None:
        how = "in pulses " if first.type == "pulsed" else ""
        until = " until failure" if any(row.endurance_s is not None for row in rows) else ""
        return f"the subject pulled {span('target_n')} N {how}on the blocked bar{until}"
    text = (
        f"the motor pulled on the handle for {span('duration_s', 1)} s with {span('baseline_n')} N"
    )
    if share := span("baseline_pct_mvc"):
        text += f" ({share}% of MVC)"
    if not first.amplitude_n:
        return f"{text} and no vibration{' (sham)' if first.sham else ''}"
    at = f"at {span('frequency_hz', 1)} Hz" if first.frequency_hz else "of gliding frequency"
    text += f" plus a {first.shape} vibration {at}, of {span('amplitude_n', 1)} N peak amplitude"
    if delivered := span("delivered_amplitude_n", 1):
        text += f" ({delivered} N measured at the load cell)"
    return text + (", with the electrodes on a relaxed arm" if first.type == "artifact" else "")


def _range(values: Iterable[float | None], places: int) -> str:
    """One number if all round to the same, and nothing if there is none."""
    known = sorted(round(value, places) for value in values if value is not None)
    return DASH.join(f"{end:g}" for end in dict.fromkeys(known[:1] + known[-1:]))
