# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The fire on a landscape
#
# Real fires spread over an area, through patchy fuel and under a wind that turns. What does the
# model do there? This chapter takes a fuel map and a weather table, and ends with the files that a
# geographic information system (GIS) opens. It uses only the full model. The next chapter has a
# reduced model for simpler fires, on rich fuel.
#
# To run this chapter yourself, you need rasterio, which reads and writes the maps.
# `pip install rasterio` gives you that (it is wfmor's extra `maps`).

# %% tags=["parameters"]
SEED = 4  # from 0 to 1000, of the synthetic map and of the ensemble
DURATION = 7200  # s, from 5400 to 9000, of the fire on the map
SCALE = 0.02  # from 0.018 to 0.025, the heat's drift in m/s in a measured wind of 1 m/s
BETA = 558.49  # K, from 540 to 580
WIND = 0.2  # m/s towards the east, from 0.12 to 0.24, on even fuel

# %% tags=["check", "remove-cell"]
from wfmor.studies.notebook_settings import check_settings

check_settings(
    globals(),
    SEED=(0, 1000),
    DURATION=(5400, 9000),
    SCALE=(0.018, 0.025),
    BETA=(540.0, 580.0),
    WIND=(0.12, 0.24),
)

# %% [markdown]
# We first make the two input files, in a temporary folder. They are synthetic, but they have the
# form of real ones. The map is a GeoTIFF, an image that knows where on Earth it lies, and each of
# its pixels holds the code of a class of vegetation. The table gives the wind's speed, and the
# direction that it comes from, once an hour.

# %%
import tempfile
from pathlib import Path

import numpy as np

import wfmor
from wfmor import plots
from wfmor.studies import synthetic_landscape
from wfmor.studies.records import Markdown

WEATHER = """\
datetime,WS (km/h),WD
2024-07-02 13:00,9,WSW
2024-07-02 14:00,14,W
2024-07-02 15:00,18,WSW
2024-07-02 16:00,16,SSW
2024-07-02 17:00,11,S
"""

workspace = tempfile.TemporaryDirectory()
folder = Path(workspace.name)

station = folder / "station.csv"
station.write_text(WEATHER)

fuel_map = folder / "fuels.tif"
codes = synthetic_landscape.class_codes(pixels=300, seed=SEED)
synthetic_landscape.write_map(fuel_map, codes)

# %% [markdown]
# The model knows no vegetation, only the fraction of fuel $S$. So we say how much fuel each class
# has. `wfmor.landscape` then turns the map into a case, `wfmor.read_wind` turns the table into a
# function of the time since the ignition, and `solve` runs the fire.

# %% mystnb={"image": {"alt": "A map of patchy fuel with the fire's outlines at even times. The fire spreads eastwards from its ignition, in a fan that widens."}}
classes = {
    0: 0.0,  # water
    1: 1.0,  # grass
    2: 0.9,  # shrub
    3: 0.75,  # forest
    4: 0.55,  # litter
}
land = wfmor.landscape(fuel_map, classes=classes, duration=DURATION)
wind = wfmor.read_wind(station, scale=SCALE, start="2024-07-02 14:00")
run = land.solve(beta=BETA, wind=wind)
axes = plots.overview(run)

# %% tags=["remove-input"]
Markdown(
    f"The fire was lit in the middle of a map {land.length[0] / 1000:g} km wide, and "
    f"has burnt {run.burnt_area() / 1e6:.2f} km² in {DURATION / 3600:.3g} hours. Each "
    "red line is its outline at one time. It runs fastest through grass, goes round "
    "any lake in its way, and widens as the wind turns. The rest of this chapter "
    "explains the steps that led to this picture."
)

# %% [markdown]
# ## The model in two dimensions
#
# {cite:t}`black2021` state their model in two dimensions, though they solve it only in one and
# leave the rest as future work. With the symbols of [chapter 1](01_wildfire.ipynb), the temperature
# $T$ and the fuel $S$ obey
#
# $$
# \partial_t T = k\,\Delta T - v \cdot \nabla T + \alpha\,\bigl(S\,r(T) - \gamma T\bigr), \qquad
# \partial_t S = -\gamma_S\, S\, r(T).
# $$
#
# Only the transport has changed: heat diffuses in every direction, and the wind $v$ is a vector. To
# see what that does, we leave the map for a moment and take even fuel. A
# [plane](../book/terms.md#plane) is a periodic rectangle of small square cells, on which wfmor
# keeps the whole fields. You get one by giving `length` as a pair (x, y), and the `center` of the
# ignition and the `wind` are then pairs too. We solve one fire in calm air, and one in a wind.

