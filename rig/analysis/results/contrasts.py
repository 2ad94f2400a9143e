"""Differences between two means, with Student's confidence intervals."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy
from pydantic import BaseModel, Field

CONFIDENCE = 0.95


class Contrast(BaseModel):
    """The interval and the p values are null below two subjects, or with no spread."""

    name: str = Field(description="What is subtracted from what")
    paired: bool = Field(description="Within subjects. If not, Welch's test between two groups")
    subjects: int
    difference: float
    low: float | None = Field(default=None, description="Of the 95% confidence interval")
    high: float | None = None
    p: float | None = Field(default=None, description="Two-sided")
    p_holm: float | None = Field(default=None, description="Corrected for the contrasts beside it")


def paired(name: str, differences: Sequence[float]) -> Contrast | None:
    """A contrast from each subject's own difference."""
    if not differences:
        return None
    mean = float(np.mean(differences))
    test = scipy.stats.ttest_1samp(differences, 0) if _varies(differences) else None
    return Contrast(
        name=name, paired=True, subjects=len(differences), difference=mean, **_inference(test)
    )


def independent(name: str, these: Sequence[float], those: Sequence[float]) -> Contrast | None:
    if not (these and those):
        return None
    testable = _varies(these) and _varies(those)
    test = scipy.stats.ttest_ind(these, those, equal_var=False) if testable else None
    size = {"subjects": len(these) + len(those), "difference": np.mean(these) - np.mean(those)}
    return Contrast(name=name, paired=False, **size, **_inference(test))


def with_holm(contrasts: Sequence[Contrast | None]) -> list[Contrast]:
    """Apply Holm's correction, which holds the chance of any false finding to the level."""
    found = [contrast for contrast in contrasts if contrast]
    tested = sorted((each for each in found if each.p is not None), key=lambda each: each.p or 0)
    highest = 0.0
    for rank, contrast in enumerate(tested):
        highest = max(highest, (len(tested) - rank) * (contrast.p or 0))
        contrast.p_holm = min(highest, 1.0)
    return found


def _varies(values: Sequence[float]) -> bool:
    return bool(np.ptp(values) > 1e-9 * np.abs(values).max())


def _inference(test: Any) -> dict[str, Any]:
    if test is None:
        return {}
    low, high = test.confidence_interval(CONFIDENCE)
    return {"low": float(low), "high": float(high), "p": float(test.pvalue)}
