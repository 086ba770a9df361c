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
# Does any of this need a fire? No. Write down the terms, and you get the full solver, POD-DEIM and
# compiled sPOD-sDEIM. This is Burgers' equation with a fixed inflow,
#
# $$
# \partial_t u = \nu\,\partial_x^2 u - \tfrac12\,\partial_x (u^2), \qquad u(0, t) = 1,
# $$
#
# which {cite:t}`black2020` reduced with transformed modes before there was a shifted DEIM.

# %% tags=["settings"]
VISCOSITY = 0.0035  # ν, a value that the model has not seen
WAVE_SPEED = 0.93  # c in the wave equation, also unseen
THRESHOLD = 0.21  # a in the second exercise
RESULTS = "../_build/results"  # kept until the library changes

# %%
import numpy as np

import wfmor
from wfmor import Term, plots
from wfmor.studies import benchmark
from wfmor.studies.records import Markdown, remembered, table

terms = [Term("u", 2, "nu"), Term("u", 1, -0.5, source=lambda u: u * u)]
burgers = wfmor.System("burgers", ["u"], {"nu": 0.004}, terms, boundary={"u": (1.0, "insulated")})
x = np.arange(1000) / 1000
ramp = 0.5 - 0.5 * np.tanh((x - 0.2) / 0.03)  # it will steepen into a shock
case = wfmor.Case(burgers, 1.0, {"u": ramp}, np.linspace(0, 1.2, 121), fronts=["falling"])

rom = wfmor.train(case, nu=[0.003, 0.004, 0.006])
linear = wfmor.train(case, nu=[0.003, 0.004, 0.006], recipe="pod-deim", modes=20)
models = {"full model": case, "default recipe": rom, "POD-DEIM": linear}
runs = {name: model.solve(nu=VISCOSITY) for name, model in models.items()}
plots.profiles(plots.panels(), runs, [0.3, 1.2])
rom

# %% [markdown]
# The shock that the ramp becomes is known exactly.

# %%
exact = 0.5 - 0.5 * np.tanh((x - 0.2 - 1.2 / 2) / (4 * VISCOSITY))
off = {name: np.abs(run.u[:, -1] - exact).max() for name, run in runs.items()}

# %% tags=["remove-input"]
Markdown(
    "At the end, the largest gaps to it are: "
    + ", ".join(f"{k} {v:.1e}" for k, v in off.items())
    + "."
)

# %% [markdown]
# ## What a system may be
#
# - **A term.** `Term(target, derivative, coefficient, source)`.
# - **Its source.** A field, under a derivative of order 0, 1 or 2. Or a function of numbers, under
#   one of order 0 (a reaction) or 1 (a flux). Its arguments are named after fields and parameters,
#   and numba compiles it. `reaction=` and `yields=` are short for terms that share one function.
# - **Its coefficient.** A number, a parameter's name, or a function of the dictionary of
#   parameters.
# - **[The ends](../book/library.md#the-ends-of-the-strip).** Periodic, insulated, or held at a
#   value.
#
# [The limits](../book/formats.md#limits) list what cannot be stated. Code is never saved, so open a
# saved model with `wfmor.load(path, system=burgers)`.
#
# ## The standard problems
#
# `wfmor.studies.equations` states each of these in one short function. The default recipe reduces
# them with no settings. The error is the worst of any field, at eight values between those of the
# training, and both models deliver 21 snapshots of every field.

# %% tags=["hide-input"]
study, columns = benchmark.STUDIES["equations"]
table(remembered(RESULTS, study), columns)

# %% [markdown]
# Nagumo's fronts enclose a plateau, so each piece fades into that state, and not into zero. The
# pulses are the hard case. POD must carry them until their tails have parted, and each needs many
# modes, because its back edge moves within the frame. They gain most in a long run.
#
# ## Waves that cross
#
# In the wave equation $\partial_t \rho = -c\,\partial_x v$, $\partial_t v = -c\,\partial_x \rho$,
# two pulses start in the same place and pass through each other. They cannot be tracked, so give
# the case their `paths`. Training then uses [the iteration](12_your_snapshots.ipynb) to find the
# modes. The paths serve only for that: the reduced model solves for its own.

# %%
wave = wfmor.System(
    name="wave",
    fields=["density", "velocity"],
    parameters={"c": 1.0},
    terms=[
        wfmor.Term("density", 1, lambda p: -p["c"], source="velocity"),
        wfmor.Term("velocity", 1, lambda p: -p["c"], source="density"),
    ],
)
x = np.arange(400) / 400
initial = {"density": np.exp(-0.5 * ((x - 0.5) / 0.03) ** 2), "velocity": 0 * x}
pulse = wfmor.Case(
    wave, 1.0, initial, np.linspace(0, 1, 201), paths=lambda t, p: [-p["c"] * t, p["c"] * t]
)
two_frames = wfmor.train(pulse, c=[0.8, 1.0, 1.2])
fast = two_frames.solve(c=WAVE_SPEED)
axes = plots.overview(fast)
two_frames

# %% tags=["remove-input"]
from wfmor.studies import synthetic

truth = sum(synthetic.pulse(x, 0.5 + s * WAVE_SPEED * fast.t, 0.03) for s in (-1, 1)) / 2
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
# Each mode spans both fields. The pulse that runs right has $v = \rho$, and the other $v = -\rho$,
# so the two modes are orthogonal wherever they stand.
#
# </details>
#
# **2.** A front of Nagumo's equation, $\partial_t u = \partial_x^2 u + u\,(1 - u)\,(u - a)$, runs
# at $\sqrt2\,(\tfrac12 - a)$. State it with `reaction` and `yields`, and check the reduced model.


# %% tags=["hide-cell"] mystnb={"code_prompt_hide": "Solution", "code_prompt_show": "Solution"}
def cubic(u, a):
    return u * (1 - u) * (u - a)


nagumo = wfmor.System("nagumo", ["u"], {"a": 0.25}, [Term("u", 2, 1)], cubic, {"u": 1}, "insulated")
step = 0.5 - 0.5 * np.tanh(np.arange(1000) / 5 - 30)
front = wfmor.train(
    wfmor.Case(nagumo, 200, [step], [0, 100, 200], ["falling"]), a=[0.15, 0.25, 0.35]
)
speed = np.diff(front.solve(a=THRESHOLD).fronts[0, 1:]).item() / 100
print(f"reduced {speed:.6f}, exact {np.sqrt(2) * (0.5 - THRESHOLD):.6f}")
