"""The source of earlier releases, from git's history."""

import io
import subprocess
import zipfile
from pathlib import Path

RELEASES = {"0.1": "b96c842", "0.2": "65f9b44"}


def unpack_release(commit, folder):
    """Put its packages in the folder. Raises OSError or CalledProcessError without the history."""
    command = ["git", "archive", "--format=zip", commit]
    packed = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, check=True)
    with zipfile.ZipFile(io.BytesIO(packed.stdout)) as archive:
        archive.extractall(folder, [n for n in archive.namelist() if not n.startswith("tests/")])
    return folder
