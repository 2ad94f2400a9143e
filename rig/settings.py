"""settings.json: what the operator chose. It outlives a restart."""

from pathlib import Path

from calibration.files import Stored, read_json
from rig.emg.methods import LiveMethod
from safety.limits import Limits

SETTINGS_FILE = "settings.json"


class Settings(Stored):
    limits: Limits = Limits()
    canceller: LiveMethod = "nlms"
    trim: bool = True


def read_settings(path: Path, ceiling: Limits) -> Settings:
    """rig.toml has the last word, also over what was chosen before it was edited."""
    settings = read_json(path, Settings) if path.exists() else Settings()
    capped = {name: min(top, getattr(settings.limits, name)) for name, top in ceiling}
    return settings.model_copy(update={"limits": Limits(**capped)})
