"""One module for each format, each with `read(request) -> list[Channel]`."""

import re
import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path, PurePath
from typing import TypeVar

from vibrig_base.errors import Refused, VibrigError
from vibrig_base.text import MB, check_size

MAX_FILE_BYTES = 16_384 * MB
ARCHIVE = "archive"  # in place of a module: what is inside decides
P = TypeVar("P", bound=PurePath)

# Each format's module, name, first bytes and suffixes.
_FORMATS = [
    ("tdms", "TDMS", rb"TDSm", ".tdms"),
    ("poly5", "Poly5", rb"POLY SAMPLE FILE", ".poly5"),
    # A table may begin with a zero and spaces too, but not with so long a line.
    ("edf", "EDF", rb"0 {7}[^\n]*\Z", ".edf"),
    ("edf", "BDF", rb"\xffBIOSEMI", ".bdf"),
    ("xdf", "XDF", rb"XDF:", ".xdf .xdfz"),
    ("c3d", "C3D", None, ".c3d"),
    ("hdf5", "MATLAB", rb"MATLAB 7\.3", ""),
    ("matlab", "MATLAB", rb"MATLAB 5\.0", ".mat"),
    ("hdf5", "HDF5", rb"\x89HDF", ".h5 .hdf5"),
    ("npz", "NumPy", rb"\x93NUMPY", ".npz .npy"),
    ("spreadsheet", "spreadsheet", rb"\xd0\xcf\x11\xe0", ""),
    ("wav", "WAV", rb"(?s)(RIF[FX]|RF64)....WAVE", ".wav"),
    ("brainvision", "BrainVision", rb"(?i).{0,3}Brain ?Vision .{0,40}Header File", ".vhdr"),
    ("wfdb", "WFDB", None, ".hea"),
    ("spike2", "Spike2", rb"(?s)..\(C\) CED 87", ".smr"),
    ("biopac", "AcqKnowledge", None, ".acq"),
    (ARCHIVE, "an archive", rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ", ".zip"),
]
_BY_SUFFIX = {suffix: row[:2] for row in _FORMATS for suffix in row[3].split()}
_TABLES = (".csv", ".tsv", ".txt", ".dat", ".asc", ".lvm", ".anc", ".xlsx", ".xlsm", ".xls", ".ods")
_COMPRESSED = (".gz", ".bz2", ".xz")
SUFFIXES = frozenset((*_BY_SUFFIX, *_TABLES, *_COMPRESSED))
KNOWN = "delimited text, xlsx, " + ", ".join(
    dict.fromkeys(row[1] for row in _FORMATS[:-1] if row[3])
)
_HEADERS = {".dat": (".hea", ".vhdr"), ".eeg": (".vhdr",), ".vmrk": (".vhdr",)}
_BESIDE = re.compile(  # what lies beside recordings, with a recording's suffix
    r"(?i)(readme|licen[sc]e|changes)\.txt|participants\.tsv"
    r"|sub-.*_(channels|electrodes|events|scans|sessions)\.tsv"
)
_FOREIGN = re.compile(
    rb"(?s)%PDF|\x89PNG|\xff\xd8\xff|RIFF|<\?xml|<!DOC|<html|7z\xbc|Rar!|.{257}ustar"
)
_EXPORT_FIRST = {
    ".hpf": "CSV or .mat with the Delsys File Utility",
    ".shpf": "CSV from Trigno Discover",
    ".otb": ".mat from OT BioLab",
    ".otb+": ".mat from OT BioLab",
    ".otb4": ".mat from OT BioLab",
    ".adicht": "text from LabChart",
    ".smrx": "a 32-bit .smr file, text or .mat from Spike2",
    ".anb": ".anc or C3D from Cortex",
}


def identify(path: Path) -> tuple[str, str]:
    """The reader's module and the format's name: by content first, since names mislead."""
    check_size(path, MAX_FILE_BYTES)
    suffix = path.suffix.lower()
    if suffix in _EXPORT_FIRST:
        raise Refused(f"{path}: {suffix} files are not read. Export {_EXPORT_FIRST[suffix]}.")
    with path.open("rb") as file:
        head = file.read(262)
    for module, name, signature, _ in _FORMATS:
        if signature and re.match(signature, head[:256]):
            return module, name
    if head.startswith(b"PK\x03\x04") and suffix != ".npz":
        return _zipped(path)
    if suffix in _BY_SUFFIX:
        return _BY_SUFFIX[suffix]
    if _FOREIGN.match(head) or suffix in (".json", ".xml", ".html"):
        raise Refused(f"{path} is not in a format that can be read. These are: {KNOWN}.")
    return "text", "text"


def is_archive(path: Path) -> bool:
    with suppress(VibrigError):
        return identify(path)[0] == ARCHIVE
    return False


def _zipped(path: Path) -> tuple[str, str]:
    """Identify a zip file, which may also be a workbook or NumPy's arrays."""
    packed = path.suffix.lower() == ".zip"
    with suppress(Exception), zipfile.ZipFile(path) as archive:  # its reader names the damage
        names = archive.namelist()
        if names and all(name.endswith(".npy") for name in names):
            return _BY_SUFFIX[".npz"]
        packed = not {"[Content_Types].xml", "xl/workbook.xml", "content.xml"} & set(names)
    return _BY_SUFFIX[".zip"] if packed else ("spreadsheet", "spreadsheet")


def header_of(path: P, exists: Callable[[P], bool]) -> P:
    """The file that describes these samples, where a format keeps them apart, or else itself."""
    suffixes = _HEADERS.get(path.suffix.lower(), ())
    headers = (path.with_suffix(case) for suffix in suffixes for case in (suffix, suffix.upper()))
    return next(filter(exists, headers), path)


def is_recording_name(path: P, exists: Callable[[P], bool]) -> bool:
    """Whether to take a file that was found in a folder. A header stands for its samples."""
    plain = path.with_suffix("") if path.suffix.lower() in _COMPRESSED else path
    return (
        plain.suffix.lower() in SUFFIXES
        and not _BESIDE.fullmatch(plain.name)
        and header_of(path, exists) == path
    )
