"""A case from a user's Python file, which is named as ``problem.py:case``.

This is the only place where wfmor runs such a file. It notes which other files the user's code
needs, so that a sweep can notice an edit to them, and can send them to a cluster.
"""

import importlib
import os
import sys
import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from wfmor import checks
from wfmor.models.case import Case
from wfmor.plane.case import PlaneCase

#: The file's ``__name__``. So it hides no real module, and its block for ``__main__`` is skipped.
MODULE_NAME = "_wfmor_case_file"
#: Folders with these names hold installed or compiled code, and nothing of the user's own.
LIBRARY_FOLDERS = {"site-packages", "dist-packages", "__pycache__"}
#: What these hold changes by the second.
SYSTEM_FOLDERS = (Path("/proc"), Path("/sys"))

#: While a file runs, this holds the set of the paths that have been opened for reading.
_recordings: list[set[Path]] = []
#: The user's modules that the last file has imported.
_neighbours: list[str] = []


class CaseFile(NamedTuple):
    """A user's file that has been run, and the case in it."""

    path: Path
    #: The variable that holds the case.
    name: str
    case: Case | PlaneCase
    #: The file itself, and the modules and data that it has read in its own or the current folder.
    files: list[Path]
    #: Those, and what it has read from elsewhere, apart from libraries. No output may replace them.
    inputs: list[Path]

    def __str__(self) -> str:
        return f"{self.path}:{self.name}"


#: The name of a built-in fire, ``"problem.py:case"``, such a file that has been run, or nothing.
NamedCase = str | CaseFile | None


# What the file reads.


def _note_reading(event: str, arguments: tuple) -> None:
    if event != "open" or not _recordings:
        return
    path, _, flags = arguments
    is_written = flags & (os.O_WRONLY | os.O_RDWR)
    if not is_written and not isinstance(path, int):  # a number is a file that is open already
        _recordings[-1].add(Path(os.path.abspath(os.fsdecode(path))))


@cache
def _listen() -> None:
    """Have Python report each file that it opens. That cannot be undone, so it is done once."""
    sys.addaudithook(_note_reading)


def _is_installed(path: Path) -> bool:
    """Whether a file belongs to the operating system, to Python, to wfmor or to another library."""
    libraries = [*SYSTEM_FOLDERS, Path(sysconfig.get_path("stdlib")), Path(__file__).parents[1]]
    return any(map(path.is_relative_to, libraries)) or not LIBRARY_FOLDERS.isdisjoint(path.parts)


def _is_users(path: Path, folder: Path) -> bool:
    """Whether a file lies in the ``folder`` or the current one, and is not hidden or installed."""
    if _is_installed(path):
        return False
    for root in (folder, Path.cwd()):
        if path.is_relative_to(root):
            parts = path.relative_to(root).parts
            return not any(part.startswith(".") for part in parts)
    return False


@contextmanager
def _as_a_script(folder: Path) -> Iterator[set[Path]]:
    """Let code import from the ``folder``. Yield a set, which gets the files that it reads."""
    while _neighbours:  # they may have been edited since
        sys.modules.pop(_neighbours.pop(), None)
    importlib.invalidate_caches()
    _listen()
    known_modules = set(sys.modules)
    read: set[Path] = set()
    _recordings.append(read)
    sys.path.insert(0, str(folder))
    # Python would trust a compiled copy even after an edit within the same second.
    was_not_writing = sys.dont_write_bytecode
    sys.dont_write_bytecode = True
    current_folder = Path.cwd()
    try:
        yield read
    finally:
        os.chdir(current_folder)  # the command's other files are named from there
        sys.dont_write_bytecode = was_not_writing
        _recordings.pop()
        # The user's functions may import later on, but the folder must then hide no library.
        sys.path[:] = [entry for entry in sys.path if entry != str(folder)]
        sys.path.append(str(folder))
        for name in sys.modules.keys() - known_modules:
            source = getattr(sys.modules[name], "__file__", None)
            if source and _is_users(Path(os.path.abspath(source)), folder):
                _neighbours.append(name)
                read.add(Path(os.path.abspath(source)))


# Running it.


def users_fault(error: BaseException) -> str | None:
    """Describe an ``error`` with its line, if it has passed through the code of a user's file."""
    if MODULE_NAME not in sys.modules:  # no file has been run
        return None
    main = Path(str(sys.modules[MODULE_NAME].__file__))
    place = None
    for frame, line in traceback.walk_tb(error.__traceback__):
        source = Path(frame.f_code.co_filename)
        if source == main or _is_users(source, main.parent):
            place = f"{source.name}, line {line}"
    if place is None:
        return None
    return f"{place}: {type(error).__name__}: {error}"


def _run(path: Path) -> tuple[dict[str, object], list[Path]]:
    """Run a file. Return its variables, and the other files that it has read."""
    source = path.read_bytes()
    module = ModuleType(MODULE_NAME)
    module.__file__ = str(path)
    sys.modules[MODULE_NAME] = module  # dataclasses and numba look for it there
    try:
        with _as_a_script(path.parent) as read:
            exec(compile(source, path, "exec"), vars(module))
    except SystemExit:
        raise ValueError(
            f"{path.name} ends the program; put that part under if __name__ == '__main__':"
        ) from None
    except Exception as error:
        without_line = f"{path.name}: {type(error).__name__}: {error}"  # a SyntaxError has its own
        raise ValueError(users_fault(error) or without_line) from error
    others = [file for file in read - {path} if file.is_file() and not _is_installed(file)]
    return vars(module), sorted(others)


def _case_among(variables: dict[str, object], name: str, file: str) -> Case | PlaneCase:
    cases = {key: value for key, value in variables.items() if isinstance(value, Case | PlaneCase)}
    if name in variables and name not in cases:
        kind = type(variables[name]).__name__
        raise ValueError(
            f"{name!r} in {file} is a {kind}, and no case; name a variable that holds a wfmor.Case"
        )
    if not cases:
        raise ValueError(f"{file} makes no case; add a line such as {name} = wfmor.Case(...)")
    return cases[checks.choice(f"variable of {file}", name, cases)]


def open_case(named: NamedCase) -> NamedCase:
    """Run the file of a case that is ``named`` as ``"problem.py:case"``. Pass any other on."""
    if not isinstance(named, str):
        return named
    if named.endswith((".py", ".py:")):
        raise ValueError(f"name the case's variable too, as in {named.rstrip(':')}:case")
    if ":" not in named:
        return named
    file, _, name = named.rpartition(":")
    if not file.endswith(".py"):
        raise ValueError(f"the case {named!r} names no Python file; write it as problem.py:case")
    path = Path(file).expanduser().resolve()
    if not path.is_file():
        raise ValueError(f"the case's file {file} does not exist; check its name and its folder")
    variables, read = _run(path)
    case = _case_among(variables, name, file)
    nearby = [other for other in read if _is_users(other, path.parent)]
    return CaseFile(path, name, case, files=[path, *nearby], inputs=[path, *read])
