"""Figures. Each function draws into the given axes, or into a new figure and returns its axes."""

from wfmor.plots.animations import animation, burning_strip, slider
from wfmor.plots.fan_charts import fan_chart
from wfmor.plots.fields import overview, profiles, space_time
from wfmor.plots.plane_maps import arrival_map, plane_map, probability_map
from wfmor.plots.results import against_published, benchmark, time_and_error
from wfmor.plots.shifted_modes import decomposition
from wfmor.plots.style import BETA, COLOURS, LABELS, T, X, check_picture, finish, panels, save

__all__ = [
    "BETA",
    "COLOURS",
    "LABELS",
    "T",
    "X",
    "check_picture",
    "finish",
    "panels",
    "save",
    "overview",
    "profiles",
    "space_time",
    "animation",
    "arrival_map",
    "plane_map",
    "probability_map",
    "burning_strip",
    "slider",
    "against_published",
    "benchmark",
    "decomposition",
    "fan_chart",
    "time_and_error",
]