# %%
calm_case = wfmor.ignition(length=(240, 200), duration=300)
calm = calm_case.solve(beta=BETA)

windy_case = wfmor.ignition(length=(240, 200), center=(60, 100), duration=300)
windy = windy_case.solve(beta=BETA, wind=(WIND, 0))

# %% [markdown]
# On a plane, one map can tell the whole history of a fire. A cell's `arrival` is the time at which
# half of its fuel has burnt, and the `perimeter` at some time is the outline of all cells that the
# fire has reached by then. The left panels show such perimeters, and the right ones the temperature
# at the end.

# %% tags=["hide-input"] mystnb={"image": {"alt": "Perimeters and final temperatures of two fires on even fuel. In calm air the fire is a ring. In the wind it is a horseshoe, which has burnt a fan."}}
axes = plots.panels(2, height=5.8, rows=2, sharex=True, sharey=True)
fires = {"calm": calm, "windy": windy}
label = plots.LABELS["temperature"]
for (left, right), (name, fire) in zip(axes, fires.items(), strict=True):
    plots.arrival_map(left, fire, name, bar=False)
    last_temperature = fire.temperature[..., -1]
    plots.plane_map(
        right, fire, last_temperature, label, cmap="inferno", vmin=0, vmax=1500
    )
    right.set(title=f"{name}, t = {fire.t[-1]:g} s")
for ax in axes.flat:
    ax.label_outer()

# %% tags=["remove-input"]
# The fan's angle is the slope of the straight part of its northern edge. The tip draws
# that part once the ignition has faded. The rest of the edge is the front at the end.
is_burnt = np.isfinite(windy.arrival)
columns = np.flatnonzero(is_burnt.any(axis=1))
northmost = [np.flatnonzero(is_burnt[column])[-1] for column in columns]
edge_x = windy.x[columns]
edge_y = windy.y[northmost]
edge_arrival = windy.arrival[columns, northmost]
is_straight = (edge_arrival > 100) & (edge_arrival < 270)  # s
slope, _ = np.polyfit(edge_x[is_straight], edge_y[is_straight], 1)
angle = np.degrees(np.arctan(slope))
Markdown(
    f"Without wind, the fire is a ring, and has burnt {calm.burnt_area():.0f} m². A "
    "front dies where it faces too much wind, because its heat is blown back onto the "
    "ash. So in this wind, the back of the ring goes out. What is left is a horseshoe "
    f"with two free tips. It has burnt {windy.burnt_area():.0f} m², in a fan that "
    f"opens by {angle:.0f}° to each side. The fire on the map begins with such a fan, "
    "too."
)

# %% [markdown]
# ## From a map to cells
#
# A fuel map has pixels of 30 m, but the fuel catches fire within a metre or two. On cells as large
# as the pixels, the fire would stand still. So a [landscape](../book/terms.md#landscape) has two
# grids. The fuel and the results are on the map's own *pixels*, and the solver cuts each pixel into
# much smaller *cells*. A pixel's arrival is the time at which half of its cells have burnt.
#
# How small must the cells be? Halving their side makes four times as many, and needs at least twice
# as many time steps. That is at least eight times the work, so it pays to know.
#
# To find out, we solve the first half of the fire with several values of `spacing`, the side of a
# cell. A run on cells of 0.75 m serves as the truth. The *area error* of another run is the area
# that has burnt in only one of the two, as a fraction of the true burnt area.

# %%
halfway = [DURATION / 2]
exact = land.solve(beta=BETA, wind=wind, times=halfway, spacing=0.75)

spacings = [1.0, 1.25, 1.5, 1.875, 2.15, 2.5]
errors = []
for spacing in spacings:
    coarse = land.solve(beta=BETA, wind=wind, times=halfway, spacing=spacing)
    errors.append(wfmor.relative_error(coarse, exact).area)

# %% tags=["hide-input"] mystnb={"image": {"alt": "The area error against the side of a cell. It grows as the cells get larger."}}
ax = plots.panels()
percent = 100 * np.array(errors)
ax.plot(spacings, percent, "o-", color=plots.COLOURS["coarser grid"])
plots.finish(ax, "side of a cell (m)", "area error (%)", ylim=(0, None))

