"""Reading users' files: tables as people save them, and arrays."""

from wfmor.lazy import on_first_use

__getattr__ = on_first_use(__name__)
