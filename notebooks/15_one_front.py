# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # One front, any fire
#
# No two fires on a plane look alike, so modes of the whole field fail there. But a short piece of
# any fire's front looks much like any other. Can we learn that piece once, and build every fire
# from it? This chapter derives such a [trained front](../book/terms.md#trained-front), says for
# which fires it can be trusted, and measures it against a baseline that is hard to beat: the full
# model on a coarser grid.

# %% tags=["parameters"]
BETA = 551.0  # K, from 540 to 580, for the single fires and the steady fronts
MEMBERS = 100  # from 10 to 300, of the ensemble
RESULTS = "wfmor-results"  # a folder that keeps long runs until the library changes

# %% tags=["check", "remove-cell"]
from wfmor.studies.notebook_settings import check_settings

check_settings(globals(), BETA=(540.0, 580.0), MEMBERS=(10, 300), RESULTS=str)

# %% [markdown]
# Training takes no case. It needs only the fire's equations, and the ranges of $\beta$ and the
# wind.

# %%
import numpy as np

import wfmor
from wfmor import plots

front = wfmor.train_front()
front

# %% [markdown]
# Now we make a fire that the training has not seen. Two sparks are lit on uneven fuel, beside a
# road, and the wind turns. The trained front and the full model both solve it.

# %%
x = np.arange(680)[:, None] / 2  # in m
y = np.arange(640) / 2
fuel = 0.93 + 0.07 * np.sin(x / 19) * np.cos(y / 23)
is_road = (abs(x - 200) < 10) & (y < 150)
fuel[is_road] = 0
sparks = [(140, 125), (150, 185)]
case = wfmor.ignition(fuel=fuel, center=sparks, width=6, duration=600)


def wind(t):
    return 0.025 * np.cos(t / 400), 0.025 * np.sin(t / 400)


fast = front.solve(case, beta=BETA, wind=wind)
full = case.solve(beta=BETA, wind=wind)

# %% tags=["hide-input"] mystnb={"image": {"alt": "Left: the outlines of two fires that merge and go round the end of a road. Right: the error of the arrival time, which is near zero except along the seam of the two fires and by the road."}}
from wfmor.studies.records import Markdown

assert fast.handed_over is None
left, right = plots.panels(2, height=3.6)
plots.arrival_map(left, fast, "one front", bar=True)
late = fast.arrival - full.arrival
label = "front − full model, arrival (s)"
plots.plane_map(right, full, late, label, cmap="RdBu_r", vmin=-5, vmax=5)
right.set(title="its error")
area_error = wfmor.relative_error(fast, full).area
Markdown(
    f"The burnt area errs by {area_error:.2%}. The right picture shows how much later "
    "the trained front arrives than the full model. Half of the cells are off by about "
    f"{np.nanmedian(abs(late)):.1f} s or less. The error is largest where two fronts meet, "
    "since each warms the other's fuel, and behind the end of the road. There it goes "
    f"off the colour scale, and reaches {np.nanmax(abs(late)):.0f} s."
)

# %% [markdown]
# ## Curvature acts as wind
#
# Our first step shows that a short piece of a curved front behaves like a front on a strip. We keep
# the symbols of [the fire's equations](01_wildfire.ipynb): the temperature $T$, the fuel $S$, the
# wind $v$, the diffusivity $k$, and the rate of burning $r(T)$. The coefficients $\alpha$, $\gamma$
# and $\gamma_S$ say how much heat is released, how fast it is lost, and how fast fuel burns. All
# other letters get new meanings in this chapter.
#
# The idea is the paper's, with the shift taken along the normal $n$ of a moving curve. Let $\xi$ be
# the distance ahead of the curve, and $c$ its speed along $n$. Let $\kappa$ be its curvature, which
# is $1/R$ for a ring of radius $R$ that burns outwards. A front is thin, so the fields change far
# faster across it than along it. If we neglect the changes along it, then
#
# $$
# \Delta T \approx \partial_\xi^2 T + \kappa\,\partial_\xi T, \qquad
# v \cdot \nabla T \approx (v \cdot n)\,\partial_\xi T .
# $$
#
# For a ring, the first formula is just the Laplacian in polar coordinates. The curvature and the
# wind both multiply $\partial_\xi T$, so we can join them in one number $w$. Moving with the front
# adds the term $c\,\partial_\xi T$. In the front's frame, the heat therefore obeys
#
# $$
# \begin{aligned}
# \partial_t T &= k\,\partial_\xi^2 T + (c - w)\,\partial_\xi T
# + \alpha\,\bigl(S\,r(T) - \gamma T\bigr), \\
# w &= v \cdot n - k\kappa .
# \end{aligned}
# $$
#
# That is the strip, in the wind $w$. A bulge feels a head wind, because it spreads its heat over
# more fuel. So what a strip teaches holds for every piece of every fire.
#
# ## The steady fronts
#
# Next we find all fronts that keep their shape. They take the place of the modes.
#
# Write the fuel as $S = S_0\,e^{-u}$. Here $S_0$ is the fuel before the fire, and the *depth* $u$
# says how far it has burnt. In the front's frame, the fuel's equation becomes $\partial_t u =
# c\,\partial_\xi u + \gamma_S\, r(T)$. We put $\xi = 0$ where half of the fuel has burnt, which
# means $u(0) = \ln 2$.
#
# A steady front does not change in its frame, so both derivatives in time vanish. Far ahead,
# nothing has burnt, and we can integrate the fuel's equation from there:
#
# $$
# u(\xi) = \frac{\gamma_S}{c} \int_\xi^\infty r(T)\,d\xi .
# $$
#
# So the depth follows from the temperature, and so does the heat $q = \alpha S_0\,e^{-u} r(T)$ that
# the burning releases. With primes for $\partial_\xi$, two equations are left:
#
# $$
# G(T, w) =
# \begin{bmatrix} k\,T'' + (c - w)\,T' + q - \alpha\gamma T \\ u(0) - \ln 2 \end{bmatrix} = 0 .
# $$
#
# Given the speed $c$ and the fuel $S_0$, the unknowns are the profile $T$ and one number, the wind
# $w$ in which the front has that speed. Training solves for them by Newton's method, for many
# speeds and fuels. Call the wind that it finds $W(c, S_0)$. The left picture shows it.

