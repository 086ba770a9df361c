"""Rasters that are text: ESRI's and GRASS's ASCII grids. People edit them, and GDAL is trusting."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from wfmor.files import PathLike
from wfmor.readers import text

#: GDAL's driver for each format, and how such a file begins.
TEXT_DRIVERS = {
    "AAIGrid": re.compile(rb"\W*(ncols|nrows|[xy]llc|cellsize)", re.IGNORECASE),
    "GRASSASCIIGrid": re.compile(rb"\W*north: *[-\d.]+\s+south:", re.IGNORECASE),
}
_HEADER_LINE = re.compile(
    rb"\s*(ncols|nrows|[xy]llc\w+|cellsize|d[xy]|nodata_value)\s*(\S+)\s*", re.IGNORECASE
)
#: The letters of a number, with either decimal mark, and of the blanks between numbers.
_NUMERIC = b"0123456789+-.,eE \t\r\n"
#: What GDAL itself writes, and reads, for no data.
_NO_DATA = re.compile(rb"\bnan\b|\bnull\b", re.IGNORECASE)
#: So many bytes show whether a file's encoding and line ends are plain.
_START = 200


@contextmanager
def as_plain_text(path: Path) -> Iterator[Path]:
    """Yield a text raster as GDAL needs it: a copy, if it has a byte-order mark or the like."""
    with open(path, "rb") as file:
        start = file.read(_START)
    if start[:1].isalpha() and b"\0" not in start and b"\n" in start:
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, path.name)
        copy.write_text(text.read_text(path).lstrip(), "utf-8")
        for side in path.with_suffix(".prj"), path.with_suffix(".PRJ"), Path(f"{path}.aux.xml"):
            if side.is_file():
                shutil.copyfile(side, Path(folder, side.name))
        yield copy


def _check_numeric(path: PathLike, number: int, cells: bytes) -> None:
    others = cells.translate(None, _NUMERIC)
    if others and _NO_DATA.sub(b"", cells).translate(None, _NUMERIC):
        word = next(cell for cell in cells.split() if cell.translate(None, _NUMERIC))
        raise ValueError(
            f"{path}, line {number}: {word[:40].decode(errors='replace')!r} is not a number; "
            "write a plain one there, or the map's no-data value"
        )


def check_esri_cells(path: PathLike, plain: str, pixels: int) -> None:
    """Refuse an ESRI grid with words or with too many numbers. ``plain`` is the file to look at.

    GDAL reads a word as 0, and fills its rows without regard to the file's lines.
    """
    count = 0
    with open(plain, "rb") as file:
        for number, line in enumerate(file, start=1):
            header = _HEADER_LINE.fullmatch(line) if count == 0 else None
            cells = header[2] if header else line.rstrip(b"\0\x1a")
            _check_numeric(path, number, cells)
            if not header:
                count += len(cells.split())
    if count != pixels:
        raise ValueError(
            f"{path} holds {count} values, but ncols and nrows promise {pixels}; correct those, "
            "and part the values by blanks"
        )
