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
# Can a model that has never seen a fire predict it? One that has learnt the *front* can. The one
# below was not trained on these sparks, this fuel, this road or this wind. This chapter derives it,
# says for which fires it can be trusted, and measures it against a baseline that is hard to beat:
# the full model on a coarser grid.

# %% tags=["settings"]
BETA = 551.0  # K, a value that the front has not seen
MEMBERS = 100
RESULTS = "wfmor-results"  # a folder that keeps long runs until the library changes

# %%
import numpy as np

import wfmor
from wfmor import plots

front = wfmor.train_front()

x = np.arange(680)[:, None] / 2
y = np.arange(640) / 2
fuel = 0.93 + 0.07 * np.sin(x / 19) * np.cos(y / 23)
fuel[(abs(x - 200) < 10) & (y < 150)] = 0
case = wfmor.ignition(fuel=fuel, center=[(140, 125), (150, 185)], width=6, duration=600)


def wind(t):
    return 0.025 * np.cos(t / 400), 0.025 * np.sin(t / 400)


fast = front.solve(case, beta=BETA, wind=wind)
full = case.solve(beta=BETA, wind=wind)
front

# %% tags=["hide-input"]
from wfmor.studies.records import Markdown

assert fast.handed_over is None
left, right = plots.panels(2, height=3.6)
plots.arrival_map(left, fast, "one front", bar=True)
late = fast.arrival - full.arrival
label = "front − full model, arrival (s)"
plots.plane_map(right, full, late, label, cmap="RdBu_r", vmin=-5, vmax=5)
right.set(title="its error")
Markdown(
    f"The burnt area errs by {wfmor.relative_error(fast, full).area:.2%}. The error in "
    "time is largest where fronts meet, and behind the end of the road. The full model "
    f"ran only for the first {fast.full_until:.0f} s, on coarse cells, while the "
    "sparks took hold."
)

# %% [markdown]
# ## Curvature acts as wind
#
# The symbols are those of [the fire's equations](01_wildfire.ipynb): the temperature $T$, the fuel
# $S$, the wind $v$, the diffusivity $k$, and the rate of burning $r(T)$. The coefficients $\alpha$,
# $\gamma$ and $\gamma_S$ say how much heat is released, how fast it is lost, and how fast fuel
# burns.
#
# The idea is the paper's, with the shift taken along the normal $n$ of a moving curve. Let $\xi$ be
# the distance ahead of the curve, $c$ its speed along $n$, and $\kappa$ its curvature, positive
# where it bulges. A front is thin, so the fields change far faster across it than along it. Then
#
# $$
# \Delta T \approx \partial_\xi^2 T + \kappa\,\partial_\xi T, \qquad
# v \cdot \nabla T \approx (v \cdot n)\,\partial_\xi T .
# $$
#
# Both new terms are multiples of $\partial_\xi T$. In the front's frame, the heat therefore obeys
#
# $$
# \partial_t T = k\,\partial_\xi^2 T + (c - w)\,\partial_\xi T + \alpha\,\bigl(S\,r(T) - \gamma
# T\bigr),
# \qquad w = v \cdot n - k\kappa .
# $$
#
# That is the strip, in the wind $w$. A bulge feels a head wind, because it spreads its heat over
# more fuel. So what a strip teaches holds for every piece of every fire.
#
# ## The steady fronts
#
# Write the fuel as $S = f e^{-u}$. Here $f$ is the fuel before the fire, and the *depth* $u$ says
# how far it has burnt. In the front's frame, the fuel's equation becomes
# $\partial_t u = c\,\partial_\xi u + \gamma_S\, r(T)$. We put $\xi = 0$ where half of the fuel has
# burnt. A steady front does not change in its frame, so with primes for $\partial_\xi$,
#
# $$
# k\,T'' + (c - w)\,T' + q - \alpha\gamma T = 0, \qquad
# u = \frac{\gamma_S}{c} \int_\xi^\infty r(T), \qquad u(0) = \ln 2,
# $$
#
# where $q = \alpha f e^{-u} r(T)$ is the heat that the burning releases. Given $c$ and $f$, the
# unknowns are the profile $T$ and one number, the wind $w$. Training solves for them by Newton's
# method, on a lattice of speeds and fuels. Call the wind that it finds $W(c, f)$.

