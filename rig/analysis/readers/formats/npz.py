"""NumPy's .npz and .npy. Pickled objects are never loaded."""

import zipfile

import numpy as np

from rig.analysis.readers.channel import Channel
from rig.analysis.readers.formats.variables import Variables, channels_of
from rig.analysis.readers.request import ReadRequest


def read(request: ReadRequest) -> list[Channel]:
    variables: Variables = {}
    with request.path.open("rb") as file:
        if file.read(6) == b"\x93NUMPY":
            request.check_values(request.path.stat().st_size // 8)
            file.seek(0)
            variables["data",] = np.load(file)
        else:
            with zipfile.ZipFile(file) as archive:
                request.check_values(sum(member.file_size for member in archive.infolist()) // 8)
                for name in archive.namelist():
                    with archive.open(name) as member:
                        if b"'|O'" in member.read(128):
                            request.warn(f"Left out {name[:-4]!r}, a pickled Python object.")
                        else:
                            member.seek(0)
                            variables[name.removesuffix(".npy"),] = np.lib.format.read_array(member)
    for key, value in list(variables.items()):
        if value.dtype.names:
            variables |= {(*key, field): value[field] for field in value.dtype.names}
        elif value.dtype.kind == "S":
            variables[key] = np.char.decode(value, "utf-8", "replace")
    return channels_of(variables, request)
