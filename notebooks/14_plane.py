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
# GIS opens. The map and the weather are synthetic, but they have the form of real ones.

# %% tags=["settings"]
SEED = 4  # of the synthetic map
DURATION = 7200  # s
SCALE = 0.02  # the drift of heat in m/s, for a measured wind of 1 m/s
BETA = 558.49  # K
WIND = 0.2  # m/s towards the east, on even fuel

# %%
import tempfile
from pathlib import Path

import numpy as np

import wfmor
from wfmor import plots
from wfmor.studies import synthetic_landscape
from wfmor.studies.records import Markdown

workspace = tempfile.TemporaryDirectory()
folder = Path(workspace.name)

codes = synthetic_landscape.class_codes(pixels=300, seed=SEED)
synthetic_landscape.write_map(folder / "fuels.tif", codes)
(folder / "station.csv").write_text("""datetime,WS (km/h),WD
2024-07-02 13:00,9,WSW
2024-07-02 14:00,14,W
2024-07-02 15:00,18,WSW
2024-07-02 16:00,16,SSW
2024-07-02 17:00,11,S
""")

classes = {
    0: 0.0,
    1: 1.0,
    2: 0.9,
    3: 0.75,
    4: 0.55,
}  # water, grass, shrub, forest and litter
land = wfmor.landscape(folder / "fuels.tif", classes=classes, duration=DURATION)
wind = wfmor.read_wind(folder / "station.csv", scale=SCALE, start="2024-07-02 14:00")
run = land.solve(beta=BETA, wind=wind)
axes = plots.overview(run)

# %% tags=["remove-input"]
Markdown(
    f"The fire was lit in the middle of a map of {land.length[0] / 1000:g} km, and has burnt "
    f"{run.burnt_area() / 1e6:.2f} km² in {DURATION / 3600:g} hours. Each red line is its "
    "perimeter at one time. It runs fastest through grass, goes round the lakes, and widens as the "
    "wind turns."
)

# %% [markdown]
# ## The model in two dimensions
#
# {cite:t}`black2021` state their model in two dimensions, and leave them as future work:
#
# $$
# \partial_t T = k\,\Delta T - v \cdot \nabla T + \alpha\,\bigl(S\,r(T) - \gamma T\bigr), \qquad
# \partial_t S = -\gamma_S\, S\, r(T).
# $$
#
# Only the transport has changed: heat diffuses in every direction, and the wind $v$ is a vector. To
# see what that does, take even fuel first. A *plane* is a periodic rectangle of small square cells,
# on which wfmor keeps the whole fields. A cell's `arrival` is the time at which half of its fuel
# has burnt, and the `perimeter` is the outline of all cells that have arrived.

# %%
calm = wfmor.ignition(length=(240, 200), duration=300).solve(beta=BETA)
windy_case = wfmor.ignition(length=(240, 200), center=(60, 100), duration=300)
windy = windy_case.solve(beta=BETA, wind=(WIND, 0))

# %% tags=["hide-input"]
axes = plots.panels(2, height=6.2, rows=2, sharex=True, sharey=True)
for (left, right), fire, name in zip(
    axes, (calm, windy), ("calm", "windy"), strict=True
):
    plots.arrival_map(left, fire, name, bar=False)
    image = plots.plane_map(
        right, fire, fire.temperature[..., -1], "", cmap="inferno", vmax=1500
    )
    right.set(title=f"t = {fire.t[-1]:g} s", ylabel="")
bar = right.figure.colorbar(
    image, ax=axes[:, 1], label=plots.LABELS["temperature"], shrink=0.7
)

