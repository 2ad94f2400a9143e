"""settings.json: what the operator chose. It outlives a restart, and no limit rises by accident."""

import logging
from contextlib import suppress
from pathlib import Path

from rig.emg.methods import DEFAULT_METHODS, LiveMethod
from rig.store.directory import DataDirectory
from safety.limits import Limits
from vibrig_base.errors import Conflict, VibrigError
from vibrig_base.json_files import Stored, read_json, write_json
from vibrig_base.notice import Notice

log = logging.getLogger(__name__)

SETTINGS_FILE = "settings.json"
SPARE_FILE = "settings.spare.json"
SETTINGS_RESTORED = "settings_restored"
REMEDY = "Mend it in a text editor, or delete it to get the last settings that vibrig used."


class Settings(Stored):
    limits: Limits = Limits()
    canceller: LiveMethod = DEFAULT_METHODS["live"]
    trim: bool = True


def read_settings(data_dir: Path) -> tuple[Settings, Notice | None]:
    """What the file lacks is as it was last, never a default. The notice then says so."""
    path = data_dir / SETTINGS_FILE
    stated = read_json(path, Settings, REMEDY) if path.exists() else Settings()
    limits = stated.limits.model_dump(exclude_unset=True)
    if limits.keys() == Limits.model_fields.keys():
        return stated, None
    last = _last_settings(data_dir)
    chosen = stated.model_dump(exclude_unset=True)
    settings = last.model_copy(update=chosen | {"limits": last.limits.model_copy(update=limits)})
    if settings == stated:
        return settings, None
    text = (
        f"{SETTINGS_FILE} {'lacks a limit' if path.exists() else 'is missing'}, so the settings "
        f"last used are in force, with a force limit of {settings.limits.max_force_n:g} N. "
        "Check them under Settings, and save them."
    )
    return settings, Notice(SETTINGS_RESTORED, text)


def capped(settings: Settings, ceiling: Limits) -> Settings:
    """Cap the limits by rig.toml, even those that were chosen before it was edited."""
    return settings.model_copy(update={"limits": _lowest(settings.limits, ceiling)})


def keep_spare(data_dir: Path, settings: Settings) -> None:
    with suppress(OSError, VibrigError):
        write_json(data_dir / SPARE_FILE, settings)


def change_settings(data_dir: Path, before: Settings, **changes: object) -> Settings:
    """Store and return the new settings. A raised limit is logged as a warning."""
    after = before.model_copy(update=changes)
    try:
        write_json(data_dir / SETTINGS_FILE, after)
    except OSError as error:
        raise Conflict(f"Cannot save the settings: {error.strerror}.") from None
    keep_spare(data_dir, after)
    for name, old in before.limits:
        if (new := getattr(after.limits, name)) != old:
            level = logging.WARNING if new > old else logging.INFO
            log.log(level, "The operator changed %s from %g to %g", name, old, new)
    return after


def _last_settings(data_dir: Path) -> Settings:
    with suppress(VibrigError):
        return read_json(data_dir / SPARE_FILE, Settings)
    runs = DataDirectory(data_dir).runs.records()
    return Settings(limits=_lowest(Limits(), runs[0].limits)) if runs else Settings()


def _lowest(limits: Limits, others: Limits) -> Limits:
    return Limits(**{name: min(value, getattr(limits, name)) for name, value in others})
