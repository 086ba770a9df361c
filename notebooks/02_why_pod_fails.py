# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Why POD fails
#
# The fire is two shapes that slide. Why does the usual way of compressing it need hundreds of
# modes? Its singular values barely decay.

# %% tags=["settings"]
BETA = 558.49  # K
MODES = 60  # for each field, in POD-DEIM
PULSE_WIDTH = 0.015  # of the wave equation's pulse, as a share of the domain

# %% tags=["hide-input"]
import warnings

import numpy as np
from scipy.linalg import svdvals

import wfmor
from wfmor import plots
from wfmor.models.shifts import Shift
from wfmor.offline.pod import modes_needed, pod_errors
from wfmor.studies.paper import wave_snapshots
from wfmor.studies.records import Markdown

case = wfmor.separated_waves()
full = case.solve(beta=BETA)
values = {field: svdvals(full.field(field)) for field in ("temperature", "fuel")}
ax = plots.panels()
for field, sigma in values.items():
    ax.semilogy(np.arange(1, 301), sigma[:300] / sigma[0], label=field)
plots.finish(ax, "mode number", "singular value / largest")
needed = modes_needed(
    values["temperature"], 1e-3 * np.linalg.norm(values["temperature"])
)
Markdown(f"To represent the temperature to 0.1 %, POD needs {needed} modes.")

# %% [markdown]
# ## What POD can do
#
# Proper orthogonal decomposition (POD) writes the state as $z(t) \approx V a(t)$, with fixed
# orthonormal columns in $V$. The best $r$ columns are the leading left singular vectors of the
# snapshot matrix, and what they miss is $(\sigma_{r+1}^2 + \sigma_{r+2}^2 + \dots)^{1/2}$.
#
# No fixed basis does better. The trouble is the data: two snapshots of a thin front in different
# places are almost orthogonal, so every stretch of the path needs modes of its own.
#
# ## The wave equation
#
# The same happens in the simplest moving system. A pulse at rest in the wave equation parts into
# two copies, $u(x, t) = \tfrac12 g(x + t) + \tfrac12 g(x - t)$.

# %% tags=["hide-input"]
x, t, paths, waves = wave_snapshots(PULSE_WIDTH)
missed = pod_errors(waves)
shift, pulse = Shift(x[1], "periodic"), np.tile(waves[:, 0] / 2, (len(t), 1))
shifted = np.linalg.norm(
    sum(shift(pulse, path) for path in paths).T - waves
) / np.linalg.norm(waves)
left, right = plots.panels(2)
plots.space_time(
    left, x, t, waves, "u", axes=("x (domain lengths)", "t (crossing times)")
)
right.semilogy(missed[:70], color=plots.COLOURS["POD-DEIM"], label="POD")
right.plot(
    2,
    max(shifted, 1e-16),
    "o",
    color=plots.COLOURS["paper's recipe"],
    label="shifted modes",
)
plots.finish(right, "number of modes", "relative error")
Markdown(
    f"POD needs {np.argmax(missed <= 1e-5)} modes for an error of "
    f"$10^{{-5}}$. Two modes that may move give {shifted:.0e}, which is rounding."
)

# %% [markdown]
# ## POD-DEIM on the fire
#
# To simulate with the modes, project the equations onto them:
#
# $$
# \dot a = V^\top A V\, a + V^\top \bigl(c \otimes f(V a)\bigr).
# $$
#
# The first matrix is small and can be stored. The second term still visits every cell. The
# discrete empirical interpolation method (DEIM) avoids that {cite:p}`chaturantabut2010`. It takes
# a POD basis $U$ of the reaction, evaluates $f$ only at as many points as $U$ has columns, and
# interpolates:
#
# $$
# f \approx U\,(P^\top U)^{-1} P^\top f.
# $$
#
# $P^\top$ picks the points. We choose them by a pivoted QR factorisation {cite:p}`drmac2016`. Each
# field has its own basis, since kelvin and shares of fuel have no common scale.

# %%
with warnings.catch_warnings(record=True) as caught:
    rom = wfmor.train(case, beta=[BETA], recipe="pod-deim", modes=MODES)
    fast = rom.solve()

ax = plots.panels()
plots.profiles(
    ax, {"full model": full, "POD-DEIM": fast}, [100, 700, 1400], xlim=(560, 900)
)

# %% tags=["remove-input"]
Markdown(
    f"The figure shows the right wave after 100, 700 and 1400 s. With {2 * MODES} unknowns, at the "
    f"very β it was trained on, the error is {wfmor.relative_error(fast, full).temperature:.0%}."
    + "".join(f" Training warns of it: “{warning.message}”." for warning in caught[:1])
)

# %% [markdown]
# The modes blur the thin edge in which the fuel catches, so the reduced flame runs at the wrong
# speed, and soon stands where the true one does not.
#
# ## Exercises
#
# **1.** A pulse of width $w$ crosses a distance $L$. How does the number of POD modes grow with
# $L/w$?
#
# <details><summary>Solution</summary>
#
# In proportion. On a periodic domain, the POD modes of all shifts of one pulse are sines and
# cosines, and the singular values are the sizes of its Fourier coefficients. Those stay large up to
# a wave number of about $1/w$, and wave numbers are $2\pi/L$ apart.
#
# </details>
#
# **2.** How much of POD-DEIM's error comes from the basis alone? Project the snapshots onto it.

# %% tags=["hide-cell"] mystnb={"code_prompt_hide": "Solution", "code_prompt_show": "Solution"}
sigma = values["temperature"]
print(f"projection: {np.linalg.norm(sigma[MODES:]) / np.linalg.norm(sigma):.1%}")
print(f"simulation: {wfmor.relative_error(fast, full).temperature:.1%}")