# %% tags=["hide-input"] mystnb={"image": {"alt": "Left: the steady speed against the wind for three fuels. Each curve turns back at its lower end. Right: the inertia, which falls steeply as the speed grows."}}
from wfmor.front.family import FUELS

family = front.family
left, right = plots.panels(2)
for f in (12, 8, 4):
    is_steady = family.speeds >= family.at(family.slowest, BETA)[f]
    winds, inertias = family.at(family.motion, BETA)[f, is_steady, :2].T
    left.plot(winds, family.speeds[is_steady], label=f"fuel {FUELS[f]:.1f}")
    right.plot(family.speeds[is_steady], inertias)
plots.finish(
    left, "wind W (m/s)", "steady speed c (m/s)", xlim=(-0.08, 0.25), ylim=(0, 0.48)
)
plots.finish(right, "speed c (m/s)", "inertia M (s)", xlim=(0, 0.48), ylim=(0, None))

# %% [markdown]
# Follow a curve on the left downwards. A head wind, which is a negative $W$, slows the front, until
# the curve turns. In a stronger head wind, no steady front is left, and the fire goes out. We call
# the strength of the head wind at that turn the *extinction wind*. Thin fuel has a smaller one. The
# fuel 0.6 has none at all, since it burns only with the wind behind it.
#
# ## The equation of motion
#
# A real front is not steady. But it forgets a wrong shape far sooner than a wrong speed. So we take
# it to be, at all times, the steady front of its present $c$ and $S_0$. Then $c$ is its only
# unknown, and we need one equation for it. We get that in two steps.
#
# **What does a small extra term do?** Suppose that something adds a small vector $e$ to the steady
# equations, so that they read $G + e = 0$. At the same speed, the profile must then change by some
# $\delta T$, and the wind by some $\delta w$. To first order,
#
# $$
# \begin{bmatrix} \partial G / \partial T & \partial G / \partial w \end{bmatrix}
# \begin{bmatrix} \delta T \\ \delta w \end{bmatrix} = -e .
# $$
#
# The matrix is the Jacobian that Newton's method has built already. We want only the last unknown,
# so we need only the last row of its inverse, which we call $\psi$. Then $\delta w = -\psi \cdot
# e$. This $\psi$ is the adjoint wave of [chapter 9](09_beyond_the_paper.ipynb).
#
# **Which terms have we left out?** They are the two derivatives in time. Let $\mu$ stand for $c$ or
# for $S_0$, and let it change at the rate $\dot\mu$. The steady profiles change with it, by $T_\mu
# = \partial T / \partial\mu$ and by $u_\mu$. One more solve with the same Jacobian gives both.
#
# - $\partial_t T = \dot\mu\,T_\mu$ is heat that goes into changing the profile. It adds
#   $-\dot\mu\,T_\mu$ to the first equation.
# - $\partial_t u = \dot\mu\,u_\mu$ enters the fuel's equation, $c\,u' = \partial_t u - \gamma_S r$.
#   Integrated from far ahead, it changes the depth by $\dot\mu\,d$, where $d =
#   -\frac{1}{c}\int_\xi^\infty u_\mu$. That changes the released heat by $-\dot\mu\,q\,d$, and the
#   second equation by $\dot\mu\,d(0)$.
#
# Together, the extra term is $\dot\mu\,e_\mu$, with $e_\mu = \bigl(-T_\mu - q\,d,\; d(0)\bigr)$.
# The true wind must be the steady one, plus the $\delta w$ for a change of speed and that for a
# change of fuel:
#
# $$
# w = W(c, S_0) + M\,\dot c + N\,\dot S_0, \qquad
# M = -\psi \cdot e_c, \quad N = -\psi \cdot e_{S_0} .
# $$
#
# Read as an equation for $\dot c$, this is the whole reduced model. It is like Newton's law of
# motion: a wind above the steady one accelerates the front, against the *inertia* $M$. That
# inertia, on the right above, makes a front lag behind a gust. Beyond the extinction wind, $c$ runs
# down, and the front dies. A step in the fuel changes the speed at once, by $-N/M$ times the step.
#
# One refinement remains. The curvature and the fuel vary across a front, so at which $\xi$ should
# we take them? The curvature enters the equations through $T'$, and $\psi$ says how much each place
# counts. So we take it at the weighted mean $\int \xi\,\psi\,T' / \int \psi\,T'$. The fuel enters
# through $q$, which gives it the weight $\psi\,q$. Both places are a metre or so from $\xi = 0$.
#
# ## From points to a fire
#
# A fire is a few chains of points, under three metres apart. Each point moves along its normal,
# with a speed that obeys the equation of motion. Its neighbours give it the normal and the
# curvature. As the points pass over a cell, they write its `arrival`. A point is removed where it
# dies, or where it runs onto burnt ground or a *break*, which is ground without fuel. Three things
# need more than that.
#
# **The start.** A spark is no front yet. So the full model runs first, on coarse cells, until the
# sparks' own heat has left the unburnt fuel. The chains are then traced from its state.
# `fast.full_until` says when that was.
#
# **The ends.** Where the wind has put out a part of the front, a chain ends in unburnt fuel. Such a
# *tip* is no straight front, so our equation does not hold there. A tip loses heat sideways, which
# we treat as an extra head wind. It also creeps outwards, along the front. We take both effects to
# be linear in the wind along the front, and the creeping also in the speed $c$. An end that runs
# along a break only loses heat. That makes six unknown constants, which least squares fits to
# fifteen small fires of the full model. None of those is in this chapter.
#
# **The fields.** The front gives only the arrival. If you read `temperature` or `fuel`, the full
# model computes them on coarse cells, and interpolates.
#
# ## When to trust it
#
# A trained front has two weaknesses. It knows nothing of heat that is not its own, such as heat
# that crosses a road. And it is least accurate where it is about to die. So it answers only for
# fires in which neither matters, by the four rules below. [The
# manual](../book/plane.md#which-fires-it-answers-for) has their values in metres and seconds.
#
# **The fuel must be rich or bare,** on all ground that the fire could reach. Rich means a fraction
# of at least 0.8, on which a front withstands a fair head wind. Thinner fuel may smoulder without
# any front.
#
# **The wind must be light, or else strong and steady.** A light wind stays under 0.8 of the
# extinction wind, so no part of the front dies. A strong one is over 1.2 times the extinction wind,
# and changes by under a fifth of it. The part that faces it then dies for sure, and stays dead. In
# a wind between the two, small errors would decide what survives. And beyond six times the
# extinction wind, the tips barely keep up with the rest.
#
# **Breaks must be wide, and lie in a light wind.** On bare ground, heat falls by the factor $e$
# over the *cooling length* $\sqrt{k / \alpha\gamma}$, which is about five metres. A break must be
# two such lengths wide, so that no fire crosses it. A passage between breaks must be five, so that
# a front gets through it alive.
#
# **The sparks must have become firm fronts,** which run at 0.6 of a straight front's speed or more.
# In a strong wind, several fires must also be level with each other. Otherwise one would run onto
# the cold edge of another's burnt ground.
#
# Any other fire is [handed over](../book/terms.md#hand-over) to the full model on coarse cells. So
# is one that reaches the edge, or that the front was not trained for. Those cells err about as
# little as the front, except where the true fire is a close call, as at a road that it barely
# crosses. The result says why a fire was handed over. Here are a narrow road, and a strong wind
# that changes:

