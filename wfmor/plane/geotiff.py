"""Writing a map of results as a GeoTIFF, with north up."""

import uuid
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from wfmor import checks, files
from wfmor.checks import FloatArray
from wfmor.files import PathLike
from wfmor.readers.placement import Placement

#: These endings promise another format, so a GeoTIFF under such a name would mislead.
OTHER_FORMATS = (
    *(".npy", ".npz", ".mat", ".h5", ".nc", ".csv", ".txt", ".asc", ".lcp"),
    *(".json", ".geojson", ".shp", ".gpkg", ".kml", ".png", ".jpg", ".jpeg", ".gif", ".pdf"),
)
#: So many rows are converted at a time, so that a large map is never copied as a whole.
ROWS_AT_ONCE = 256


def check_geotiff(path: PathLike) -> None:
    """Refuse a path to which no GeoTIFF can be written, before the work that would fill it."""
    ending = files.check_target(path).suffix.lower()
    if ending in OTHER_FORMATS:
        raise ValueError(f"{path} would hold a GeoTIFF, and no {ending} file; end it in .tif")
    checks.extra("rasterio", "maps", "a GeoTIFF")


def _encode(placement: Placement, values: FloatArray, what: str) -> tuple[bytes, bytes]:
    """Return the content of the GeoTIFF, and that of its side file if it needs one.

    GDAL only prints an error that arises as a file closes, so it is given no file on a disk.
    """
    import rasterio

    width, height = placement.shape
    west, _ = placement.corner
    _, north = placement.far_corner
    profile = {
        "driver": "GTiff",
        "width": width,
        "height": height,
        "count": 1,
        "dtype": "float32",
        "nodata": np.nan,
        "compress": "deflate",
        "crs": placement.crs or None,
        "transform": rasterio.Affine(placement.pixel[0], 0, west, 0, -placement.pixel[1], north),
    }
    north_up = values.T[::-1]
    folder = uuid.uuid4().hex
    with (
        rasterio.Env(GDAL_PAM_ENABLED=True),  # allows the side file
        rasterio.MemoryFile(dirname=folder, filename="map.tif") as image,
        rasterio.MemoryFile(dirname=folder, filename="map.tif" + files.METADATA_ENDING) as metadata,
    ):
        with image.open(**profile) as file:
            file.set_band_description(1, what)
            for first in range(0, height, ROWS_AT_ONCE):
                rows = north_up[first : first + ROWS_AT_ONCE].astype(np.float32)
                file.write(rows, 1, window=((first, first + len(rows)), (0, width)))
        return bytes(image.getbuffer()), bytes(metadata.getbuffer())


def write_geotiff(path: PathLike, placement: Placement, values: FloatArray, what: str) -> None:
    """Write the ``values`` (n_x, n_y) as a band that is called ``what``.

    A coordinate system that GeoTIFF cannot express goes into a side file, where GDAL looks for
    it. No file changes until all are written. Then the old map's other side files are removed.
    """
    check_geotiff(path)
    image, metadata = _encode(placement, values, what)
    contents = {Path(path): image}
    if metadata:
        for name in files.names_of(path):
            contents[Path(f"{name}{files.METADATA_ENDING}")] = metadata
    stale = [file for file in files.side_files(path) if not _is_among(file, list(contents))]

    with ExitStack() as replacements:
        for name, content in contents.items():
            temporary = replacements.enter_context(files.atomic(name))
            temporary.write_bytes(content)
    for file in stale:
        file.unlink(missing_ok=True)


def _is_among(file: Path, others: list[Path]) -> bool:
    """Whether a ``file`` is one of the ``others``, also on a disk that ignores capitals."""
    return any(other.exists() and other.samefile(file) for other in others)
