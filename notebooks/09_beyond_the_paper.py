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
# Chapters 3 to 8 followed the paper's [recipe](../book/terms.md#recipe). Can the same idea be far
# more accurate, at the same cost, with no settings to choose? This chapter explains the *default
# recipe*, which `wfmor.train` uses unless you ask for another, and then measures it.
#
# The figure gives the answer for the paper's two cases. Each point is one way to compute the same
# fire, and lower left is better. The grey line is the one to beat: it is the full model, made
# cheaper by a coarser grid or a looser tolerance. The other methods are described under
# [the benchmark](#the-benchmark).
#
# If you run this chapter yourself, its measurements take many minutes the first time. One of the
# methods needs pyMOR, which `pip install pymor` gives you (it is wfmor's extra `benchmark`).
# Without it, you get a warning and that method is left out.

# %% tags=["parameters"]
BETA = 551.0  # K, from 540 to 580, at which the methods are compared
RESULTS = "wfmor-results"  # a folder that keeps long runs until the library changes

# %% tags=["check", "remove-cell"]
from wfmor.studies.notebook_settings import check_settings

check_settings(globals(), BETA=(540.0, 580.0), RESULTS=str)

# %% tags=["hide-input", "quiet"] mystnb={"image": {"alt": "Error against time for every method, in a panel for each case. The default recipe lies well to the left of the grey line of coarser grids, and POD-DEIM lies above that line."}}
import warnings

import numpy as np

import wfmor
from wfmor import plots
from wfmor.offline.split import partition, pieces
from wfmor.online.summary import unknowns
from wfmor.studies import benchmark
from wfmor.studies.records import Markdown, remembered, table

cases = ("separated-waves", "ignition")
methods = {}
for name in cases:
    methods[name] = remembered(RESULTS, benchmark.methods, case=name, beta=BETA)

axes = plots.panels(rows=2, height=6.4)
for ax, name in zip(axes, cases, strict=True):
    plots.benchmark(ax, methods[name], name)

# %% [markdown]
# Training takes a case and the parameter values to learn from, and nothing more.
# `wfmor.train(case, beta=[540, 560, 580])` would do. Here we first make the `TrainingData`, which
# keeps the full model's runs, because we will look into them and train on them again.

# %%
case = wfmor.ignition()
data = wfmor.TrainingData(case, beta=[540, 560, 580])
rom = wfmor.train(data)
rom

# %% [markdown]
# The summary shows a model of the kind that [chapter 7](07_ignition.ipynb) built. POD-DEIM runs up
# to the [switch](../book/terms.md#switch), and shifted modes in two
# [frames](../book/terms.md#frame) run after it. The unknowns are counted as in the paper: the
# number before the dash is for POD, and the bracket holds the shifted modes plus the paths. The
# *points* are those at which DEIM samples the reaction.
#
# So the model is still a projection of the equations, integrated from an initial state, and it runs
# through the same compiled code as the paper's recipe. What differs is how the modes are made, how
# the equations are projected, and how they are integrated.
#
# ## What changes
#
# There are five changes, and a search that chooses the numbers of modes. Most of them have one aim,
# which is to get the *speed* of the fronts right. An error in a front's shape stays as large as it
# is. An error in its speed puts the front further from its true place with every second, and so
# soon outweighs all others.
#
# ### Fronts between grid points
#
# The paper tracks a front to the nearest cell. The true front lies up to half a cell from there, so
# the snapshots, once shifted back, jitter to and fro in their frame. POD has to describe that
# jitter. For a wave $u(x)$ and a small shift $s$,
#
# $$
# u(x - s) \approx u(x) - s\,u'(x),
# $$
#
# so POD finds a mode like the slope $u'$. The reduced model then has two ways to move the front: it
# can change the path $p$, or that mode's amplitude. The two compete, and the mass matrix of
# [chapter 4](04_reduced_model.ipynb) comes close to singular.
#
# The default recipe places the front where the second derivative $\partial_x^2 T$ of the
# temperature vanishes. That is the steepest point, and it may lie anywhere between two grid points.
# To shift by such fractions of a cell accurately, the recipe interpolates with polynomials of
# degree seven. Every snapshot in the frame now has its steepest point at the same place. So has
# every combination of them, and only the path can move the front.
#
# ### A split in place of the cut
#
# The paper gives each frame its part of a snapshot by cutting the strip between the fronts
# ([chapter 3](03_shifted_pod.ipynb)). The ash there is still warm, so the cut leaves an edge. That
# edge stays where it is while the front moves on. Seen from the frame, it therefore travels, and a
# travelling edge is just what POD needs many modes for.
#
# We can do without a cut, because the fronts soon stop acting on each other. Once the fuel between
# them is gone, nothing burns there. The equations are then linear in that region, and a sum of
# solutions is a solution. So we *split* the state $z$, which holds the temperature and the fuel,
# just once. Each front $\rho$ gets a smooth weight $w_\rho(x)$, which is one around that front and
# fades to zero towards the other. The weights sum to one, so
#
# $$
# z = w_1 z + w_2 z .
# $$
#
# From then on, each *piece* $w_\rho z$ solves the full equations on its own, as a fire with a
# single front, and the two pieces go on adding up to the whole fire. Training runs the full model
# on each piece, and takes that frame's modes from those runs. The left panel shows the two pieces
# at the moment of the split. The right panel belongs to the next two sections.