# %%
fuel_with_road = np.ones(fuel.shape)
fuel_with_road[abs(x[:, 0] - 130) < 4] = 0
narrow = wfmor.ignition(fuel=fuel_with_road, center=(90, 160), duration=250)
print(front.solve(narrow, beta=BETA).handed_over)


def strong_gusts(t):
    return 0.1 * np.cos(t / 100), 0.0


print(front.solve(case, beta=BETA, wind=strong_gusts).handed_over)

# %% [markdown]
# ## Error against time
#
# A reduced model is only as good as its gain over the simplest way to save time, which is a coarser
# grid. To be fair to that baseline, we average the fuel over its cells, give it the loosest
# tolerance, run it a little past the end, and interpolate its arrival back to the fine grid. Below
# are the front and a ladder of such grids, for the two standard fires of the
# [manual](../book/plane.md). Each point is a whole solve on one core, with its error against cells
# of 0.5 m. The standard fires have $\beta$ = 551 K, whatever `BETA` is.

# %% tags=["hide-input", "quiet"] mystnb={"image": {"alt": "The area error against the time of a solve, in calm air and in a wind. The trained front's star lies to the left of the line of coarse grids, and much farther in the calm."}}
from matplotlib.ticker import LogLocator, NullFormatter

from wfmor import plots
from wfmor.studies.front_benchmark import ladders
from wfmor.studies.records import Markdown, column, remembered, where

