# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Beyond the paper
#
# Can the same idea be far more accurate, at the same cost, with no settings to choose? This is
# what `wfmor.train(case, beta=[540, 560, 580])` gives, beside every rival that we could think of.

# %% tags=["settings"]
BETA = 551.0  # K, a value that the shifted models have not seen
RESULTS = "wfmor-results"  # a folder that keeps long runs until the library changes

# %% tags=["hide-input", "quiet"]
import numpy as np

import wfmor
from wfmor import plots
from wfmor.offline.split import partition, pieces
from wfmor.studies import benchmark
from wfmor.studies.records import Markdown, remembered, table

cases = ("separated-waves", "ignition")
methods = {
    case: remembered(RESULTS, benchmark.methods, case=case, beta=BETA) for case in cases
}
for ax, case in zip(plots.panels(rows=2, height=6.4), cases, strict=True):
    plots.benchmark(ax, methods[case], case)

# %%
case = wfmor.ignition()
data = wfmor.TrainingData(case, beta=[540, 560, 580])
rom = wfmor.train(data)
rom

# %% [markdown]
# The result is still a projection of the equations, integrated from an initial state. It runs
# through the same compiled code as the paper's recipe. Five things are different.
#
# ## What changes
#
# **Fronts between grid points.** A front that is tracked to the nearest cell jitters in its frame.
# The jitter becomes a mode that can imitate a shift, and so competes with the path. We place the
# front where $\partial_x^2 T$ vanishes, and shift with polynomials of degree seven. No combination
# of modes can then move the front.
#
# **A split in place of the cut.** The cut leaves an edge, which travels through the frame and uses
# up modes. But once the fuel between the fronts is gone, the equations are linear there. So we
# split the state once, with smooth weights $w_\rho$ that sum to one, and let each piece $w_\rho z$
# solve the full equations on its own. The pieces add up to the fire. {cite:t}`beyn2008` use a
# related decomposition to follow several fronts at once.
#
# A lone front looks the same wherever it stands, so its table has a single entry, with wind or
# without. The switch happens as soon as splitting changes the reaction by less than a thousandth.
#
# **A mean wave.** The paper's first fuel mode also sets the amount of fuel ahead of the front. If
# its amplitude drifts, so does the speed. We carry the mean wave at a fixed amplitude, and the
# modes describe only departures from it, which vanish far ahead.
#
# **The adjoint sets the speed.** What remains is mostly an error in the speed, since that grows
# with time. Let $L$ be the equations, linearised about the wave in its frame. A small error $e$ in
# the shape leaves a residual $L e$. The *adjoint wave* $\psi$ satisfies $\psi^\top L = 0$, so if we
# find $\dot p$ by making the residual orthogonal to $\psi$, the speed errs only to second order
# in $e$. The amplitudes keep their least-squares equations.

# %% tags=["hide-input"]
state, (left, right) = case.solve(times=[rom.switch_time]), plots.panels(2)
left.plot(case.x, state.temperature, "k", lw=1, label="the fire")
for name, weight in zip(
    ("left", "right"), partition(case.x, state.fronts[:, 0]), strict=True
):
    left.plot(case.x, weight * state.temperature[:, 0], label=f"{name} piece")
title = f"the split at t = {rom.switch_time:.0f} s"
plots.finish(left, plots.X, plots.LABELS["temperature"], title, xlim=(455, 570))
piece = pieces(data, rom.recipe, rom.switch_time)[1]
distance = (np.arange(piece.mean.shape[1]) - piece.front) * case.dx
for name, values in (("mean wave", piece.mean[0]), ("adjoint", piece.adjoint[0])):
    right.plot(distance, values / np.abs(values).max(), label=name)
plots.finish(
    right,
    "distance from the right front (m)",
    "temperature part / its peak",
    xlim=(-30, 20),
)

# %% [markdown]
# The adjoint says how far a little heat at each place moves the front for good. Heat in the ash
# moves it not at all, which least squares does not know.
#
# **A stiff integrator.** In its frame, the wave is soon steady. An explicit method must still take
# short steps, to stay stable. The Rosenbrock method RODAS {cite:p}`hairer1996`, with the reduced
# Jacobian in closed form, lengthens its steps as the wave settles.
#
# Training also chooses the mode counts. It lowers a threshold on the singular values until the
# model meets its tolerance, both at the training values and midway between them.
#
# ## What each change gains
#
# Each row adds to the one above, except that the split builds on the second. The error is the
# worst temperature error at six values of $\beta$ from 540 to 580 K.

