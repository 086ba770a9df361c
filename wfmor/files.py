"""Writing a file so that it is either whole or untouched, and so that no other file is lost."""

import io
import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from numpy.typing import ArrayLike

PathLike = str | os.PathLike[str]

#: GDAL keeps what a raster's own format cannot hold in a file with this added to the name.
METADATA_ENDING = ".aux.xml"
#: A GIS adds these to a raster's whole name: for its metadata, its overviews and its mask.
ADDED_ENDINGS = (METADATA_ENDING, ".ovr", ".ovr.aux.xml", ".msk", ".msk.ovr", ".aux")
TIFF_ENDINGS = (".tif", ".tiff")
PICTURE_ENDINGS = (*TIFF_ENDINGS, ".png", ".jpg", ".jpeg", ".jp2", ".gif", ".bmp")
#: A world file places a picture on a map. It has the picture's name with one of these endings,
#: and may belong to a picture with any of those.
WORLD_FILES = {
    ".tfw": TIFF_ENDINGS,
    ".tifw": (".tif",),
    ".tiffw": (".tiff",),
    ".wld": PICTURE_ENDINGS,
}
#: A raster may need such files of its name too: a coordinate system, a header, the pixels that
#: belong to a header, or the world file of another format.
COMPANION_ENDINGS = (
    *(".prj", ".ref", ".hdr", ".rdc", ".sgrd", ".gri", ".ige"),
    *(".pgw", ".jgw", ".j2w", ".gfw", ".bpw", ".blw"),
)


def check_target(path: PathLike) -> Path:
    """Refuse a path that cannot be written, before the work that would fill it."""
    target = Path(path)
    if target.is_dir():
        raise ValueError(f"{target} is a folder; give the name of a file")
    if target.exists() and not target.is_file():
        raise ValueError(f"{target} is a device, a pipe or a socket; give the name of a file")
    folder = target.parent
    if target.is_symlink():
        folder = Path(os.path.realpath(target)).parent
    if not folder.is_dir():
        raise ValueError(f"the folder {folder} does not exist; create it first")
    if not os.access(folder, os.W_OK):
        raise ValueError(f"the folder {folder} is not writable; choose another")
    return target


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path, which replaces ``path`` only if the block succeeds."""
    target = Path(os.path.realpath(check_target(path)))
    temporary = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        yield temporary
        with open(temporary, "rb+") as file:
            os.fsync(file.fileno())
        os.replace(temporary, target)
    except OSError as error:
        if error.errno and error.filename in (None, str(temporary)):
            error.filename = os.fspath(path)  # the name that the user knows
        raise
    finally:
        temporary.unlink(missing_ok=True)


def write_bytes(path: PathLike, content: bytes) -> None:
    """Write a file's whole ``content`` atomically."""
    with atomic(path) as temporary:
        temporary.write_bytes(content)


def write_array(path: PathLike, values: ArrayLike) -> None:
    """Write a ``.npy`` file atomically.

    NumPy is given no file on a disk, since it does not notice if the last bytes find no room.
    """
    content = io.BytesIO()
    np.save(content, values)
    write_bytes(path, content.getvalue())


def names_of(path: PathLike) -> list[Path]:
    """Return a file's name, and where that leads if it is a link. Each may have side files."""
    name = Path(path)
    if name.is_symlink():
        return [name, Path(os.path.realpath(name))]
    return [name]


def _in_either_case(stem: Path, endings: Iterable[str]) -> list[Path]:
    """Add each of the ``endings`` to a name, in small letters and in capitals."""
    names = []
    for ending in endings:
        names.append(Path(f"{stem}{ending}"))
        names.append(Path(f"{stem}{ending.upper()}"))
    return names


def _stem(path: Path) -> Path:
    return path.parent / path.stem


def _own_world_files(path: Path) -> list[Path]:
    """The world files that the picture at ``path`` may have, and that no other picture can own."""
    own = []
    for ending, owners in WORLD_FILES.items():
        if path.suffix.lower() not in owners:
            continue
        others = set(owners) - {path.suffix.lower()}
        if not any(picture.exists() for picture in _in_either_case(_stem(path), others)):
            own.append(ending)
    return _in_either_case(_stem(path), own)


def side_files(path: PathLike) -> list[Path]:
    """List the files that describe the raster at ``path``, and that are wrong for a new one."""
    candidates = []
    for name in names_of(path):
        candidates += _in_either_case(name, ADDED_ENDINGS)
        candidates += _own_world_files(name)
    return [candidate for candidate in candidates if candidate.is_file()]


def _needed_beside(path: PathLike) -> list[Path]:
    """The names under which a reader of the raster at ``path`` looks for more about it."""
    needed = []
    for name in names_of(path):
        needed += _in_either_case(name, ADDED_ENDINGS)
        needed += _in_either_case(_stem(name), [*WORLD_FILES, *COMPANION_ENDINGS])
    return needed


def _tiles_of_mosaic(path: Path) -> list[Path]:
    """The files that one of GDAL's virtual rasters points to."""
    try:
        sources = ElementTree.parse(path).iter("SourceFilename")
    except (OSError, ElementTree.ParseError):  # its reader will say what is wrong with it
        return []
    tiles = []
    for source in sources:
        folder = path.resolve().parent if source.get("relativeToVRT") == "1" else Path()
        tiles.append(folder / (source.text or ""))
    return tiles


def _parts_of(path: PathLike) -> list[PathLike]:
    """The files that an input consists of. A mosaic and an ArcGIS grid have several."""
    name = Path(path)
    if name.suffix.lower() == ".vrt":
        return [path, *_tiles_of_mosaic(name)]
    if name.suffix.lower() == ".adf":
        return [*name.parent.glob("*.[aA][dD][fF]")]
    if os.path.isdir(name):
        return [*name.glob("*.[aA][dD][fF]")]
    return [path]


def _is_same(first: PathLike, second: PathLike) -> bool:
    """Whether two names mean one file: by a link, or on a disk that ignores capitals."""
    if os.path.exists(first) and os.path.exists(second):
        return os.path.samefile(first, second)
    return os.path.realpath(first) == os.path.realpath(second)


def _check_spares(output: PathLike, other: PathLike) -> None:
    """Refuse an ``output`` whose writing would harm the ``other`` file."""
    if _is_same(output, other):
        raise ValueError(f"{output} is named twice, and would be overwritten; choose another name")
    if any(_is_same(output, needed) for needed in _needed_beside(other)):
        raise ValueError(f"{output} belongs to {other}, as its side file; choose another name")
    if any(_is_same(other, stale) for stale in side_files(output)):
        raise ValueError(
            f"{other} counts as a side file of {output}, and could be removed with the old one; "
            "choose another name"
        )


def check_apart(outputs: Iterable[PathLike], inputs: Iterable[PathLike]) -> None:
    """Refuse ``outputs`` that would harm each other or one of the ``inputs``.

    An input that names no file is passed over, so any word that might name one can be listed.
    """
    taken = [part for path in inputs for part in _parts_of(path) if os.path.isfile(part)]
    for output in outputs:
        for other in taken:
            _check_spares(output, other)
        taken.append(output)