rows = remembered(RESULTS, ladders)
speedups = {}
axes = plots.panels(2, sharey=True)
for ax, name in zip(axes, ("calm", "windy"), strict=True):
    ours, *grids = where(rows, case=name)
    milliseconds = 1000 * column(grids, "seconds")
    percent = 100 * column(grids, "error")
    ax.loglog(
        milliseconds,
        percent,
        "o-",
        color=plots.COLOURS["coarser grid"],
        label="coarse grid",
    )
    for k in (0, 4, len(grids) - 1):
        label = f"{grids[k]['spacing']:g} m"
        ax.annotate(
            label, (milliseconds[k], percent[k]), (5, 3), textcoords="offset points"
        )
    colour = plots.COLOURS["one front"]
    ax.loglog(
        1000 * ours["seconds"],
        100 * ours["error"],
        "*",
        ms=14,
        color=colour,
        label="front",
    )
    plots.finish(ax, "time of a solve (ms)", "area error (%)", name)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())
    equal = [grid["seconds"] for grid in grids if grid["error"] <= ours["error"]]
    speedups[name] = min(equal) / ours["seconds"]
Markdown(
    f"The front's speedup at equal error is {speedups['calm']:.1f} in the calm, and "
    f"{speedups['windy']:.1f} in the wind."
)

# %% [markdown]
# Why is the coarse grid so hard to beat? Its differences are of sixth order, so it is accurate with
# few cells. And it computes only the narrow band that burns, so it too works only along the front.
#
# In a wind, the flame is wider, and the grid can be coarser still. Our front, on the other hand,
# loses accuracy at its tips. So the trained front pays for large fires in a light wind on rich
# fuel, and most of all for many of them. Elsewhere, little is lost by handing over.
#
# ## The chance of burning
#
# Suppose that the wind's strength is known to a fifth, and its direction to 40°. And suppose that
# $\beta$ may lie anywhere in the trained range. As in the last chapter, an ensemble solves the fire
# for many plausible values, and counts how many of them reach each cell. Each member is checked
# against the rules on its own, and the summary says how many were handed over.

# %% mystnb={"image": {"alt": "A map of the burn probability. It is one round the two sparks and falls to zero in a band at the edge. The road stays unburnt."}}
random = np.random.default_rng(0)
betas = random.uniform(540, 580, MEMBERS)
speeds = random.normal(0.02, 0.004, MEMBERS)
angles = np.radians(random.normal(20, 40, MEMBERS))
winds = speeds[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])

ensemble = front.ensemble(case, beta=betas, wind=winds, times=[500])
plots.probability_map(plots.panels(height=4), ensemble)
ensemble

# %% [markdown]
# ```{warning}
# The spread comes from the inputs alone, not from a wrong model. This is a research model. Do not
# use it for operational decisions.
# ```
#
# ## Exercises
#
# **1.** How small can a calm ring be, and still grow?
#
# <details><summary>Solution</summary>
#
# It feels the wind $-k/R$, which must be weaker than the extinction wind. From the figure, that
# makes $R$ about four metres. A smaller spark lives only while its own heat lasts.
#
# </details>
#
# **2.** The same front solves a strip. How far off are the ends of the burnt stretch in gusts?

# %% tags=["hide-cell"] mystnb={"code_prompt_hide": "Solution", "code_prompt_show": "Solution"}
# The burnt cells are those with an arrival. Compare the first and the last of them.
strip = wfmor.ignition(times=[1800])


def gusts(t):
    return 0.03 * np.sin(t / 17)


runs = {
    "trained front": front.solve(strip, beta=BETA, wind=gusts),
    "full model": strip.solve(beta=BETA, wind=gusts),
}
for name, run in runs.items():
    burnt = strip.x[np.isfinite(run.arrival)]
    print(f"{name}: from {burnt[0]:.2f} to {burnt[-1]:.2f} m")
