"""The wildfire on a plane. The paper's method, on a strip, needs nothing from here."""

from wfmor.lazy import on_first_use

__getattr__ = on_first_use(__name__)
