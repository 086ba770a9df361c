"""Sending a user's case to a worker that shares no disk with the caller."""

from pathlib import Path
from typing import NamedTuple

from wfmor.studies.case_file import CaseFile

#: The files travel with every batch, so together they may have at most so many bytes.
LARGEST_PARCEL = 100_000_000
#: Added to the message of a batch whose worker could not run the file.
WHAT_TRAVELS = (
    "a worker gets only those modules and data that the file reads through Python, from its own "
    "folder or the current one, by a relative path; install anything else on every worker"
)


def _without_root(path: Path) -> str:
    return path.relative_to(path.anchor).as_posix()


class Parcel(NamedTuple):
    """A case's files. Each path lacks only its root, so they keep their places to each other."""

    #: The case, as ``"path:name"``.
    case: str
    #: The caller's current folder.
    current_folder: str
    #: The content of each file.
    contents: dict[str, bytes]

    def unpack(self, root: Path) -> tuple[str, Path]:
        """Write the files below ``root``. Return the case's name there, and the current folder."""
        for name, content in self.contents.items():
            path = root / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        current_folder = root / self.current_folder
        current_folder.mkdir(parents=True, exist_ok=True)
        return str(root / self.case), current_folder


def pack(file: CaseFile) -> Parcel:
    """Read all that a worker needs to run the ``file``."""
    sizes = {path: path.stat().st_size for path in file.files}
    if sum(sizes.values()) > LARGEST_PARCEL:
        largest = max(sizes, key=sizes.__getitem__)
        raise ValueError(
            f"{file.path.name} reads more than {LARGEST_PARCEL / 1e6:g} MB, which is too much to "
            f"send with every batch; keep only what the case needs of {largest.name}"
        )
    contents = {_without_root(path): path.read_bytes() for path in file.files}
    case = f"{_without_root(file.path)}:{file.name}"
    return Parcel(case, _without_root(Path.cwd()), contents)
