# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Your equation
#
# Does any of this need a fire? No. Write down the terms of an equation, and you get the full
# solver, POD-DEIM and compiled sPOD-sDEIM. We begin with a benchmark that many papers on model
# reduction use, the Burgers equation of {cite:t}`rewienski2003`:
#
# $$
# \partial_t u + \tfrac12\,\partial_x (u^2) = \nu\,\partial_x^2 u + 0.02\,e^{\mu x},
# \qquad u(0, t) = u_\text{in} .
# $$
#
# Its two parameters are the inflow $u_\text{in}$ and the growth $\mu$ of the source. The fast
# inflow drives a shock through the slower state $u = 1$. The original has no viscosity. Our
# differences are central, so we add $\nu = 0.25$, and start from a smooth step at $x = 5$.

# %% tags=["parameters"]
INFLOW = 4.6  # from 4.25 to 5.5, at which we test the model of Burgers' equation
MU = 0.026  # from 0.015 to 0.03, for the same test
WAVE_SPEED = 0.93  # from 0.8 to 1.2, c in the test of the wave equation
THRESHOLD = 0.21  # from 0.15 to 0.35, a in the second exercise
RESULTS = "wfmor-results"  # a folder that keeps long runs until the library changes

# %% tags=["check", "remove-cell"]
from wfmor.studies.notebook_settings import check_settings

check_settings(
    globals(),
    INFLOW=(4.25, 5.5),
    MU=(0.015, 0.03),
    WAVE_SPEED=(0.8, 1.2),
    THRESHOLD=(0.15, 0.35),
    RESULTS=str,
)

# %% [markdown]
# We state the equation as a sum of *terms*, one for each summand of $\partial_t u$. A term names
# the field that it changes, the order of its derivative in $x$, its coefficient, and what is
# differentiated. So the second one below reads $-\tfrac12\,\partial_x (u^2)$. A *system* gathers
# the terms, and adds the parameters' defaults and the walls. Here the left wall holds $u$ at the
# parameter `inflow`, and the right one lets the flow out.

# %%
import numpy as np

import wfmor
from wfmor import Term, plots

terms = [
    Term("u", 2, 0.25),
    Term("u", 1, -0.5, source=lambda u: u * u),
    Term("u", 0, 0.02, source=lambda x, mu: np.exp(mu * x)),
]
defaults = {"inflow": 5.0, "mu": 0.02}
walls = {"u": ("inflow", "insulated")}
burgers = wfmor.System("burgers", ["u"], defaults, terms, boundary=walls)

# %% [markdown]
# A [case](../book/terms.md#case) adds the strip's length, the initial state and the output times.
# It also lists the fronts to follow. There is one, across which $u$ falls. We train on three values
# of each parameter, and keep the nine runs for a comparison.


# %%
def step(x, inflow):
    return 1 + (inflow - 1) * (1 - np.tanh(2 * (x - 5))) / 2


times = np.linspace(0, 20, 21)
case = wfmor.Case(burgers, 100, {"u": step}, times, fronts=["falling"], cells=1000)
data = wfmor.TrainingData(case, inflow=[4.25, 4.875, 5.5], mu=[0.015, 0.0225, 0.03])
rom = wfmor.train(data)
rom

# %% [markdown]
# How good is that for its size? We give plain POD as many modes, from the same training runs, and
# one more for the [mean wave](09_beyond_the_paper.ipynb). And we spare it the time stepping: each
# true snapshot is simply projected onto its modes. No POD model of this size can do better than
# that.

# %%
from wfmor.offline.pod import leading_modes

full = case.solve(inflow=INFLOW, mu=MU)
fast = rom.solve(inflow=INFLOW, mu=MU)

n_modes = len(rom.late[0].frames[0].modes)
snapshots = np.hstack([run.u[:, ::5] for run in data.runs])
basis = leading_modes(snapshots.T, n_modes).modes.T
projected = basis @ (basis.T @ full.u)

# %% tags=["hide-input"] mystnb={"image": {"alt": "The shock at three times, in two panels. The reduced model lies on the full model, while the POD projection oscillates round each shock."}}
from wfmor.studies.records import Markdown, remembered, table

shown = [4, 11, 18]
top = 1.35 * full.u[:, shown].max()  # leaves room for the legend
left, right = plots.panels(2, sharey=True)
for ax, name, u in ((left, "default recipe", fast.u), (right, "POD", projected)):
    truth = ax.plot(
        case.x, full.u[:, shown], color=plots.COLOURS["full model"], linewidth=3
    )
    colour = plots.COLOURS["POD-DEIM" if name == "POD" else name]
    lines = ax.plot(case.x, u[:, shown], color=colour, linewidth=1.2)
    truth[0].set_label("full model")
    lines[0].set_label(name)
    plots.finish(ax, "x", "u", f"{n_modes} modes, at t = 4, 11 and 18", ylim=(0, top))

