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
# The fire is just two shapes that slide. Why does the usual way of compressing it need over a
# hundred modes? The picture shows the symptom: the singular values of its snapshots decay slowly.
# This chapter explains why, and shows what that does to a reduced model.

# %% tags=["parameters"]
BETA = 558.49  # K, from 540 to 580
MODES = 60  # for each field in POD-DEIM, from 30 to 80
PULSE_WIDTH = 0.015  # in the wave equation, from 0.01 to 0.03 of the domain

# %% tags=["check", "remove-cell"]
from wfmor.studies.notebook_settings import check_settings

check_settings(globals(), BETA=(540.0, 580.0), MODES=(30, 80), PULSE_WIDTH=(0.01, 0.03))

# %% tags=["hide-input"] mystnb={"image": {"alt": "The singular values of the temperature and of the fuel, which decay slowly over 300 modes."}}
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

sigma = values["temperature"]
needed = modes_needed(sigma, 1e-3 * np.linalg.norm(sigma))
Markdown(f"To represent the temperature to 0.1 %, POD needs {needed} modes.")

# %% [markdown]
# ## What POD can do
#
# A *snapshot* is the state $z$ of the full model at one time. Proper orthogonal decomposition
# ([POD](../book/terms.md#pod)) looks for $r$ fixed vectors, the *modes*, of which every snapshot is
# nearly a combination. With the modes as the orthonormal columns of a matrix $V$, that is
#
# $$
# z(t) \approx V a(t).
# \tag*{(2.1) [3.5]}
# $$
#
# The $r$ numbers in $a(t)$ are the *amplitudes*. (The count $r$ has nothing to do with the rate
# $r(T)$ of chapter 1. We keep the paper's letters for both.)
#
# Put the snapshots side by side as the columns of a matrix, with the singular values $\sigma_1 \ge
# \sigma_2 \ge \dots$. Its first $r$ left singular vectors are the best modes in the sense of least
# squares [3.6]. What they miss has the norm $(\sigma_{r+1}^2 + \sigma_{r+2}^2 + \dots)^{1/2}$.
#
# So no fixed basis does better than POD, and the trouble must lie in the data. Take two snapshots
# of a thin front in different places. Where one has its edge, the other has nothing like it, so the
# two edges are almost orthogonal. Every stretch of the front's way therefore needs modes of its
# own.
#
# ## The wave equation
#
# Fire is not to blame. The same happens in the simplest system that moves. In the wave equation, a
# pulse $g$ that starts at rest parts into two copies, $u(x, t) = \tfrac12 g(x + t) + \tfrac12 g(x -
# t)$. The left picture shows them on a periodic domain.
#
# That formula describes the whole solution with two shapes and their two positions. The right
# picture compares it with POD.

# %% tags=["hide-input"] mystnb={"image": {"alt": "Left: two pulses run apart on a periodic domain. Right: the error of POD falls slowly with its modes, while two shifted modes are exact."}}
x, t, paths, waves = wave_snapshots(PULSE_WIDTH)
missed = pod_errors(waves)

shift = Shift(x[1], "periodic")
half_pulses = np.tile(waves[:, 0] / 2, (len(t), 1))
two_copies = sum(shift(half_pulses, path) for path in paths).T
shifted_error = np.linalg.norm(two_copies - waves) / np.linalg.norm(waves)

left, right = plots.panels(2)
labels = "x (domain lengths)", "t (crossing times)"
plots.space_time(left, x, t, waves, "u", axes=labels)
pulse_modes = np.argmax(missed <= 1e-5)
right.semilogy(missed[: pulse_modes + 21], color=plots.COLOURS["POD-DEIM"], label="POD")
colour = plots.COLOURS["paper's recipe"]
right.plot(2, max(shifted_error, 1e-16), "o", color=colour, label="shifted modes")
plots.finish(right, "number of modes", "relative error")
Markdown(
    f"POD needs {pulse_modes} modes for an error of $10^{{-5}}$. Two "
    f"modes that may move give {shifted_error:.0e}, which is rounding. The next "
    "chapter builds on that."
)