# %% tags=["hide-input"]
rows = [
    {"case": c, **row}
    for c in cases
    for row in remembered(RESULTS, benchmark.ablation, case=c)
]
table(rows, {"case": "{case}", **benchmark.STUDIES["ablation"][1]})

# %% [markdown]
# The split alone gains no accuracy. It makes the next two steps possible, and frees the tables from
# the paths.
#
# ## The benchmark
#
# `wfmor benchmark` prints these tables on your machine. Each is one run, and its times are medians.
# In the book, these tables come from an idle machine, while the ablation and the finer grids shared
# it with another chapter.
#
# ### Like for like
#
# The honest **rival** of a reduced model is the full model with the cheapest grid and tolerance
# that err no more. Both deliver both fields at 21 times. The rival is spared the interpolation back
# to the fine grid, and profits wherever its errors in space and in time happen to cancel.
#
# The **error** is the temperature's, against the full model at a tolerance of $10^{-9}$.
# **Training** includes the full solves and the checks, and has paid off after **break-even**
# solves. Both POD-DEIM models are trained at the very $\beta$ of the test. pyMOR {cite:p}`milk2016`
# builds its own, and SciPy's RK45 integrates it.


# %% tags=["hide-input"]
def both_cases(columns):
    columns = {"method": "{method}", "size": "{size}", **columns}
    rows = {
        c: [row for row in methods[c] if row["method"] != "coarser grid"] for c in cases
    }
    return Markdown("\n\n".join(f"**{c}**\n\n{table(rows[c], columns)}" for c in cases))


both_cases(
    {
        "error": "{error:.1e}",
        "time (s)": "{delivered:.2g}",
        "rival": "{rival}",
        "lead": "{lead:.0f}",
        "train (s)": "{training:.1f}",
        "break-even": "{break_even:.0f}",
    }
)

# %% [markdown]
# ### The paper's measure
#
# The paper times a **solve** with an output every second, and leaves out **lifting**, which turns
# the amplitudes into both fields at all those times. Its baseline, in Python, is **SciPy**'s RK45
# at its default tolerances with sparse matrices; the first figure shows that with all its outputs.
# Lifting cannot beat `np.ones` of the same arrays, so whoever needs every second gains little.

# %% tags=["hide-input"]
both_cases(benchmark.PAPERS_MEASURE)

# %% [markdown]
# ## Ten times the cells, and two cores
#
# The full model's cost follows the cells that the fire touches. A reduced solve does not see the
# grid. The memory is the peak of all arrays during training. This table is for the separated waves,
# trained on one β; `wfmor benchmark` trains on three, in both cases.

# %% tags=["hide-input"]
table(
    remembered(RESULTS, benchmark.scaling, case=cases[0], training=[BETA]),
    benchmark.STUDIES["scaling"][1],
)

# %% [markdown]
# `rom.solve_batch` shares many parameter values among the cores. Here it returns only the fronts.

# %% tags=["hide-input", "quiet"]
table(
    remembered(RESULTS, benchmark.batch, case=cases[0]), benchmark.STUDIES["batch"][1]
)

# %% [markdown]
# ## Where it stops
#
# Training refuses parameters at which a front dies or reaches the end of the strip. Outside the
# trained range, `solve` warns. Far outside, it asks the full model whether the fire survives.

# %%
import warnings

with warnings.catch_warnings(action="ignore"):
    try:
        rom.solve(beta=900)
    except wfmor.SolveError as error:
        refusal = Markdown(f"> {error}")
refusal

# %% [markdown]
# The accuracy has a floor too. The reduced fronts glide, while the full model's feel its grid, and
# the pieces still overlap a little when they are split. More modes remove neither. A tolerance
# below the floor gets a warning.
#
# ## Exercises
#
# **1.** Show that an error $e$ in the shape changes the speed only to second order, when the
# residual is tested with $\psi$.
#
# <details><summary>Solution</summary>
#
# The exact wave $u$ and speed $c$ satisfy $F(u) + c\,u' = 0$. For $u + e$ and $c + \delta$, the
# residual is $L e + \delta\,u'$ plus terms of second order. Multiplying by $\psi^\top$ removes
# $L e$, and leaves $\delta\,\psi^\top u' = O(\lVert e \rVert^2)$.
#
# </details>
#
# **2.** How many unknowns does each digit of accuracy cost?

# %% tags=["hide-cell"] mystnb={"code_prompt_hide": "Solution", "code_prompt_show": "Solution"}
for tolerance in (1e-2, 1e-3, 1e-4):
    print(
        f"{tolerance:.0e}:",
        repr(wfmor.train(data, tolerance=tolerance)).splitlines()[0][14:],
    )