shifted_error = np.linalg.norm(fast.u - full.u) / np.linalg.norm(full.u)
pod_error = np.linalg.norm(projected - full.u) / np.linalg.norm(full.u)
Markdown(
    f"The reduced model errs by {shifted_error:.1e}, and the best that POD can do is "
    f"{pod_error:.1e}. Modes that rest must build a shock at every place, so they "
    "oscillate round it."
)

# %% [markdown]
# ## What a system may be
#
# - **A term** is `Term(target, derivative, coefficient, source)`. It adds the coefficient times a
#   derivative of the source to the rate of the field `target`.
# - **Its source** may be a field, under a derivative of order 0, 1 or 2. Or it may be a function of
#   numbers, under one of order 0 (a reaction) or 1 (a flux). The function's arguments are named
#   after fields and parameters, or are `x` and `t`, and numba compiles it.
# - **Its coefficient** is a number, a parameter's name, or a function of the dictionary of
#   parameters.
# - **A reaction that changes several fields** can be given once, as `reaction=`. The dictionary
#   `yields=` then holds its coefficient in each field's equation, as $c$ does for the fire.
# - **[The ends](../book/library.md#the-ends-of-the-strip)** are periodic, insulated, or held at a
#   number or at a parameter.
# - **The initial state** is an array, or a function of `x` and of parameters.
# - **Any parameter** may be [a function of
#   time](../book/library.md#parameters-that-change-in-time), in a solve and in training.
#
# [The limits](../book/formats.md#limits) list what cannot be stated. Code is never saved, so open
# this model with `wfmor.load(path, system=burgers, initial={"u": step})`.
#
# ## A frame that sees the walls
#
# The default recipe of [chapter 9](09_beyond_the_paper.ipynb) treats each of the fire's fronts as
# if it were alone on an endless strip. That works because the state is level on both sides of it.
# Here it is not. The state slopes all the way from the shock to the wall, and the source differs
# from place to place. So it matters where on the strip the shock stands.
#
# Training sees this in its runs, and gives the whole state to one frame, which follows the shock.
# The figure shows the same three snapshots from that frame. The shock now stands still, and it is
# the strip that moves. Its place at each time is the bar below.

# %% tags=["hide-input"] mystnb={"image": {"alt": "The same three snapshots against the distance from the shock, so that their shocks coincide. Bars below show the strip sliding to the left."}}
ax = plots.panels(height=3)
for k, snapshot in enumerate(shown):
    in_frame = case.x - full.fronts[0, snapshot]
    (line,) = ax.plot(in_frame, full.u[:, snapshot], label=f"t = {full.t[snapshot]:g}")
    bar_height = 0.6 - 0.25 * k
    ax.hlines(bar_height, in_frame[0], in_frame[-1], color=line.get_color(), lw=4)
plots.finish(ax, "distance ahead of the shock", "u", ylim=(-0.1, top))

# %% [markdown]
# The frame's modes are therefore longer than the strip, so that they cover it wherever the shock
# stands. The strip is a *window* that slides along them. The tables have an entry for each of about
# two hundred positions of that window. An entry projects the equations over the window alone, with
# its true walls. It also has its own interpolation points, whose $x$ on the strip is known, so the
# source can be evaluated there.
#
# A periodic strip, or *ring*, is easier. It has no walls, and looks the same from every place. The
# frame's grid is the ring itself, and one entry serves for any number of laps.
#
# ## The standard problems
#
# The table below tries the default recipe, as it comes, on seven problems. Each has its own
# fixed test values, so the table does not follow this chapter's settings.
# `wfmor.studies.equations` states each in one short function, from which you can start your own.
#
# 1. **Rewieński's Burgers** equation is the one above.
# 2. **A changing inflow** drives a viscous shock without a source. The inflow is an *input*, a
#    parameter that changes in time, and it varies by a tenth.
# 3. **A pulse on a ring** obeys $\partial_t u = 0.001\,\partial_x^2 u - c\,\partial_x u$. Its speed
#    $c$ and its initial width vary.
# 4. **The ignition in gusts** is the paper's fire, with a wind of up to 0.025 m/s as an input.
# 5. **Nagumo's** equation is $\partial_t u = \partial_x^2 u + u\,(1 - u)\,(u - a)$. A plateau at $u
#    = 1$ spreads both ways, and the threshold $a$ varies.
# 6. **FitzHugh-Nagumo** subtracts a slow second field $v$ from that, with $\partial_t v = 0.01\,u -
#    0.02\,v$. It pulls the plateau down again, so each front becomes a pulse with a front and a
#    back edge.
# 7. **The flame** has three fields. Its fuel burns to an intermediate, and that burns on. The first
#    reaction's rate varies.
#
# The error is the worst of any field, at eight sets of parameters that the training has not seen.
# For an input, those are sums of two random sine waves. The speedup is over the full model on the
# same grid, with 21 snapshots of every field from both.