# %% tags=["remove-input"]
scar = np.isfinite(windy.arrival)
along = windy.x[scar.any(axis=1)]
edge = np.array([windy.y[row].max() for row in scar[scar.any(axis=1)]])
is_flank = (along > along[0] + 35) & (along < along[edge.argmax()] - 5)
slope, _ = np.polyfit(along[is_flank], edge[is_flank], 1)
Markdown(
    f"Without wind, the fire is a ring, and has burnt {calm.burnt_area():.0f} m². A front dies "
    "where it faces too much wind, so in a wind the back of the ring goes out. What is left is a "
    f"horseshoe with two free tips. It has burnt {windy.burnt_area():.0f} m², in a fan that opens "
    f"by {np.degrees(np.arctan(slope)):.0f}° to each side. The fire on the map begins with such a "
    "fan, too."
)

# %% [markdown]
# ## From a map to cells
#
# A fuel map has pixels of 30 m, but a front is only about a metre wide. On cells as large as the
# pixels, the fire would stand still. So a *landscape* has two grids. The fuel and the results are
# on the map's own pixels, and the solver cuts each pixel into cells. A pixel's arrival is the time
# at which half of its cells have burnt.
#
# How small must the cells be? Each halving costs at least eight times the work, so it pays to
# know. The *area error* is the area that has burnt in only one of two runs, as a fraction of the
# true burnt area. Here it is for the first half of the fire, against cells of 0.75 m.

# %%
half = [DURATION / 2]
exact = land.solve(beta=BETA, wind=wind, times=half, spacing=0.75)
chosen = land.solve(beta=BETA, wind=wind, times=half)
spacings = [1.0, 1.25, 1.5, 1.875, 2.15, 2.5]
errors = []
for spacing in spacings:
    coarse = land.solve(beta=BETA, wind=wind, times=half, spacing=spacing)
    errors.append(wfmor.relative_error(coarse, exact).area)

# %% tags=["hide-input"]
ax = plots.panels()
ax.plot(spacings, 100 * np.array(errors), "o-", color=plots.COLOURS["coarser grid"])
plots.finish(ax, "side of a cell (m)", "area error (%)", ylim=(0, None))
Markdown(
    "Without `spacing`, the solver chooses its cells from the width of the front. They err by "
    f"{wfmor.relative_error(chosen, exact).area:.1%} here."
)

# %% [markdown]
# The whole map would still have tens of millions of such cells. But heat lies only in a band along
# the front, and nothing changes elsewhere. The solver therefore keeps only that band, and its time
# and memory follow the fire and not the map. The [manual](../book/landscape.md) has the figures.
#
# ## From a weather table to a wind
#
# The model's wind is not the one that a station measures. It is the drift of heat along the ground,
# which is far slower: a drift of 0.06 m/s already blows out the front that faces it. `scale`
# converts one into the other. It has no default, because nothing in the model says what it is.
#
# A station's directions are from true north. A map's columns need not point there, so the solver
# turns the wind onto the map.

# %% tags=["remove-input"]
Markdown(
    f"On this map, true north is {abs(np.degrees(land.north)):.0f}° off the y axis. So the first "
    "wind, which is from due west, blows that much below the x axis."
)

# %% [markdown]
# ## The chance of burning
#
# Nobody knows the scale well, nor β. An *ensemble* solves the fire for many values, and counts in
# how many of them each pixel has burnt.

# %%
random = np.random.default_rng(SEED)
MEMBERS = 16
betas = random.normal(BETA, 10, MEMBERS)
scales = SCALE * random.uniform(0.5, 1.5, MEMBERS)
winds = [
    wfmor.read_wind(folder / "station.csv", scale=s, start="14:00") for s in scales
]
ensemble = land.ensemble(beta=betas, wind=winds)
plots.probability_map(plots.panels(height=5), ensemble)

# %% [markdown]
# ## Files for a GIS
#
# Each result is written on the map's own pixels and in its coordinate system. GeoJSON is the
# exception, since its standard asks for longitude and latitude.

# %%
run.save_arrival(folder / "arrival.tif")
run.save_perimeters(folder / "hour.geojson", times=[3600])
ensemble.save_probability(folder / "chance.tif")

