# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The reduced model and shifted DEIM
#
# Shifted modes describe a fire that we have already simulated. How do we predict one, without ever
# visiting the grid? We solve for the paths too, and look at the reaction in a few points that
# travel with the fronts.

# %% tags=["settings"]
BETA = 558.49  # K
MODES = 3  # for each field and frame
TABLE_SPACING = 20 / 3  # m

# %% tags=["hide-input"]
from dataclasses import replace

import numpy as np

import wfmor
from wfmor import plots
from wfmor.offline.cut import offline_error
from wfmor.online.reference import solve_reference
from wfmor.studies.records import Markdown, table

case = wfmor.separated_waves()
data = wfmor.TrainingData(case, beta=[BETA])
recipe = wfmor.preset("paper", case, modes=MODES, table_spacing=TABLE_SPACING)
rom, full = wfmor.train(data, recipe=recipe), data.runs[0]

tables, reaction = rom.late[0].tables, case.system.react(full.states, full.parameters).T
travelled = tables.lattice.paths[:, 1]
when = np.interp(
    travelled, full.fronts[1] - full.fronts[1, 0], full.t, left=np.nan, right=np.nan
)
axes = plots.panels(2)
plots.space_time(axes[0], case.x, full.t, reaction, "reaction f", log_from=1e-5)
axes[0].plot(case.x[tables.points], when, ".", color="#56B4E9", ms=2)
entry = np.nanargmin(np.abs(when - 700))
profile, points = reaction[:, round(when[entry])], tables.points[entry]
axes[1].plot(case.x, profile, "k", lw=1, label="reaction")
axes[1].plot(case.x[points], profile[points], "o", color="#56B4E9", label="points")
front = full.fronts[1, round(when[entry])]
plots.finish(
    axes[1],
    plots.X,
    "reaction f",
    f"t = {when[entry]:.0f} s",
    xlim=(front - 15, front + 6),
)

# %% [markdown]
# ## The equations
#
# Write the ansatz as $z \approx V(p)\,a$, where the columns of $V(p)$ are the shifted modes. By the
# chain rule,
#
# $$
# \dot z \approx V(p)\,\dot a + W(p)\,D(a)\,\dot p .
# $$
#
# The columns of $W(p)$ are the modes' derivatives with respect to their paths,
# $\mathcal T'(p)\varphi = -\mathcal T(p)\,\partial_x\varphi$. Column $\rho$ of $D(a)$ holds the
# amplitudes of frame $\rho$, and zeros elsewhere.
#
# At each instant, choose $\dot a$ and $\dot p$ so that this comes as close as it can to the full
# model's right-hand side $F(z) = A z + c \otimes f(z)$ {cite:p}`black2020`. Here
# $c \otimes f$ stacks $\alpha f$ for the temperature on $-\gamma_S f$ for the fuel. The choice is a
# linear least-squares problem. With $J = [\,V \;\; W D\,]$, its normal equations are the reduced
# model, which is the paper's equation (3.12):
#
# $$
# J^\top J \begin{bmatrix} \dot a \\ \dot p \end{bmatrix}
# = J^\top \bigl(A V a + c \otimes f(V a)\bigr).
# $$
#
# Nobody tells this model how fast the fire runs. The speed follows from the equations.
#
# The *mass matrix* $J^\top J$ is singular if a frame's amplitudes vanish, or if its modes can
# imitate a shift. A frame that rests has no path and no column in $D$. The paper also has an ansatz
# with one path for each mode, which is the case of frames with one mode each.
#
# ## Tables
#
# Products such as $V^\top W$ and $V^\top A V$ are small, but they depend on $p$, and computing
# them takes the whole grid. So we compute them beforehand, at evenly spaced paths, and use the
# nearest entry. $A(\mu)$ is a sum of fixed matrices times coefficients, so one table for each term
# serves all parameters.
#
# Two paths would need a two-dimensional table. An SVD of the training paths shows which directions
# are really used, the *active subspace*.

# %%
paths = full.fronts - full.fronts[:, :1]
directions, sizes, _ = np.linalg.svd(paths, full_matrices=False)

# %% tags=["remove-input"]
Markdown(
    f"The second singular value is {sizes[1] / sizes[0]:.0e} of the first, whose direction is "
    f"({directions[0, 0]:.2f}, {directions[1, 0]:.2f}). Without wind the fronts mirror each other, "
    f"so a line of {len(travelled)} entries is enough."
)