# %% tags=["hide-input"]
from wfmor.studies import benchmark

study, columns = benchmark.STUDIES["equations"]
table(remembered(RESULTS, study), columns)

# %% [markdown]
# A front that settles in its frame lets the reduced model take long steps, which gives the largest
# speedups. An input keeps changing the front's shape, so the steps stay short.
#
# Nagumo's fronts enclose a plateau. Where chapter 9 splits the fire into pieces that fade to zero,
# these pieces fade to $u = 1$.
#
# The pulses of FitzHugh and Nagumo are hard, for two reasons. They can be split only once their
# long tails have parted, so POD must carry them far before the switch. And a pulse changes its
# length, so its back edge moves within the frame, which takes many modes.
#
# ## Waves that cross
#
# In the wave equation $\partial_t \rho = -c\,\partial_x v$, $\partial_t v = -c\,\partial_x \rho$,
# $\rho$ is a density, $v$ a velocity, and $c$ the speed of sound. A pulse at rest parts into two,
# which go round the ring and pass through each other. While they overlap, neither has a steepest
# point of its own, so they cannot be tracked.
#
# In such a case, give the `paths` yourself, as a function of the times and the parameters. Training
# then finds the modes by [the iteration of chapter 12](12_your_snapshots.ipynb). The paths serve
# only for that fit, which the summary calls the separation `'fit'`. The reduced model solves for
# its own paths, as always.
#
# Unlike the fire's, each of these modes spans both fields. A pulse's density and velocity belong
# together, so one mode holds the whole pulse.

# %% mystnb={"image": {"alt": "Density and velocity over place and time. One pulse parts into two, which go round the ring in opposite directions and cross. Their velocities have opposite signs."}}
wave = wfmor.System(
    name="wave",
    fields=["density", "velocity"],
    parameters={"c": 1.0},
    terms=[
        Term("density", 1, lambda parameters: -parameters["c"], source="velocity"),
        Term("velocity", 1, lambda parameters: -parameters["c"], source="density"),
    ],
)


def pulse_paths(t, parameters):
    distance = parameters["c"] * t
    return [-distance, distance]


x = np.arange(400) / 400
initial = {"density": np.exp(-0.5 * ((x - 0.5) / 0.03) ** 2), "velocity": 0 * x}
pulse = wfmor.Case(wave, 1.0, initial, np.linspace(0, 1, 201), paths=pulse_paths)

two_frames = wfmor.train(pulse, c=[0.8, 1.0, 1.2])
fast = two_frames.solve(c=WAVE_SPEED)
axes = plots.overview(fast)
two_frames

# %% tags=["remove-input"]
from wfmor.studies import synthetic

leftward = synthetic.pulse(x, 0.5 - WAVE_SPEED * fast.t, 0.03)
rightward = synthetic.pulse(x, 0.5 + WAVE_SPEED * fast.t, 0.03)
truth = (leftward + rightward) / 2
Markdown(
    f"At c = {WAVE_SPEED:g}, the density differs from d'Alembert's exact solution by "
    f"{np.linalg.norm(fast.density - truth) / np.linalg.norm(truth):.1e}."
)

# %% [markdown]
# ## Exercises
#
# **1.** When the two pulses coincide, their densities are equal. Why is the mass matrix not
# singular then?
#
# <details><summary>Solution</summary>
#
# The pulse that runs right has $v = \rho$, and the other $v = -\rho$,
# so the two modes are orthogonal wherever they stand.
#
# </details>
#
# **2.** A front of Nagumo's equation, $\partial_t u = \partial_x^2 u + u\,(1 - u)\,(u - a)$, runs
# at $\sqrt2\,(\tfrac12 - a)$. State it with `reaction` and `yields`, and check the reduced model.


# %% tags=["hide-cell"] mystnb={"code_prompt_hide": "Solution", "code_prompt_show": "Solution"}
# The field receives the reaction once. The speed comes from the front at two late times.
def cubic(u, a):
    return u * (1 - u) * (u - a)


nagumo = wfmor.System(
    name="nagumo",
    fields=["u"],
    parameters={"a": 0.25},
    terms=[Term("u", 2, 1.0)],
    reaction=cubic,
    yields={"u": 1.0},
    boundary="insulated",
)
initial = {"u": lambda x: 0.5 - 0.5 * np.tanh(x - 30)}
front = wfmor.Case(nagumo, 200, initial, [0, 100, 200], ["falling"], cells=1000)
model = wfmor.train(front, a=[0.15, 0.25, 0.35])

_, earlier, later = model.solve(a=THRESHOLD).fronts[0]
speed = (later - earlier) / 100
print(f"reduced {speed:.6f}, exact {np.sqrt(2) * (0.5 - THRESHOLD):.6f}")
