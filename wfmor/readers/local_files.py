"""Keeping GDAL on this computer. It would follow an address in a name, or inside a file."""

import os
import re
from pathlib import Path
from xml.etree import ElementTree

from wfmor.files import PathLike

#: How TIFF and BigTIFF begin, in either byte order.
TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
#: GDAL opens a raster's mask and overviews from these side files, whatever their format is.
_SIDE_RASTERS = (".msk", ".MSK", ".ovr", ".OVR")
#: A URL, one of GDAL's virtual file systems, or a driver's prefix such as ``WMS:``.
_ADDRESS = re.compile(r"[/\\]vsi|[a-z][\w+.-]+:", re.IGNORECASE)


def check_local(path: PathLike) -> None:
    """Refuse an address in place of the name of a file."""
    if _ADDRESS.match(os.fspath(path)) and not os.path.exists(path):
        raise ValueError(
            f"{path} is no file on this computer; download or unpack it, and give that file's name"
        )


def is_tiff(path: Path) -> bool:
    if not path.is_file():
        return False
    with open(path, "rb") as file:
        return file.read(4) in TIFF_STARTS


def check_side_files(path: Path) -> None:
    """Refuse a raster whose side files could lead elsewhere."""
    for suffix in _SIDE_RASTERS:
        side = Path(f"{path}{suffix}")
        if side.exists() and not is_tiff(side):
            raise ValueError(f"{side}, which belongs to the map, is no TIFF file; remove it")
    notes = Path(f"{path}.aux.xml")
    if notes.is_file() and b"overview_file" in notes.read_bytes().lower():
        raise ValueError(f"{notes} names another file for the map's overviews; remove that entry")


def check_mosaic(path: Path) -> None:
    """Refuse a virtual raster (.vrt), unless it is a plain mosaic of local GeoTIFFs."""
    fix = "convert it to a GeoTIFF with gdal_translate"
    content = path.read_bytes()
    try:
        root = ElementTree.fromstring(content)
    except ElementTree.ParseError as error:
        raise ValueError(f"{path} is damaged ({error}); save it again") from None
    sources = list(root.iter("SourceFilename"))
    # GDAL's parser is more lenient than Python's, so no source may be spelt in another way.
    mentions = content.lower().count(b"sourcefilename")
    if b"subclass" in content.lower() or mentions != 2 * len(sources):
        raise ValueError(f"{path} is no plain mosaic of files; {fix}")
    for source in sources:
        name = source.text or ""
        folder = path.resolve().parent if source.get("relativeToVRT") == "1" else Path()
        if _ADDRESS.match(name) or not is_tiff(folder / name):
            raise ValueError(
                f"{path} points to {name[:80]!r}, which is no GeoTIFF on this computer; {fix}"
            )
        check_side_files(folder / name)