# %% tags=["hide-input"]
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
# On the left, each curve turns. In a stronger head wind than at that turn, no steady front is left.
# We call that the *extinction wind*.
#
# ## The equation of motion
#
# A real front is not steady. But it forgets a wrong shape far sooner than a wrong speed, so we take
# it to be the steady front of its present $c$ and $f$ at all times. Then $c$ is its only unknown.
# That guess leaves a residual in the equations, and we need to know what a residual does.
#
# Newton's method has the answer at hand. Its last equation is $u(0) = \ln 2$, and its last unknown
# is $w$. Let $\psi$ be the last row of its inverse Jacobian. A small residual $e$ is then made up
# for by the wind $-\psi \cdot e$. This is the test with the adjoint wave, as
# [on the strip](09_beyond_the_paper.ipynb).
#
# Now let one of the two parameters, $\mu = c$ or $\mu = f$, change at the rate $\dot\mu$. The
# steady profiles change with it, by $T_\mu = \partial T / \partial\mu$ and by $u_\mu$. One more
# solve with the same Jacobian gives both. Two terms are then no longer zero:
#
# - $\partial_t T = \dot\mu\,T_\mu$ takes heat out of the first equation.
# - $\partial_t u = \dot\mu\,u_\mu$ enters the fuel's equation, $c\,u' = \partial_t u - \gamma_S r$.
#   Integrated from far ahead, it changes the depth by $\dot\mu\,d$, where
#   $d = -\frac{1}{c}\int_\xi^\infty u_\mu$. That changes the release by $-\dot\mu\,q\,d$, and the
#   last equation by $\dot\mu\,d(0)$.
#
# So the residual is $\dot\mu\,e_\mu$, with $e_\mu = \bigl(-T_\mu - q\,d,\; d(0)\bigr)$. The true
# wind must be the steady one, plus what makes up for both residuals:
#
# $$
# w = W(c, f) + M\,\dot c + N\,\dot f, \qquad M = -\psi \cdot e_c, \quad N = -\psi \cdot e_f .
# $$
#
# Read as an equation for $\dot c$, this is the whole reduced model. The *inertia* $M$, on the right
# above, makes a front lag behind a gust. Beyond the extinction wind, $c$ runs down, and the front
# dies. A step in the fuel changes the speed at once, by $-N/M$ times the step.
#
# One refinement remains. The curvature and the fuel vary across a front, so where should they be
# taken? The curvature enters through $T'$, and the fuel through $q$. Each therefore counts at the
# mean of $\xi$ with the weight $\psi\,T'$ or $\psi\,q$, which is a metre or so from $\xi = 0$.
#
# ## From points to a fire
#
# A fire is a few chains of points, under three metres apart, that each solve this equation. They
# write `arrival` as they pass, and are removed where they die or run into a scar or a break.
#
# **The start.** A spark is no front. So the full model runs first, on coarse cells, until the
# sparks' own heat has left the unburnt fuel. The chains are then traced from its state.
#
# **The ends.** A chain that ends in unburnt fuel has a free tip, which is no straight front. It
# loses heat sideways and creeps along the front, by a law that is linear in its speed and in the
# wind. An end that runs along a break only loses heat. Least squares fits the six numbers of both
# laws to fifteen small fires of the full model, none of which is in this chapter.
#
# **The fields.** The front gives only the arrival. If you read `temperature` or `fuel`, the full
# model computes them on coarse cells, and interpolates.
#
# ## When to trust it
#
# A front knows nothing of heat that is not its own, and it is least accurate where it is about to
# die. So it answers only for fires in which neither matters. The rule has two scales, which both
# follow from the coefficients. One is the extinction wind. The other is the *cooling length*, over
# which heat on bare ground falls by the factor $e$. It is $\sqrt{k / \alpha\gamma}$ in a calm, or
# about five metres.
#
# 1. **The fuel is rich or bare,** as far as the fire's head could run in any direction. Rich means
#    at least 0.8, with an extinction wind of about half of the full fuel's or more. Thin fuel
#    smoulders without a front.
# 2. **The wind is light, or else strong and steady.** A light wind stays under 0.8 of the
#    extinction wind, so that no front dies. A strong one is over 1.2 times it, and changes by under
#    a fifth of it, so that what dies stays dead. It is under six times the poorest fuel's.
# 3. **Breaks are wide, and lie in a light wind.** They are at least two cooling lengths wide, and
#    the passages between them five.
# 4. **The sparks have become firm fronts,** which run at 0.6 of a straight front's speed or more.
#    A strong wind puts out the back and the flanks of each fire. The heads must then be level with
#    each other, or one would run onto the cold edge of another's scar.
#
# Any other fire is *handed over* to the full model on coarse cells. So is one that reaches the
# edge, or that the front was not trained for. The result says why. Those cells err about as little
# as the front, except where the true fire is a close call, as at a road that it barely crosses.

# %%
narrow = wfmor.ignition(
    fuel=np.where(abs(x - 130) < 4, 0.0, 1 + 0 * y), center=(90, 160), duration=250
)
print(front.solve(narrow).handed_over)
print(front.solve(case, wind=lambda t: (0.1 * np.cos(t / 100), 0)).handed_over)

# %% [markdown]
# ## Error against time
#
# A reduced model is only as good as its gain over the simplest way to save time, which is a coarser
# grid. To be fair to that baseline, we average the fuel over its cells, give it the loosest
# tolerance, run it a little past the end, and interpolate its arrival back to the fine grid. Below
# are the front and a ladder of such grids, for the two standard fires of the
# [manual](../book/plane.md). Each point is a whole solve on one core, with its error against cells
# of 0.5 m.

# %% tags=["hide-input", "quiet"]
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
# That a tuned coarse grid is so hard to beat is a result. Its differences are of sixth order, and
# it computes only the band that burns. In a wind it gains once more, since the front is wider
# there, while our front loses accuracy at its tips. The trained front pays for large, closed fires
# on rich fuel, and for many of them. Elsewhere, handing over costs little.
#
# ## The chance of burning
#
# Suppose that the wind's strength is known to a fifth, and its direction to 40°. An ensemble counts
# how many members reach each cell.

# %%
random = np.random.default_rng(0)
speeds = random.normal(0.02, 0.004, MEMBERS)
angles = np.radians(random.normal(20, 40, MEMBERS))
winds = speeds[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
ensemble = front.ensemble(
    case, beta=random.uniform(540, 580, MEMBERS), wind=winds, times=[500]
)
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
# The first line is the front's answer, and the second the full model's.
strip = wfmor.ignition(times=[1800])


def gusts(t):
    return 0.03 * np.sin(t / 17)


for run in (front.solve(strip, wind=gusts), strip.solve(wind=gusts)):
    print(strip.x[np.isfinite(run.arrival)][[0, -1]].round(2))
