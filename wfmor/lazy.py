"""Importing a module when it is first used, so that ``import wfmor`` stays quick."""

import importlib
import importlib.util
from collections.abc import Callable, Mapping


def on_first_use(package: str, homes: Mapping[str, str] | None = None) -> Callable[[str], object]:
    """Make a package's ``__getattr__``. It finds its modules, and the names listed in ``homes``."""

    def find(name: str) -> object:
        if homes and name in homes:
            return getattr(importlib.import_module(homes[name]), name)
        module = f"{package}.{name}"
        if name.isidentifier() and not name.startswith("_") and importlib.util.find_spec(module):
            return importlib.import_module(module)
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find