# %% tags=["hide-input"] mystnb={"image": {"alt": "Left: the fire's temperature at the split, and the two overlapping pieces that add up to it. Right: the mean wave peaks behind the front, and the adjoint wave just ahead of it."}}
left, right = plots.panels(2)

state = case.solve(beta=BETA, times=[rom.switch_time])
temperature = state.temperature[:, 0]
weights = partition(case.x, state.fronts[:, 0])
left.plot(case.x, temperature, "k", lw=1, label="the fire")
left.plot(case.x, weights[0] * temperature, label="left piece")
left.plot(case.x, weights[1] * temperature, label="right piece")
title = f"the split at t = {rom.switch_time:.0f} s"
plots.finish(left, plots.X, plots.LABELS["temperature"], title, xlim=(455, 570))

right_piece = pieces(data, rom.recipe, rom.switch_time)[1]
mean_wave = right_piece.mean[0]  # the first field is the temperature
adjoint = right_piece.adjoint[0]
distance = (np.arange(len(mean_wave)) - right_piece.front) * case.dx
right.plot(distance, mean_wave / np.abs(mean_wave).max(), label="mean wave")
right.plot(distance, adjoint / np.abs(adjoint).max(), label="adjoint wave")
plots.finish(
    right,
    "distance ahead of the front (m)",
    "temperature part / its peak",
    "the right piece, in its frame",
    xlim=(-30, 20),
)

