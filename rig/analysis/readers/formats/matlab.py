"""MATLAB .mat files up to version 7, which include Delsys' and OT Bioelettronica's exports."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.io import loadmat
from scipy.io.matlab import MatlabOpaque

from rig.analysis.readers.channel import Channel
from rig.analysis.readers.formats.matlab_check import check_structure
from rig.analysis.readers.formats.variables import Key, Variables, channels_of
from rig.analysis.readers.request import MAX_CHANNELS, ReadRequest
from vibrig_base.errors import Refused

MAX_DEPTH = 8


def read(request: ReadRequest) -> list[Channel]:
    check_structure(request)
    with request.path.open("rb") as file:
        workspace = loadmat(file, simplify_cells=True)
    workspace = {name: value for name, value in workspace.items() if not name.startswith("__")}
    channels = channels_of(
        _unpack_labchart(_eeglab_labels(dict(_flatten((), workspace))), request), request
    )
    if not channels and any(isinstance(value, MatlabOpaque) for value in workspace.values()):
        raise Refused(
            f"{request.path} holds only MATLAB objects, such as tables, which only MATLAB can "
            "open. Save plain arrays, or use writetable."
        )
    return channels


def _flatten(key: Key, value: Any) -> Iterator[tuple[Key, NDArray[Any]]]:
    if len(key) > MAX_DEPTH or isinstance(value, MatlabOpaque):
        return
    if hasattr(value, "_fieldnames"):
        value = {name: getattr(value, name) for name in value._fieldnames}
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _flatten((*key, name.strip("\0 ")), item)
    elif isinstance(value, list) or np.asarray(value).dtype == object:
        cells = (value if isinstance(value, list) else list(np.ravel(value)))[:MAX_CHANNELS]
        if all(isinstance(cell, str) or not np.size(cell) for cell in cells):
            yield key, np.array([cell if isinstance(cell, str) else "" for cell in cells], str)
        elif all(isinstance(cell, int | float) for cell in cells):
            yield key, np.ravel(value).astype(float)
        elif cells[0] is not value:
            for number, cell in enumerate(cells, 1):
                yield from _flatten((*key[:-1], f"{key[-1]} {number}"), cell)
    else:
        yield key, np.asarray(value)


def _eeglab_labels(variables: Variables) -> Variables:
    """The channels' names, each of which EEGLAB keeps in a structure of its own."""
    keys = [k for k in variables if k[-1] == "labels" and k[-2:][0].startswith("chanlocs ")]
    if not keys:
        return variables
    return {(*keys[0][:-2], "labels"): np.array([str(variables[key]) for key in keys])} | variables


def _unpack_labchart(variables: Variables, request: ReadRequest) -> Variables:
    """Split LabChart's one vector, in which the channels lie end to end."""
    top = {key[0]: value for key, value in variables.items() if len(key) == 1}
    if not {"data", "datastart", "dataend", "titles", "samplerate"} <= top.keys():
        return variables
    titles = [title.strip() for title in top["titles"].ravel()]
    if "scaleunits" in top:
        raise Refused(f"{request.path}: export from LabChart as floating-point values.")
    by_block = [
        name for name in ("datastart", "dataend", "samplerate", "unittextmap") if name in top
    ]
    top |= {name: top[name].reshape(len(titles), -1) for name in by_block}
    block = request.choose_part("block", (top["dataend"] - top["datastart"]).max(axis=0).tolist())
    top |= {name: top[name][:, block] for name in by_block}
    unpacked: Variables = {}
    for n, title in enumerate(titles):
        first, last = (int(top[name].flat[n]) for name in ("datastart", "dataend"))
        if first > 0:
            unpacked[title, "data"] = top["data"][first - 1 : last]
            unpacked[title, "samplerate"] = np.array(top["samplerate"].flat[n])
            if "unittextmap" in top:
                unit = top["unittext"].flat[int(top["unittextmap"].flat[n]) - 1]
                unpacked[title, "unit"] = np.array(unit)
    return unpacked