automatic = land.solve(beta=BETA, wind=wind, times=halfway)
automatic_error = wfmor.relative_error(automatic, exact).area
Markdown(
    "You need not make this study for each fire. Without `spacing`, the solver chooses "
    "its cells from the width of the front. Here that gives an area error of "
    f"{automatic_error:.1%}."
)

# %% [markdown]
# The whole map would still have tens of millions of such cells. But heat lies only in a band along
# the front, and nothing changes elsewhere. The solver therefore keeps only that band, so its time
# and memory depend on the size of the fire and not on that of the map. The
# [manual](../book/landscape.md) has the measurements.
#
# ## From a weather table to a wind
#
# The model's wind is not the one that a station measures. It is the drift of heat along the ground,
# which is far slower: a drift of about 0.06 m/s already blows out the front that faces it. The
# `scale` that we gave to `read_wind` is the drift for a measured wind of 1 m/s. It has no default,
# because nothing in the model says what it is.
#
# Directions need care too. A station measures them from true north. A map is a projection of the
# round Earth, and its y axis need not point north. So the solver turns the wind onto the map's
# axes.

# %% tags=["remove-input"]
turn = abs(np.degrees(land.north))
Markdown(
    f"On this map, true north is {turn:.0f}° off the y axis. So the first wind, which "
    "is from due west, blows that much below the x axis."
)

# %% [markdown]
# ## The chance of burning
#
# Nobody knows the scale well, nor $\beta$, so a single run claims more than we know. An *ensemble*
# solves the fire for many plausible values, its *members*. The fraction of the members in which a
# pixel has burnt is that pixel's *burn probability*.
#
# Below, $\beta$ is uncertain by about 10 K, and the scale by half its value. `land.ensemble` takes
# one $\beta$ and one wind for each member.

# %% mystnb={"image": {"alt": "A map of the burn probability. It is one in a core east of the ignition, and falls to zero towards the edges."}}
MEMBERS = 16
random = np.random.default_rng(SEED)
betas = random.normal(BETA, 10, MEMBERS)
scales = SCALE * random.uniform(0.5, 1.5, MEMBERS)
winds = [wfmor.read_wind(station, scale=scale, start="14:00") for scale in scales]

ensemble = land.ensemble(beta=betas, wind=winds)
plots.probability_map(plots.panels(height=5), ensemble)

# %% [markdown]
# ## Files for a GIS
#
# The arrival times and the burn probability are saved as GeoTIFFs. They have the map's own pixels
# and its coordinate system, so a GIS lays them exactly over the fuel. Perimeters are polygons, and
# are saved as GeoJSON. That format's standard asks for longitude and latitude, so wfmor converts
# them.

# %%
run.save_arrival(folder / "arrival.tif")
ensemble.save_probability(folder / "chance.tif")
run.save_perimeters(folder / "hour.geojson", times=[3600])

# %% [markdown]
# A perimeter can also be an input. If you give a polygon as the landscape's `ignition`, its inside
# counts as burnt, and the fire burns along its edge. That is how a forecast starts from an observed
# fire, and exercise 2 tries it.
#
# ```{warning}
# This is a research model. Do not use it for operational decisions. It has no slope, no moisture
# and no spotting, so no ember ever crosses a river. The fraction of fuel in each class and the
# wind's scale are yours to choose, and those above are calibrated to nothing.
# ```
#
# ## POD does worse than ever
#
# Could modes reduce such a fire? [Chapter 2](02_why_pod_fails.ipynb) showed that on a strip, POD
# needs new modes for each stretch of a front's way. That is costly, but it works, because the front
# of another fire passes through the same places with much the same shape. On a plane, that comfort
# is gone. A front is a curve, and no two fires have the same curves.
#
# To see how much this matters, we take the POD of the horseshoe above. Then we project the same
# fire onto those modes, with the wind turned by a few degrees. The projection is the best that the
# modes can do, so no reduced model that uses them could err less.

# %% tags=["hide-input"] mystnb={"image": {"alt": "The error of the projection against the number of POD modes. It keeps falling for the training run, but soon levels off for winds turned by 2 and by 10 degrees."}}
N_MODES = 120


