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
# What happens when you heat one spot on a long strip of dry grass? Two flames run apart at a steady
# speed, and leave cooling ash behind them. The picture below shows this, with the place along the
# strip running to the right and the time running up.
#
# Chapters 1 to 8 are a course on how to simulate such a fire with a dozen unknowns in place of
# thousands. They follow {cite:t}`black2021`, whom we call *the paper*. You need to know POD and
# some linear algebra, and [Terms](../book/terms.md) lists the words that we use in a fixed sense.
# This chapter sets out the model that we will reduce.

# %% tags=["parameters"]
BETA = 558.49  # K, from 540 to 640
WIND = 0.0  # m/s towards the right, from -0.025 to 0.025
CELLS = 3000  # from 1500 to 12000

# %% tags=["check", "remove-cell"]
from wfmor.studies.notebook_settings import check_settings

check_settings(
    globals(), BETA=(540.0, 640.0), WIND=(-0.025, 0.025), CELLS=(1500, 12000)
)

# %% mystnb={"image": {"alt": "Temperature and fuel over place and time. Two thin flames run apart from the middle in a V, with burnt ground between them."}}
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
# The model is that of {cite:t}`mandel2008`. It has two unknown fields, which depend on the place
# $x$ and the time $t$. One is the temperature $T$, counted from that of the surrounding air. The
# other is the fraction $S$ of the fuel that is left. They obey
#
# \begin{equation*}
# \begin{aligned}
# \partial_t T &= k\,\partial_x^2 T - v\,\partial_x T + \alpha\,\bigl(S\,r(T) - \gamma T\bigr), \\
# \partial_t S &= -\gamma_S\, S\, r(T).
# \end{aligned}
# \tag*{(1.1) [2.1]}
# \end{equation*}
#
# Here and in the next chapters, a number in round brackets is ours. A number in square brackets is
# that of the same equation in the authors' manuscript of the paper.
#
# Read the first line from left to right. Heat diffuses with the diffusivity $k$, and drifts with
# the wind $v$. Burning releases heat, and $\alpha$ says how much. The air takes heat away, and
# $\gamma$ says how quickly. The second line says that burning uses up the fuel, at a pace set by
# $\gamma_S$.
#
# The rate of burning follows the law of Arrhenius:
#
# $$
# r(T) = e^{-\beta/T} \text{ for } T > 0, \qquad r(T) = 0 \text{ otherwise.}
# \tag*{(1.2) [2.2]}
# $$
#
# This rate is tiny while $T$ is far below $\beta$, say under 50 K. Cold fuel therefore waits for
# the flame, however long that takes. A larger $\beta$ means fuel that is harder to light. It is the
# coefficient that the paper varies. These are the paper's values of all six, and wfmor's defaults:

# %% tags=["remove-input"]
symbols = ["β (K)", "v (m/s)", "k (m²/s)", "α (K/s)", "γ (1/K)", "γS (1/s)"]
rows = []
for symbol, (name, value) in zip(symbols, case.system.parameters.items(), strict=True):
    rows.append({"symbol": symbol, "name": name, "value": value})
columns = {
    "coefficient": "{symbol}",
    "argument of solve": "{name}",
    "default": "{value:g}",
}
table(rows, columns)