# %% [markdown]
# The split also tells training when to switch. With $f$ for the reaction, the pieces are
# independent if $f(w_1 z) + f(w_2 z) = f(z)$. The switch comes as soon as the two sides differ by
# less than a thousandth.
#
# The tables gain too. In chapter 4 they needed an entry for each position of the paths, because the
# overlap of the two frames, and their distance from the ends, depend on it. A lone front on a grid
# of its own looks the same wherever it stands. So a piece's table has a single entry, with wind or
# without.
#
# ### A mean wave
#
# In the paper's recipe, the first mode of the fuel is a step, from ash behind the front to fresh
# fuel ahead of it. Its amplitude therefore also sets how much fuel lies ahead. That amount should
# never change, but the reduced equations do not know this. If the amplitude drifts, the front runs
# into more fuel or less, and its speed drifts too.
#
# The default recipe takes that freedom away. It averages the last snapshots of the training runs in
# the frame, which gives the *mean wave* $\bar u$, and writes each piece as
#
# $$
# z(t) \approx \mathcal T\bigl(p(t)\bigr) \Bigl( \bar u + \sum_i a_i(t)\,\varphi_i \Bigr).
# $$
#
# As before, $\mathcal T(p)$ shifts by the path $p$, and the $a_i$ are the amplitudes of the modes
# $\varphi_i$. The mean wave has no amplitude that could drift. The modes are the POD of the
# snapshots' *departures* from it. All snapshots have the same fuel far ahead of the front, so the
# departures vanish there, and no choice of amplitudes can change that fuel.
#
# ### The adjoint sets the speed
#
# A few modes never give the wave's shape exactly. How much does a small error in the shape change
# the speed? That depends on the equation from which we find the speed, and we are free to choose
# it.
#
# Write the full model as $\dot z = F(z)$. A wave $u$ that travels at the speed $c$ is
# $z = u(x - ct)$, whose rate of change is $-c\,u'$. So it satisfies
#
# $$
# F(u) + c\,u' = 0 .
# $$
#
# The reduced model has a slightly wrong shape $u + e$, and a slightly wrong speed
# $\dot p = c + \delta$. These do not satisfy the equation, but leave a *residual*
#
# $$
# R = F(u + e) + (c + \delta)(u + e)' \approx L\,e + \delta\,u' .
# $$
#
# Here $L = \partial F / \partial z + c\,\partial_x$ is the model linearised about the wave, in the
# wave's frame, and we have dropped products of small quantities. A projection finds the speed by
# *testing* the residual: it picks a vector $\psi$, and asks that $\psi^\top R = 0$. That gives
#
# $$
# \delta \approx -\frac{\psi^\top L\,e}{\psi^\top u'} .
# $$
#
# The least squares of chapter 4 tests with the slope, $\psi = u'$. The error of the speed is then
# proportional to the error of the shape. But there is a better choice. A shifted wave is a wave
# too, which means that $L\,u' = 0$. So $L$ is singular, and its transpose has a null vector as
# well:
#
# $$
# \psi^\top L = 0 .
# $$
#
# This $\psi$ is the *adjoint wave*. If we test with it, the numerator above vanishes for every $e$.
# Only the products that we dropped are left, so the speed errs to *second* order: halving the error
# of the shape quarters that of the speed. Training computes $\psi$ from the full model's Jacobian,
# and averages it over the training runs. Only the path's equation uses it. The amplitudes keep
# their least-squares equations.
#
# The adjoint wave has a physical meaning, which the right panel above shows. It says how far a
# little extra heat at each place would move the front for good. Heat at the front and just ahead of
# it counts most, since it warms fuel that is about to burn. Heat far back in the ash does not move
# the front at all. Least squares does not know this, and lets an error in the ash change the speed.
#
# ### A stiff integrator
#
# Seen from its frame, a wave soon becomes steady: the amplitudes stop changing, and the path grows
# at a constant rate. Such a solution could be followed in very long steps. An explicit method must
# still take short ones, because disturbances of the shape decay quickly, and a step much longer
# than their lifetime is unstable. Equations like these are called *stiff*.
#
# The default recipe therefore uses the Rosenbrock method RODAS {cite:p}`hairer1996`. It solves a
# few linear systems with the Jacobian in each step, and is stable at any step size. The reduced
# Jacobian is small and known in closed form, so those systems are cheap, and the steps lengthen as
# the wave settles.
#
# ### The search for the numbers of modes
#
# The paper's recipe asks you how many modes to keep. But what you know is how accurate the model
# should be. The singular values alone cannot turn one into the other. They say how well the modes
# *represent* the snapshots, and not how well the reduced equations *predict* them.
#
# So training tries models out. It sets a threshold, and keeps in each POD just enough modes to miss
# no more than that fraction of the snapshots. One number thus fixes all the counts, for each field,
# for the reaction, and before and after the switch. Training builds that model, solves it, and
# compares it with the full model. It does so at the training values, and also midway between them,
# where the modes have seen nothing.
#
# If the worst error is too large, training halves the threshold and tries again. It stops when the
# model meets the tolerance with some margin, or when larger models have stopped getting better. The
# tolerance for these fires is $3 \times 10^{-4}$, unless you pass `tolerance=`. The error that
# training found is the one in the model's summary.
#
# ## What each change gains
#
# The table goes from the paper's recipe to the default, one change at a time. Each row keeps the
# changes above it, with one exception: "twice the modes" only asks whether more modes would do as
# well, and the split builds on the row before that. The error is the worst relative error of the
# temperature at six values of $\beta$ from 540 to 580 K, so it does not depend on `BETA`.

