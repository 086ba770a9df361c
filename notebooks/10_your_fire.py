# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Your fire
#
# So far, the models have known only the paper's two fires, in which only $\beta$ varied. Can they
# do another ignition, and wind? They can. You describe the [case](../book/terms.md#case) and name
# the coefficients that vary, and the default recipe of [chapter 9](09_beyond_the_paper.ipynb) does
# the rest.

# %% tags=["parameters"]
CENTER = 420.0  # m, from 400 to 600, where the fire is lit
PEAK = 1000.0  # K, from 900 to 1200, the temperature there
WIDTH = 8.0  # m, from 7 to 12, of the hot spot
DURATION = 1500  # s, from 800 to 1500
BETA = 551.0  # K, from 540 to 580, at which we test the model
WIND = 0.021  # m/s towards the right, from -0.03 to 0.03, for the same test

# %% tags=["check", "remove-cell"]
from wfmor.studies.notebook_settings import check_settings

check_settings(
    globals(),
    CENTER=(400.0, 600.0),
    PEAK=(900.0, 1200.0),
    WIDTH=(7.0, 12.0),
    DURATION=(800, 1500),
    BETA=(540.0, 580.0),
    WIND=(-0.03, 0.03),
)

# %% [markdown]
# `wfmor.ignition` makes a case that starts from a hot spot in fresh fuel. We train on three values
# of $\beta$ and three winds. Then we solve the reduced and the full model at `BETA` and `WIND`,
# which lie within those ranges, and draw both temperatures at two times.

# %% mystnb={"image": {"alt": "The temperature along the strip at two times, with a wave running each way. The reduced model's dashed line lies on the full model's."}}
import numpy as np

import wfmor
from wfmor import plots
from wfmor.studies.records import Markdown

case = wfmor.ignition(center=CENTER, peak=PEAK, width=WIDTH, duration=DURATION)
rom = wfmor.train(case, beta=[540, 560, 580], wind=[-0.03, 0.0, 0.03])

fast = rom.solve(beta=BETA, wind=WIND)
full = case.solve(beta=BETA, wind=WIND)

