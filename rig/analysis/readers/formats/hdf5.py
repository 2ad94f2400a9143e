"""HDF5: OpenSignals' files, MATLAB's version 7.3, and plain datasets with attributes."""

from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from rig.analysis.readers.channel import Channel
from rig.analysis.readers.formats import opensignals
from rig.analysis.readers.formats.variables import Key, Variables, channels_of
from rig.analysis.readers.request import MAX_CHANNELS, ReadRequest


def read(request: ReadRequest) -> list[Channel]:
    with h5py.File(request.path, "r", locking=False) as file:
        if opensignals.holds_devices(file):
            return opensignals.read_hdf5(file, request)
        items: dict[Key, Any] = {(): file}
        # This follows no link to another file.
        file.visititems(lambda name, item: items.update({tuple(name.split("/")): item}))
        items = {key: item for key, item in items.items() if not "".join(key).startswith("#")}
        datasets = {key: item for key, item in items.items() if _is_held_here(item)}
        request.check_values(sum(dataset.size for dataset in datasets.values()))
        variables: Variables = {}
        for key, dataset in datasets.items():
            variables |= _contents(key, dataset, request)
        for key, item in items.items():
            variables |= {(*key, name): _plain(value) for name, value in item.attrs.items()}
    return channels_of(variables, request)


def _is_held_here(item: Any) -> bool:
    return (
        isinstance(item, h5py.Dataset)
        and bool(item.size)
        and not (item.external or item.is_virtual)
    )


def _contents(key: Key, dataset: Any, request: ReadRequest) -> Variables:
    if h5py.check_ref_dtype(dataset.dtype):  # a MATLAB cell array
        cells = [dataset.file[ref] for ref in dataset[()].ravel()[:MAX_CHANNELS] if ref]
        cells = [cell for cell in cells if _is_held_here(cell)]
        request.check_values(sum(cell.size for cell in cells))
        values = [_values(cell) for cell in cells]
        if all(value.dtype.kind == "U" for value in values):
            return {key: np.array(["".join(value.ravel()) for value in values])}
        return {(*key[:-1], f"{key[-1]} {n}"): value for n, value in enumerate(values, 1)}
    return {key: _values(dataset)}


def _values(dataset: Any) -> NDArray[Any]:
    values = _plain(dataset[()])
    if dataset.attrs.get("MATLAB_class") == b"char":
        return np.array(["".join(map(chr, row)) for row in np.atleast_2d(values.T)])
    return values.T if "MATLAB_class" in dataset.attrs else values


def _plain(value: Any) -> NDArray[Any]:
    values = np.asarray(value)
    if values.dtype.kind not in "SO":
        return values
    texts = [v.decode("utf-8", "replace") if isinstance(v, bytes) else str(v) for v in values.flat]
    return np.array(texts, str)
