# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The wildfire model
#
# What happens when you heat one spot on a long strip of dry grass? Two flames run apart at a
# steady speed, and leave cooling ash behind them.

# %% tags=["settings"]
BETA = 558.49  # K
WIND = 0.0  # m/s
CELLS = 3000

# %%
import numpy as np

import wfmor
from wfmor import plots
from wfmor.studies.records import Markdown, table

case = wfmor.ignition(cells=CELLS)
full = case.solve(beta=BETA, wind=WIND)
axes = plots.overview(full)

# %% [markdown]
# ## The physics
#
# The model of {cite:t}`mandel2008` has two unknowns: the temperature $T$ above ambient, and the
# share $S$ of the fuel that is left.
#
# $$
# \begin{aligned}
# \partial_t T &= k\,\partial_x^2 T - v\,\partial_x T + \alpha\,\bigl(S\,r(T) - \gamma T\bigr), \\
# \partial_t S &= -\gamma_S\, S\, r(T).
# \end{aligned}
# $$
#
# Heat diffuses, drifts with the wind, comes from burning, and is lost to the air. The rate of
# burning is $r(T) = e^{-\beta/T}$ for $T > 0$, and zero otherwise. Cold fuel therefore waits for
# the flame, however long that takes. A larger $\beta$ means fuel that is harder to light.

# %% tags=["remove-input"]
symbols = ["β (K)", "v (m/s)", "k (m²/s)", "α (K/s)", "γ (1/K)", "γS (1/s)"]
rows = [
    {"symbol": symbol, "name": name, "value": value}
    for symbol, (name, value) in zip(
        symbols, case.system.parameters.items(), strict=True
    )
]
table(
    rows,
    {"coefficient": "{symbol}", "argument of solve": "{name}", "default": "{value:g}"},
)

# %% [markdown]
# The model leaves out moisture, terrain, and the fire's own effect on the wind. It is a test bed
# for numerical methods, and no tool for decisions about real fires.
#
# ## The discretisation
#
# We sample both fields on an even grid, join the two ends of the strip, and replace each
# derivative by a central difference of sixth order. With $z$ for all the grid values,
#
# $$
# \dot z = A(\mu)\,z + c(\mu) \otimes f(z, \mu).
# $$
#
# Here $\mu$ is the list of coefficients, $A$ is a sparse matrix, $f = S\,r(T)$ is evaluated point
# by point, and $c = (\alpha, -\gamma_S)$ hands $f$ to the two fields. This is the *full model*.
# Everything later in the book needs only this form.
#
# <details><summary>How it is integrated in time</summary>
#
# An explicit method must keep its step below a multiple of $\Delta x^2 / k$, so ten times the cells
# would cost a thousand times the work. wfmor treats diffusion implicitly and the rest explicitly,
# with the fifth-order pair of {cite:t}`kennedy2019` and its error estimate. The implicit matrix has
# constant diagonals, so solving with it is one pass along the grid in each direction. Cells that
# the heat has not reached are skipped.
#
# </details>
#
# ## The travelling wave
#
# Once the ignition has faded, each front keeps its shape. Seen from the front, snapshots that are
# minutes apart lie on top of each other.

# %% tags=["hide-input"]
axes = plots.panels(2)
for time, style in ((200, "-"), (700, "-"), (2100, "--")):
    now = full.at(time)
    for ax, field in zip(axes, ("temperature", "fuel"), strict=True):
        ax.plot(now.x - now.fronts[1], now.field(field), style, label=f"t = {time} s")
        plots.finish(
            ax, "distance from the right front (m)", plots.LABELS[field], xlim=(-70, 15)
        )
axes[0].set_ylim(0, 1000)
speed = np.diff(full.at([1400, 2100]).fronts[1]).item() / 700
Markdown(
    f"The right front moves at {speed:.4f} m/s and peaks at {now.temperature.max():.0f} K. "
    f"Its edge is about {case.width(now.temperature[:, 0]):.1f} m wide, and it travels "
    f"{np.ptp(full.fronts[1]):.0f} m. That contrast is the difficulty of the next chapter."
)

# %% [markdown]
# {cite:t}`black2021` study two cases. `wfmor.ignition()` is the one above.
# `wfmor.separated_waves()` starts from its state after 700 s, when only the two waves are left.
#
# ## Exercises
#
# **1.** Far behind the front, the fuel is gone and diffusion hardly matters. Over what distance
# does the temperature fall by a factor of $e$?
#
# <details><summary>Solution</summary>
#
# There $\partial_t T = -\alpha\gamma T$, so the ash cools in a time $1/(\alpha\gamma)$. A front of
# speed $c$ moves $c/(\alpha\gamma)$ in that time. Compare it with the tail in the figure.
#
# </details>
#
# **2.** Raise $\beta$ until the fire goes out. Does the speed fall to zero first?

# %% tags=["hide-cell"] mystnb={"code_prompt_hide": "Solution", "code_prompt_show": "Solution"}
for beta in (560, 700, 800, 840):
    fronts = case.solve(beta=beta, times=[1800, 2100]).fronts[1]
    print(f"beta = {beta} K: {np.diff(fronts).item() / 300:.3f} m/s")
print("No. At 900 K the fire goes out: a slow flame loses more heat than it makes.")