# %% [markdown]
# The model leaves out moisture, terrain, and the fire's own effect on the wind. It is a test bed
# for numerical methods, and no tool for decisions about real fires.
#
# ## The full model
#
# To simulate the fire, we sample both fields at $n$ evenly spaced points, which we call cells. We
# join the two ends of the strip, and replace each derivative in $x$ by a central difference of
# sixth order. The *state* $z$ is then a vector of length $2n$, with all temperatures first and all
# fuel fractions after them.
#
# Three terms of (1.1) are linear in $T$, and make a sparse matrix $A$. What is left is the
# *reaction* $f = S\,r(T)$, a vector with one entry for each cell. It enters the temperature's
# equation $\alpha$ times, and the fuel's $-\gamma_S$ times. So the state obeys
#
# \begin{equation*}
# \dot z = A\,z + c \otimes f(z), \qquad
# c \otimes f = \begin{bmatrix} \alpha\,f \\ -\gamma_S\,f \end{bmatrix}.
# \tag*{(1.3) [3.2, 5.3]}
# \end{equation*}
#
# The dot is the derivative in time, and $c = (\alpha, -\gamma_S)$. We call (1.3) the *full model*.
# Two of its properties will matter. First, $f$ is *pointwise*: its entry in a cell needs only $T$
# and $S$ in that cell. Second, $A$ is a sum of fixed matrices $A_\nu$, each times a number $q_\nu$
# that depends on the list $\mu$ of coefficients:
#
# $$
# A = \sum_\nu q_\nu(\mu)\,A_\nu .
# \tag*{(1.4) [3.3]}
# $$
#
# For the fire, the $A_\nu$ are $\partial_x^2$, $\partial_x$ and the identity, each acting on $T$.
# Their numbers are $k$, $-v$ and $-\alpha\gamma$. Everything in the next chapters needs only the
# forms (1.3) and (1.4), and so it works for [other equations](13_your_equation.ipynb) too.
#
# <details><summary>How the full model is integrated in time</summary>
#
# An explicit method must keep its step below a multiple of $\Delta x^2 / k$, where $\Delta x$ is
# the width of a cell. Ten times the cells would then cost a thousand times the work. So wfmor
# treats diffusion implicitly and the rest explicitly, with the fifth-order pair of methods by
# {cite:t}`kennedy2019` and its error estimate. The implicit matrix has constant diagonals, so
# solving with it takes one pass along the grid in each direction. Cells that the heat has not
# reached are skipped.
#
# </details>
#
# ## The travelling wave
#
# The paper lights the fire with a bell-shaped hot spot in the middle of the strip [5.1]. Once that
# spot has faded, each flame keeps its shape and its speed. It has become a *travelling wave*. We
# call the steepest point of the temperature its *front*.
#
# To see this, we draw three snapshots against the distance from the right front. They are many
# minutes apart, and yet their flames lie on top of each other. Only the earliest one still has the
# hot spot's heat behind it.

# %% tags=["hide-input"] mystnb={"image": {"alt": "Temperature and fuel against the distance from the right front, at three times. The three flames lie on top of each other."}}
axes = plots.panels(2)
for time, style in ((200, "-"), (700, "-"), (2100, "--")):
    now = full.at(time)
    distance = now.x - now.fronts[1]
    for ax, field in zip(axes, ("temperature", "fuel"), strict=True):
        ax.plot(distance, now.field(field), style, label=f"t = {time} s")
        label = "distance from the right front (m)"
        plots.finish(ax, label, plots.LABELS[field], xlim=(-70, 15))
axes[0].set_ylim(0, 1000)

speed = np.diff(full.at([1400, 2100]).fronts[1]).item() / 700
width = case.width(now.temperature[:, 0])
Markdown(
    f"The right front moves at {speed:.4f} m/s, and its flame peaks at "
    f"{now.temperature.max():.0f} K. Its edge is about {width:.1f} m wide, and it "
    f"travels {np.ptp(full.fronts[1]):.0f} m. A thin edge that travels far is what "
    "defeats POD in the next chapter."
)

# %% [markdown]
# The paper studies two [cases](../book/terms.md#case). `wfmor.ignition()` is the one above.
# `wfmor.separated_waves()` starts from its state after 700 s, at the default coefficients. By then
# only the two waves are left, and the clock is set back to zero. That case is the simpler one, and
# the next five chapters use it.
#
# ## Exercises
#
# **1.** Far behind the front, the fuel is gone and diffusion hardly matters. Over what distance
# does the temperature fall by a factor of $e$?
#
# <details><summary>Solution</summary>
#
# Without fuel, diffusion and wind, (1.1) leaves $\partial_t T = -\alpha\gamma T$. So the ash cools
# by the factor $e$ in the time $1/(\alpha\gamma)$, which is 110 s. In that time, the front moves on
# by its speed times 110 s, which is about 19 m at the default coefficients. Compare that with the
# tail in the figure above.
#
# </details>
#
# **2.** Without wind, raise $\beta$ until the fire goes out. Does the speed fall to zero first?

# %% mystnb={"code_prompt_hide": "Solution", "code_prompt_show": "Solution"} tags=["hide-cell"]
import warnings

# No. A slow flame loses more heat than it makes, so it dies while it is still moving.
for beta in (560, 700, 800, 840, 900):
    with warnings.catch_warnings(record=True, action="always") as caught:
        run = case.solve(beta=beta, times=[1800, 2100])
    speed = np.diff(run.fronts[1]).item() / 300
    outcome = caught[0].message if caught else f"{speed:.3f} m/s"
    print(f"beta = {beta} K: {outcome}")
