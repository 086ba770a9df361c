"""Work that uses many solves: sweeps, benchmarks and calibration."""

from wfmor.lazy import on_first_use

__getattr__ = on_first_use(__name__)