# %% [markdown]
# ## POD-DEIM on the fire
#
# So far we have only compressed snapshots that we had already. A *reduced model* computes the
# amplitudes without them. Put (2.1) into the full model (1.3), and multiply by $V^\top$. Since
# $V^\top V$ is the identity, this leaves $r$ equations for the $r$ amplitudes:
#
# $$
# \dot a = V^\top A V\, a + V^\top \bigl(c \otimes f(V a)\bigr).
# \tag*{(2.2) [3.4]}
# $$
#
# The matrix $V^\top A V$ is small, and we can compute it once. The second term is a problem. It
# builds the state $V a$ in every cell, and evaluates the reaction $f$ there, so it costs as much as
# the full model does.
#
# The discrete empirical interpolation method (DEIM) avoids that {cite:p}`chaturantabut2010`. It
# takes a second POD, of the snapshots of $f$, whose $m$ modes are the columns of a matrix $U$. Then
# $f \approx U b$, with $m$ unknown numbers $b$. To find those, it is enough to know $f$ in $m$
# cells, the *interpolation points*. Let the matrix $\mathbb S^\top$ pick a vector's entries at
# those points. Asking that $\mathbb S^\top U b = \mathbb S^\top f$ gives $b$, and so
#
# $$
# f \approx U\,(\mathbb S^\top U)^{-1}\, \mathbb S^\top f.
# \tag*{(2.3) [3.7]}
# $$
#
# The reaction is pointwise, so $\mathbb S^\top f$ needs the state only at those points. All other
# factors can be multiplied out beforehand. We choose the points by a pivoted QR factorisation of
# $U^\top$, which keeps $\mathbb S^\top U$ well conditioned {cite:p}`drmac2016`.
#
# The two methods together are called POD-DEIM. Let us try it. Each field gets its own modes, since
# kelvins and fractions of fuel have no common scale. The function `train` runs the full model and
# builds a reduced one. Its [recipe](../book/terms.md#recipe) names the method, and its `modes` is
# the number for each field.

# %% mystnb={"image": {"alt": "The right wave at three times, from the full model and from POD-DEIM. The reduced wave is in the wrong place."}}
with warnings.catch_warnings(record=True) as caught:
    rom = wfmor.train(case, beta=[BETA], recipe="pod-deim", modes=MODES)
    fast = rom.solve()

runs = {"full model": full, "POD-DEIM": fast}
plots.profiles(plots.panels(), runs, [100, 700, 1400], xlim=(560, 900))

# %% tags=["remove-input"]
error = wfmor.relative_error(fast, full).temperature
text = (
    "The figure shows the right wave after 100, 700 and 1400 s. The model has "
    f"{MODES} modes for each field, and so {2 * MODES} unknowns. At the very β that it "
    f"was trained on, its temperature errs by {error:.0%}."
)
if caught:
    text += (
        f" Training warns of it: “{caught[0].message}”. That count is for each field."
    )

lead = fast.fronts[1, 700] - full.fronts[1, 700]
text += (
    "\n\nThat error is far larger than what the modes miss, as the second exercise "
    "shows. The modes blur the thin edge in which the fuel catches fire. So the reduced "
    f"flame runs at the wrong speed, and after 700 s it is {abs(lead):.0f} m "
    f"{'ahead of' if lead > 0 else 'behind'} the true one."
)
if lead > 0 and fast.temperature[:, -1].max() < 0.8 * full.temperature[:, -1].max():
    text += (
        " It then reaches the end of the stretch that the modes have seen. There it can "
        "go no farther, and fades, as the last curve shows."
    )
Markdown(text)

# %% [markdown]
# Errors in this book are relative, and are taken over the whole run. For a reduced solution $\tilde
# z$, the error is $\lVert \tilde z - z \rVert / \lVert z \rVert$, where $\lVert z \rVert^2 = \int
# \sum_i z_i(t)^2\,dt$. The integral is the trapezoidal rule over the output times.
#
# ## Exercises
#
# **1.** A pulse of width $w$ crosses a distance $L$. How does the number of POD modes grow with
# $L/w$?
#
# <details><summary>Solution</summary>
#
# It grows in proportion. On a periodic domain of length $L$, the POD modes of all shifts of one
# pulse are sines and cosines. The singular values are the sizes of the pulse's Fourier
# coefficients. Those stay large up to a wave number of about $1/w$, and the wave numbers are
# $2\pi/L$ apart. So their count is a multiple of $L/w$.
#
# </details>
#
# **2.** How much of POD-DEIM's error comes from the basis alone?

# %% mystnb={"code_prompt_hide": "Solution", "code_prompt_show": "Solution"} tags=["hide-cell"]
# Projecting the true snapshots onto the modes misses only the later singular values.
# The rest of the simulation's error builds up in time, through the wrong speed.
sigma = values["temperature"]
projection_error = np.linalg.norm(sigma[MODES:]) / np.linalg.norm(sigma)
print(f"projection: {projection_error:.1%}")
print(f"simulation: {wfmor.relative_error(fast, full).temperature:.1%}")