runs = {"full model": full, "default recipe": fast}
shown_times = [full.t[len(full.t) // 3], full.t[-1]]
plots.profiles(plots.panels(), runs, shown_times)
rom

# %% tags=["remove-input"]
start = round(0.8 * DURATION)  # an output time, by which the speeds have settled
last_part = full.at([start, DURATION])
distances = np.abs(last_part.fronts[:, 1] - last_part.fronts[:, 0])
left_speed, right_speed = distances / (DURATION - start)
error = wfmor.relative_error(fast, full).temperature
Markdown(
    "Only in calm air are the two fronts mirror images. A wind gives them different "
    f"shapes and speeds. At {WIND:g} m/s, the left one runs at {left_speed:.3f} m/s "
    f"and the right one at {right_speed:.3f} m/s. The reduced model follows both, with "
    f"a relative error of {error:.1e} in the temperature."
)

# %% [markdown]
# ## Which coefficients, and how many values
#
# Any coefficient of [the fire's equations](01_wildfire.ipynb) may vary: `beta`, `wind`,
# `diffusivity`, `heating`, `heat_loss` and `fuel_rate`. Training runs the full model for every
# combination of the values that you give, so the cost multiplies with each coefficient. Three
# values each are a good start.
#
# To see whether they were enough, read the error in the model's summary. Training measures it not
# only at your values but also midway between them. If it is too large, add values, or ask for more
# modes by passing a smaller `tolerance=`.
#
# The modes move with the fronts, so every front must stay alive and on the strip for all
# combinations. Training tells you when one does not. This is its answer to `wind=[0.0, 0.1]`:

# %% tags=["hide-input"]
try:
    wfmor.train(case, wind=[0.0, 0.1])
except ValueError as problem:
    refusal = Markdown(f"> {problem}")
refusal

# %% [markdown]
# ## What wind does to the tables
#
# The paper's recipe computes its projected equations beforehand, in tables over the positions of
# the two paths ([chapter 4](04_reduced_model.ipynb)). Without wind, the paths mirror each other.
# Plotted against each other they lie on a line, so one line of entries is enough. With wind they
# fan out, and the SVD of the paths finds a second direction.

# %% tags=["hide-input"] mystnb={"image": {"alt": "The right path against the left path, with a line for each training run. The lines of the three winds fan out from the origin."}}
colours = {-0.03: "C0", 0.0: "C1", 0.03: "C2"}
ax = plots.panels(height=3)
paths = []
for values in rom.training:
    fronts = rom.solve(**values).fronts
    path = fronts - fronts[:, :1]
    paths.append(path)
    wind = values["wind"]
    label = f"wind {wind:g} m/s" if values["beta"] == 560 else None
    ax.plot(path[0], path[1], color=colours[wind], lw=1, label=label)
plots.finish(ax, "left path (m)", "right path (m)")

singular_values = np.linalg.svd(np.hstack(paths), compute_uv=False)
ratio = singular_values[1] / singular_values[0]
Markdown(
    "Each line belongs to one training run. The second singular value of the paths is "
    f"{ratio:.0%} of the first, which is too much to neglect."
)

# %% [markdown]
# So the paper's recipe has to tabulate an area instead of a line. Besides, its few modes cannot
# follow shapes that vary so much with the wind, and training warns of that. The default recipe
# treats each front on its own, so its tables keep their single entry.
#
# Does it hold up in the whole range, and not only at the one pair of values above? We test it at
# random points, drawn with a fixed seed. `wfmor benchmark --study wind` does the same for the
# paper's two cases, and times the solves.

# %% tags=["hide-input"]
random = np.random.default_rng(0)
points = random.uniform(low=[540, -0.03], high=[580, 0.03], size=(20, 2))
times = case.times[::10]
errors = []
for beta, wind in points:
    reduced = rom.solve(beta=beta, wind=wind, times=times)
    exact = case.solve(beta=beta, wind=wind, times=times)
    errors.append(wfmor.relative_error(reduced, exact).temperature)
Markdown(f"The worst temperature error at {len(errors)} points is {max(errors):.1e}.")

# %% [markdown]
# ## Your own initial state
#
# Your fire need not start from a hot spot. `wfmor.fire` makes a case from any temperature and fuel,
# given as arrays on an even grid, with the length of the strip and the times at which you want
# outputs.
#
# You also list the fronts to follow, from left to right. A front is `"rising"` or `"falling"` by
# what the temperature does there as $x$ grows. In the fire below, the left of the strip has already
# burnt. So there is only one front, which runs to the right, and the temperature falls across it.

# %%
LENGTH = 400  # m
x = np.linspace(0, LENGTH, 1200, endpoint=False)
temperature = 900 * np.exp(-0.5 * ((x - 60) / 6) ** 2)
fuel = 0.5 + 0.5 * np.tanh((x - 66) / 2)  # from 0 on the left to 1 on the right

edge = wfmor.fire(
    temperature=temperature,
    fuel=fuel,
    length=LENGTH,
    times=[300, 600, 1200],
    fronts=["falling"],
)

# %% [markdown]
# Training works as before. This time we vary the loss of heat, and compare the two models at its
# default value.

# %% mystnb={"image": {"alt": "A single wave of temperature at three times, running to the right. The reduced model's dashed line lies on the full model's."}}
edge_rom = wfmor.train(edge, heat_loss=[4e-5, 5e-5, 6e-5])

runs = {"full model": edge.solve(), "default recipe": edge_rom.solve()}
plots.profiles(plots.panels(), runs, edge.times)
edge_rom

# %% [markdown]
# ### Uneven fuel
#
# The fuel above is even wherever the front goes, and that matters. Shifted modes need a front that
# settles to a steady shape. A patch of thinner fuel stays in place, so seen from the front's frame
# it travels, and the modes have the same trouble with it that POD has with a front.
#
# More modes are no cure. They can make up for a slight, smooth variation. But with a step or a
# patch in the fuel, the search adds many modes and still misses its tolerance by far, or finds no
# model that runs at all. Training then tells you where the fuel varies. For such a fire, use the
# full model, `case.solve`, or the trained front of [chapter 15](15_one_front.ipynb), which follows
# uneven fuel as long as its fraction is at least 0.8. Or end the run before the front gets there.
#
# ## From a shell
#
# The [command line](../book/command_line.md) takes the same settings. The first command below
# trains a model like the one at the top of this chapter, and saves it. The second runs a
# [sweep](../book/sweeps.md) with it, over five values of each coefficient.
#
# ```bash
# wfmor train --case ignition --center 420 --peak 1000 --width 8 --duration 1500 \
#     --beta 540 560 580 --wind -0.03 0 0.03 --output fire.npz
# wfmor sweep --model fire.npz --beta 540:580:5 --wind -0.03:0.03:5
# ```
#
# ## Exercises
#
# **1.** Does the wind simply add its speed to both fronts?

# %% mystnb={"code_prompt_hide": "Solution", "code_prompt_show": "Solution"} tags=["hide-cell"]
# Measure the right front's late speed in five winds, and fit a line to the speeds.
winds = np.linspace(-0.03, 0.03, 5)
start = round(0.8 * DURATION)
fronts = rom.solve_batch(
    beta=BETA, wind=winds, times=[start, DURATION], fronts_only=True
)
right_front = fronts[:, 1]  # a row for each wind, and a column for each time
speeds = (right_front[:, 1] - right_front[:, 0]) / (DURATION - start)
slope, _ = np.polyfit(winds, speeds, 1)
Markdown(
    f"No. Each m/s of wind adds {slope:.2f} m/s to the right front. If the wind moved "
    "everything, it would be a mere change of frame, and that number would be 1. But "
    "it carries only the heat, while the fuel stays where it is."
)

# %% [markdown]
# **2.** How many full runs does training on three values of all six coefficients take?
#
# <details><summary>Solution</summary>
#
# Training runs every combination, which makes $3^6 = 729$ runs. That is past
# [the limit](../book/formats.md) of 250. Give only two values to the coefficients that vary little:
# with three such coefficients, $3^3 \cdot 2^3 = 216$ runs are left. The checks midway between the
# values show whether two are enough.
#
# </details>