# %% tags=["hide-input"]
rows = []
for name in cases:
    for row in remembered(RESULTS, benchmark.ablation, case=name):
        rows.append({"case": name, **row})
table(rows, {"case": "{case}", **benchmark.STUDIES["ablation"].columns})

# %% [markdown]
# The split's models have more modes than the paper's, and do no better than "twice the modes". So
# the split alone gains no accuracy. Its worth is that it frees the tables from the paths, and that
# it leaves each frame with one travelling wave, which the mean wave and the adjoint both need. The
# stiff integrator solves the same reduced equations as the row above it, so look for its gain in
# the time.
#
# ## The benchmark
#
# How much time does a reduced model save? That depends on what we compare it with, and on what both
# have to deliver. We first use our own measure, and then the paper's. `wfmor benchmark` takes the
# same measurements on your machine. Each table comes from one run, and its times are medians of
# repeated solves, so compare times within a table and not between tables.
#
# ### Speedup at equal error
#
# A reduced model gives up some accuracy to save time. But the full model can do that too, with no
# training at all: give it a coarser grid, or a looser tolerance for its time steps. A reduced model
# is only worth having if it beats that.
#
# So we solve the full model on a range of grids, each at a range of tolerances. The grey line in
# the first figure joins those solves that no other beats in both time and error. For a given
# reduced model, the fastest of them that errs no more is its *coarse-grid baseline*. The [speedup
# at equal error](../book/terms.md#speedup-at-equal-error) is the baseline's time divided by the
# reduced model's. In the figure, it is about the horizontal distance from a model's point to the
# grey line.
#
# Both sides must deliver the temperature and the fuel at 21 times, so the reduced model's time
# includes [lifting](../book/terms.md#lifting) its amplitudes to the grid. The comparison favours
# the baseline in two ways. It is spared the time of interpolating back to the fine grid, and it
# profits wherever its errors in space and in time happen to cancel.
#
# The tables have a row for each of these methods:
#
# - **SciPy baseline** is the paper's full model, written in Python: sparse matrices, and SciPy's
#   RK45 at its default tolerances. It is timed only with an output every second, and the first
#   figure shows it with that time.
# - **Full model** is wfmor's compiled solver, on the case's own grid.
# - **POD-DEIM** is the method of [chapter 2](02_why_pod_fails.ipynb), in three sizes. **pyMOR
#   POD-DEIM** is the same method, built by the library pyMOR {cite:p}`milk2016` and integrated by
#   SciPy's RK45. Both are trained at `BETA`, the very value of the test, which is in their favour.
# - **Paper's recipe** and **default recipe** are the shifted models, trained at $\beta$ = 540,
#   560 and 580 K. **Tolerance 1e-3** is the default recipe with `tolerance=1e-3`.
#
# The *size* is the number of cells or of unknowns. The *error* is the temperature's, relative to
# the full model at a tolerance of $10^{-9}$. The baseline is named by its cells and its tolerance.
# The time of *training* includes the full solves and the checks, and *break-even* is the number of
# solves after which the time saved over the baseline has paid for it.


# %% tags=["hide-input"]
def both_cases(columns):
    """A table for each case, without the many rows of the coarser grids."""
    columns = {"method": "{method}", "size": "{size}", **columns}
    tables = []
    for name in cases:
        rows = [row for row in methods[name] if row["method"] != "coarser grid"]
        tables.append(f"**{name}**\n\n{table(rows, columns)}")
    return Markdown("\n\n".join(tables))


both_cases(
    {
        "error": "{error:.1e}",
        "time (s)": "{delivered:.2g}",
        "coarse-grid baseline": "{rival}",
        "speedup at equal error": "{lead:.0f}",
        "training (s)": "{training:.1f}",
        "break-even": "{break_even:.0f}",
    }
)

# %% [markdown]
# ### The paper's measure
#
# The paper measures differently. It times a *solve* with an output every second, and leaves out the
# lifting, which turns the amplitudes into both fields at all those times. It compares that with the
# full model on the fine grid, whatever the two errors are. The next tables do the same, against the
# SciPy baseline and against our full model.
#
# The last three columns put the lifting back. Lifting has to write every value of both fields, so
# it cannot be faster than `np.ones`, which only fills arrays of the same size. The tables give the
# ratio of those two times. Whoever needs the whole fields at every second therefore gains little
# from a reduced model. It pays when you need a few snapshots, or only the fronts.

