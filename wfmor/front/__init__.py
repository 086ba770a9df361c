"""One trained front, which moves any fire on a plane or a strip."""

from wfmor.lazy import on_first_use

__getattr__ = on_first_use(__name__)
