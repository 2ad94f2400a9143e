import pytest

from rig.config import load_config
from safety.errors import Refused


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("[daq]\ndevise = 'Dev1'", "daq.devise: unknown key"),
        ("[ceiling]\nmax_force_n = -3", "ceiling.max_force_n"),
        ("[ceiling]\nmax_force_n = nan", "ceiling.max_force_n"),
        ("mains_hz = 55", "50 or 60"),
        ("[daq", "not valid TOML"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, named):
    (tmp_path / "rig.toml").write_text(text)
    with pytest.raises(Refused, match=named):
        load_config(tmp_path / "rig.toml")