# %% [markdown]
# wfmor also solves with $V^\top V$ in advance, for each entry. To do so, it multiplies the
# equations by other combinations of the same columns, which are its *test functions*:
#
# $$
# Y_a = V\,(V^\top V)^{-1}, \qquad Y_p = W - Y_a V^\top W .
# $$
#
# These satisfy $Y_a^\top V = I$ and $Y_p^\top V = 0$. Multiply $V \dot a + W D \dot p = F$ by
# $D^\top Y_p^\top$ and by $Y_a^\top$, and the normal equations become
#
# $$
# \begin{aligned}
# D^\top Y_p^\top W D\,\dot p &= D^\top Y_p^\top F, \\
# \dot a &= Y_a^\top F - Y_a^\top W D\,\dot p .
# \end{aligned}
# $$
#
# The first line has one row for each path, and is all that is left to solve at run time. With
# $Y = [\,Y_a \;\; Y_p\,]$, the tables hold $Y^\top W$, and $Y^\top A V$ for each term of $A$.
#
# ## Shifted DEIM
#
# The reaction travels with the fronts, so it gets shifted modes $U(p)$ of its own, twice as many as
# the temperature. For each entry of the tables, DEIM picks as many points as $U(p)$ has
# columns. The matrix $\mathbb S(p)^\top$ takes a vector's values at those points, and the paper's
# equation (4.4) interpolates between them:
#
# $$
# f \approx U(p)\,\bigl(\mathbb S(p)^\top U(p)\bigr)^{-1}\, \mathbb S(p)^\top f.
# $$
#
# The tables then hold the modes' values at those points, and the weights with which each point
# enters each equation. The first figure shows the points of every entry. Nothing of the grid's size
# is left, until we *lift* the amplitudes and paths back to fields.
#
# [Reading the code](../book/code.md) says where each of these steps is in the library.
#
# ## What each approximation costs
#
# `solve_reference` solves the least-squares problem on the whole grid. It is slow, and lets us add
# the approximations one at a time.

# %%
runs = {
    "+ time integration": solve_reference(rom),
    "+ tables": solve_reference(rom, tables=True),
    "+ shifted DEIM": rom.solve(),
}
rows = [{"step": "modes alone (offline)", **vars(offline_error(data, recipe))}]
rows += [
    {"step": step, **vars(wfmor.relative_error(run, full))}
    for step, run in runs.items()
]
table(
    rows,
    {
        "approximation": "{step}",
        "temperature error": "{temperature:.2e}",
        "fuel error": "{fuel:.2e}",
    },
)

# %% [markdown]
# The modes set the size of the error. Each further step changes the speed of the fronts a little,
# and such changes can cancel, so a row may be lower than the one above. The tables do no harm,
# although their entries are farther apart than a front is wide. The equations are the same
# everywhere on the strip, so the entries differ only through the small overlap of the two frames.
#
# ## Exercises
#
# **1.** Take one frame with one mode, for $\partial_t u = -v\,\partial_x u$ on a periodic domain.
# What does the reduced model give?
#
# <details><summary>Solution</summary>
#
# The right-hand side is $v\,W a$. So $\dot a = 0$ and $\dot p = v$ leave no residual, and the model
# is exact for every $v$.
#
# </details>
#
# **2.** Halve the reaction's modes, or make the tables ten times coarser. Which matters more?

# %% tags=["hide-cell"] mystnb={"code_prompt_hide": "Solution", "code_prompt_show": "Solution"}
for change in ({"reaction_factor": 1.0}, {"table_spacing": 10 * TABLE_SPACING}):
    run = wfmor.train(data, recipe=replace(recipe, **change)).solve()
    print(change, f"{wfmor.relative_error(run, full).temperature:.1e}")

# %% [markdown]
# **3.** With one mode for each field and frame, give every mode its own path. Does that help?

# %% tags=["hide-cell"] mystnb={"code_prompt_hide": "Solution", "code_prompt_show": "Solution"}
small = wfmor.train(data, recipe="paper", modes=1)
for own in (False, True):
    run = solve_reference(small, path_per_mode=own)
    print(f"path_per_mode={own}: {wfmor.relative_error(run, full).temperature:.1e}")