def snapshots(degrees):
    """The temperature in a turned wind: a row for each time, on every second cell."""
    angle = np.radians(degrees)
    turned_wind = WIND * np.array([np.cos(angle), np.sin(angle)])
    times = np.linspace(0, 300, 151)
    fire = windy_case.solve(beta=BETA, wind=turned_wind, times=times)
    return np.array([fire.at(t).temperature[::2, ::2].ravel() for t in times])


def projection_errors(rows, modes):
    """The relative error of projecting the rows onto the first 1, 2, ... modes."""
    amplitudes = modes @ rows.T
    captured = np.cumsum((amplitudes**2).sum(axis=1))
    total = (rows**2).sum()
    return np.sqrt(1 - captured / total)


# There are far fewer times than cells, so the method of snapshots is the cheap POD.
trained = snapshots(0)
eigenvalues, eigenvectors = np.linalg.eigh(trained @ trained.T)
largest = np.argsort(eigenvalues)[::-1][:N_MODES]
weights = eigenvectors[:, largest] / np.sqrt(eigenvalues[largest])
modes = weights.T @ trained

missed = {
    0: projection_errors(trained, modes),
    2: projection_errors(snapshots(2), modes),
    10: projection_errors(snapshots(10), modes),
}

ax = plots.panels()
counts = np.arange(1, N_MODES + 1)
colour = plots.COLOURS["POD-DEIM"]
ax.semilogy(counts, missed[0], "-", color=colour, label="the training run")
ax.semilogy(counts, missed[2], "--", color=colour, label="wind turned by 2°")
ax.semilogy(counts, missed[10], ":", color=colour, label="wind turned by 10°")
plots.finish(ax, "number of POD modes", "relative error of the projection")
Markdown(
    f"With {N_MODES} modes, the training run is off by {missed[0][-1]:.3%}. Turn the "
    f"wind by 2°, and the error is {missed[2][-1]:.0%}. Turn it by 10°, and it is "
    f"{missed[10][-1]:.0%}. Modes of the whole field are of no use here, so the next "
    "chapter reduces the front instead."
)

# %% [markdown]
# ## Exercises
#
# **1.** Is the ring as fast as a straight front?

# %% mystnb={"code_prompt_hide": "Solution", "code_prompt_show": "Solution"} tags=["hide-cell"]
# The ring's radius follows from its area. A front on a strip is a straight one.
start = 200
end = 300
first_radius = np.sqrt(calm.burnt_area(start) / np.pi)
last_radius = np.sqrt(calm.burnt_area(end) / np.pi)
ring_speed = (last_radius - first_radius) / (end - start)

on_strip = wfmor.ignition().solve(beta=BETA, times=[start, end])
right_front = on_strip.fronts[1]
straight_speed = (right_front[1] - right_front[0]) / (end - start)
Markdown(
    f"No. The ring grows at {ring_speed:.4f} m/s, and the straight front runs at "
    f"{straight_speed:.4f} m/s. A front that bulges spreads its heat over more fuel, "
    "which then takes longer to light."
)

# %% [markdown]
# **2.** Start a second fire from the first one's perimeter after an hour. Does it end as the first
# one did?

# %% mystnb={"code_prompt_hide": "Solution", "code_prompt_show": "Solution"} tags=["hide-cell"]
# The second fire starts an hour later, so its wind must start an hour later too.
observed = wfmor.landscape(
    fuel_map,
    classes=classes,
    ignition=folder / "hour.geojson",
    duration=DURATION - 3600,
)
later_wind = wfmor.read_wind(station, scale=SCALE, start="15:00")
second = observed.solve(beta=BETA, wind=later_wind)
Markdown(
    f"Not quite. It burns {second.burnt_area() / 1e6:.2f} km², against the first one's "
    f"{run.burnt_area() / 1e6:.2f} km². A polygon does not say which parts of its edge "
    "still burn. So it is lit all round, also where the first fire had gone out."
)

# %% [markdown]
# **3.** Why can a shift, as on the strip, not follow the ring?
#
# <details><summary>Solution</summary>
#
# A shift moves every point by the same vector, so it keeps a shape's size. But each piece of the
# ring moves along its own normal, and opposite pieces move in opposite directions. The ring also
# grows longer as it goes. No shift of an early ring is therefore like a later one.
#
# </details>