# %% [markdown]
# A perimeter can also go the other way. Given as the `ignition`, a polygon has burnt inside and
# burns along its edge. That is how a forecast starts from an observed fire; exercise 2 tries it.
#
# ```{warning}
# This is a research model. Do not use it for operational decisions. It has no slope, no moisture
# and no spotting, so no ember ever crosses a river. The fraction of fuel in each class and the
# wind's scale are yours to choose, and those above are calibrated to nothing.
# ```
#
# ## POD does worse than ever
#
# Could modes reduce such a fire? On the strip, each stretch of a front's path needed modes of its
# own. That is still so for one fire. But on a plane, no two fires have the same fronts. Below, POD
# is trained on the horseshoe, and then asked to represent the same fire with the wind turned by a
# few degrees.

# %% tags=["hide-input"]
N_MODES = 120


def snapshots(degrees):
    """One row for each time, on every second cell."""
    angle = np.radians(degrees)
    turned = WIND * np.array([np.cos(angle), np.sin(angle)])
    fire = windy_case.solve(beta=BETA, wind=turned, times=np.linspace(0, 300, 151))
    return np.array([fire.at(t).temperature[::2, ::2].ravel() for t in fire.t])


trained = snapshots(0)
values, weights = np.linalg.eigh(trained @ trained.T)  # the method of snapshots
weights = weights / np.sqrt(np.abs(values))
modes = weights.T[::-1][:N_MODES] @ trained

ax = plots.panels()
missed = {}
for degrees, style in ((0, "-"), (2, "--"), (10, ":")):
    rows = snapshots(degrees) if degrees else trained
    energies = ((modes @ rows.T) ** 2).sum(axis=1)
    missed[degrees] = np.sqrt(1 - np.cumsum(energies) / (rows**2).sum())
    label = f"wind turned by {degrees}°" if degrees else "the training run"
    counts = np.arange(1, N_MODES + 1)
    ax.semilogy(
        counts, missed[degrees], style, color=plots.COLOURS["POD-DEIM"], label=label
    )
plots.finish(ax, "number of POD modes", "relative error of the projection")
Markdown(
    f"With {N_MODES} modes, the training run is off by {missed[0][-1]:.3%}. Turn the wind by 2°, "
    f"and the best that they can do is {missed[2][-1]:.0%}; by 10°, it is {missed[10][-1]:.0%}. "
    "The next chapter reduces the front instead of the field."
)

# %% [markdown]
# ## Exercises
#
# **1.** Is the ring as fast as a straight front?

# %% tags=["hide-cell"] mystnb={"code_prompt_hide": "Solution", "code_prompt_show": "Solution"}
radii = [np.sqrt(calm.burnt_area(t) / np.pi) for t in (200, 300)]
straight = wfmor.ignition().solve(beta=BETA, times=[200, 300]).fronts[1]
print(f"ring: {np.diff(radii).item() / 100:.4f} m/s")
print(f"straight: {np.diff(straight).item() / 100:.4f} m/s")
print("No. A curved front spreads its heat over more fuel.")

# %% [markdown]
# **2.** Start a second fire from the first one's perimeter after an hour. Does it end as the first
# one did?

# %% tags=["hide-cell"] mystnb={"code_prompt_hide": "Solution", "code_prompt_show": "Solution"}
observed = wfmor.landscape(
    folder / "fuels.tif",
    classes=classes,
    ignition=folder / "hour.geojson",
    duration=DURATION - 3600,
)
later_wind = wfmor.read_wind(folder / "station.csv", scale=SCALE, start="15:00")
second = observed.solve(beta=BETA, wind=later_wind)
print(
    f"first: {run.burnt_area() / 1e6:.2f} km², second: {second.burnt_area() / 1e6:.2f} km²"
)
print(
    "It burns more. A polygon is lit all round, also where the first fire had gone out."
)

# %% [markdown]
# **3.** Why can a shift, as on the strip, not follow the ring?
#
# <details><summary>Solution</summary>
#
# A shift moves every point the same way. Each piece of the ring moves along its own normal, and the
# ring grows longer as it goes.
#
# </details>