# %% tags=["hide-input"]
both_cases(benchmark.PAPERS_MEASURE)

# %% [markdown]
# ## Ten times the cells, and two cores
#
# A reduced solve does not see the grid, so its time should not grow with the number of cells. The
# next table tests that with ten times the paper's cells, once on a *finer* grid and once on a
# *longer* strip. The two differ for the full model, whose cost follows the cells that the fire
# touches: a longer strip adds only cold cells, which the solver skips.
#
# The brackets give the ratio to the paper's grid, and the memory is the peak of all arrays during
# training. This table is for the separated waves, trained and solved at `BETA`.
# `wfmor benchmark --study scaling` trains on three values.

# %% tags=["hide-input"]
rows = remembered(RESULTS, benchmark.scaling, case=cases[0], beta=BETA, training=[BETA])
table(rows, benchmark.STUDIES["scaling"].columns)

# %% [markdown]
# Solves for different parameters do not depend on each other, so `rom.solve_batch` divides them
# among the cores. Here it solves for many values of $\beta$ across the trained range, the
# *members* of the batch, and returns only the fronts. The last column checks that the number of
# cores does not change the results.

# %% tags=["hide-input", "quiet"]
rows = remembered(RESULTS, benchmark.batch, case=cases[0])
table(rows, benchmark.STUDIES["batch"].columns)

# %% [markdown]
# ## Where it stops
#
# The default recipe rests on fronts that keep travelling. Training therefore refuses parameters at
# which a front dies or reaches the end of the strip. Outside the trained range, `solve` warns you.
#
# Far outside, a warning is not enough, since a model that has only seen burning fronts may carry on
# where the real fire goes out. There, `solve` asks the full model whether the fire survives, and
# raises a `SolveError` if it does not. The cell below silences the warning, and shows that error.

# %%
with warnings.catch_warnings(action="ignore"):
    try:
        rom.solve(beta=900)
    except wfmor.SolveError as error:
        refusal = Markdown(f"> {error}")
refusal

# %% [markdown]
# The accuracy has a floor too, for two reasons. The reduced fronts glide, while those of the full
# model change a little as they pass each cell of its grid. And the pieces still overlap a little
# when they are split. More modes remove neither error, so a tolerance below the floor gets a
# warning.
#
# ## Exercises
#
# **1.** We dropped the products of small quantities from the residual. Keep them, and show that
# testing with the adjoint wave leaves an error of second order in the speed.
#
# <details><summary>Solution</summary>
#
# By Taylor's theorem, $F(u + e) = F(u) + (\partial F / \partial z)\,e + O(\lVert e \rVert^2)$. The
# exact wave satisfies $F(u) + c\,u' = 0$, so the residual is
#
# $$
# R = L\,e + \delta\,(u' + e') + O(\lVert e \rVert^2).
# $$
#
# Multiplying by $\psi^\top$ removes $L\,e$. So $\psi^\top R = 0$ leaves
# $\delta\,\psi^\top (u' + e') = O(\lVert e \rVert^2)$. The adjoint is scaled so that
# $\lvert \psi^\top u' \rvert = 1$, and $\psi^\top e'$ is small beside that. Hence
# $\delta = O(\lVert e \rVert^2)$.
#
# </details>
#
# **2.** How many unknowns does each digit of accuracy cost?

# %% mystnb={"code_prompt_hide": "Solution", "code_prompt_show": "Solution"} tags=["hide-cell"]
# Train on the same data with ever tighter tolerances, and let the search choose.
for tolerance in (1e-2, 1e-3, 1e-4):
    model = wfmor.train(data, tolerance=tolerance)
    print(f"{tolerance:.0e}: {unknowns(model)} unknowns, error {model.error:.1e}")
Markdown(
    "The first digits cost nothing extra, since the first model that the search tries "
    "already meets both loose tolerances. The next digit takes more modes, before the "
    "switch and after it. But it takes far from ten times as many, because the "
    "singular values fall quickly."
)
