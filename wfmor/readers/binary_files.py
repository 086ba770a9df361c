"""Telling what a binary file is, for the message of a reader that expects text."""

import re

from wfmor.readers.local_files import TIFF_STARTS

#: So many bytes tell whether a file is binary.
START = 4096
#: How each kind of file begins.
_KINDS = {
    TIFF_STARTS: "a TIFF raster",
    (b"\x89PNG", b"\xff\xd8\xff", b"GIF87a", b"GIF89a"): "a picture",
    (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05"): "a netCDF or HDF5 file",
    (b"MATLAB 5.0 MAT-file", b"MATLAB 7.3 MAT-file"): "a MATLAB file",
    (b"\x93NUMPY",): "a NumPy file",
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "a spreadsheet, archive or other binary file",
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf"): "a compressed file",
    (b"SQLite format 3\0",): "a GeoPackage or other database",
    (b"%PDF-",): "a PDF document",
}
#: The characters that text does not hold. Tabs, the ends of lines and DOS's end mark are not.
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
#: One in ten random bytes is such a character. A logger's text may have a stray one.
MOST_CONTROLS = 0.04


def binary_kind(start: bytes, encoding: str) -> str | None:
    """Name the kind of file that has this ``start``, or return ``None`` if it is text."""
    for starts, kind in _KINDS.items():
        if start.startswith(starts):
            return kind
    characters = start.decode(encoding, "replace").rstrip("\0")  # which may be padding
    controls = len(_CONTROL.findall(characters))
    return "a binary file" if controls > MOST_CONTROLS * len(characters) else None
