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
# Can it do another ignition, and wind? Name the case and the coefficients that vary. Nothing else
# changes.

# %% tags=["settings"]
CENTER, PEAK, WIDTH = 420.0, 1000.0, 8.0  # of the ignition: m, K, m
DURATION = 1500  # s
BETA, WIND = 551.0, 0.021  # K and m/s, values that the model has not seen

# %%
import numpy as np

import wfmor
from wfmor import plots
from wfmor.studies.records import Markdown

case = wfmor.ignition(center=CENTER, peak=PEAK, width=WIDTH, duration=DURATION)
rom = wfmor.train(case, beta=[540, 560, 580], wind=[-0.03, 0.0, 0.03])
fast, full = rom.solve(beta=BETA, wind=WIND), case.solve(beta=BETA, wind=WIND)

runs = {"full model": full, "default recipe": fast}
plots.profiles(plots.panels(), runs, fast.t[[len(fast.t) // 3, -1]])
rom

# %% tags=["remove-input"]
left, right = np.abs(full.fronts[:, -1] - full.fronts[:, -301]) / 300
Markdown(
    f"The left front runs at {left:.3f} m/s and the right one at {right:.3f} m/s, with another "
    f"shape. The temperature error is {wfmor.relative_error(fast, full).temperature:.1e}."
)

# %% [markdown]
# ## Which coefficients, and how many values
#
# Any of `beta`, `wind`, `diffusivity`, `heating`, `heat_loss` and `fuel_rate` may vary. Training
# runs every combination, so three values each are a good start. The error in the summary is also
# measured midway between them. If it is too large, add values or pass `tolerance=`.
#
# Keep every front alive and on the strip for all combinations. Training tells you when one is not.

# %% tags=["hide-input"]
try:
    wfmor.train(case, wind=[0.0, 0.1])
except ValueError as error:
    refusal = Markdown(f"> {error}")
refusal

# %% [markdown]
# ## What wind does to the tables
#
# Without wind, the two paths mirror each other and lie on a line. With wind they fan out, and the
# SVD of the paths finds a second direction.

# %% tags=["hide-input"]
fronts = [rom.solve(**values).fronts for values in rom.training]
paths, ax = [f - f[:, :1] for f in fronts], plots.panels(height=3)
for values, path in zip(rom.training, paths, strict=True):
    label = f"wind {values['wind']:g} m/s" if values["beta"] == 560 else None
    ax.plot(*path, color=f"C{int(np.sign(values['wind'])) + 1}", lw=1, label=label)
plots.finish(ax, "left path (m)", "right path (m)")
sizes = np.linalg.svd(np.hstack(paths), compute_uv=False)
Markdown(
    f"Each line is a training run. The second singular value is {sizes[1] / sizes[0]:.0%} of the "
    "first."
)

# %% [markdown]
# The paper's recipe then tabulates a plane. Its few modes cannot follow shapes that vary so much,
# and training says so. The default recipe treats each front on its own, so its tables stay as they
# are. Here it is tested at seeded random points in the same ranges. `wfmor benchmark --study wind`
# does so for the paper's two cases, and times them.

# %% tags=["hide-input"]
errors = []
for beta, wind in np.random.default_rng(0).uniform([540, -0.03], [580, 0.03], (20, 2)):
    pair = (
        model.solve(beta=beta, wind=wind, times=case.times[::10])
        for model in (rom, case)
    )
    errors.append(wfmor.relative_error(*pair).temperature)
Markdown(f"The worst temperature error at {len(errors)} points is {max(errors):.1e}.")

# %% [markdown]
# ## Your own initial state
#
# `wfmor.fire` takes the temperature and the fuel as arrays, and your output times. Here the fire
# has already burnt the left of the strip, so it has one front.

# %%
x = np.arange(1200) * 400 / 1200
edge = wfmor.fire(
    temperature=900 * np.exp(-0.5 * ((x - 60) / 6) ** 2),
    fuel=0.5 + 0.5 * np.tanh((x - 66) / 2),
    length=400,
    times=[300, 600, 1200],
    fronts=["falling"],
)
edge_rom = wfmor.train(edge, heat_loss=[4e-5, 5e-5, 6e-5])
runs = {"full model": edge.solve(), "default recipe": edge_rom.solve()}
plots.profiles(plots.panels(height=2.6), runs, edge.times)
edge_rom

# %% [markdown]
# Shifted modes need fronts that settle to a steady shape. Fuel that varies along their way does not
# travel with them, so a model of such a fire needs many more modes.
#
# The [command line](../book/command_line.md) and [sweeps](../book/sweeps.md) take the same
# settings:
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

# %% tags=["hide-cell"] mystnb={"code_prompt_hide": "Solution", "code_prompt_show": "Solution"}
winds = np.linspace(-0.03, 0.03, 5)
ends = rom.solve_batch(
    beta=BETA, wind=winds, times=case.times[[-301, -1]], fronts_only=True
)
speeds = np.diff(ends[:, 1])[:, 0] / 300
print(
    f"Each m/s of wind adds {np.polyfit(winds, speeds, 1)[0]:.2f} m/s to the right front."
)
print("The wind carries the heat but not the fuel, so it is no mere change of frame.")

# %% [markdown]
# **2.** How many full runs does training on three values of all six coefficients take?
#
# <details><summary>Solution</summary>
#
# $3^6 = 729$, which is past [the limit](../book/formats.md). Give two values to the coefficients
# that vary little. The checks midway between them show whether that is enough.
#
# </details>
