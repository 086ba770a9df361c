# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Shifted POD
#
# What if the modes may travel with the fire? Seen from one of its fronts, the fire stands still,
# and one mode is nearly enough.

# %% tags=["settings"]
BETA = 558.49  # K
TRACKING = "edge"  # or "cell" or "subcell"

# %% tags=["hide-input"]
import numpy as np

import wfmor
from wfmor import plots
from wfmor.offline.cut import Cut, cut, offline_error
from wfmor.offline.pod import leading_modes
from wfmor.studies.paper import mode_mismatch, published_mode
from wfmor.studies.records import Markdown

case = wfmor.separated_waves()
data = wfmor.TrainingData(case, beta=[BETA])
recipe = wfmor.preset("paper", case, tracking=TRACKING)
parts, full = Cut(data, recipe, switch=0.0), data.runs[0]
left_wave = cut(full.temperature.T, case.x, parts.fronts[0], 0).T
standing = parts.co_moving(0, run=0, frame=0).T

axes, label = plots.panels(3, sharey=True), plots.LABELS["temperature"]
plots.space_time(axes[0], case.x, full.t, full.temperature, "", title="snapshots")
plots.space_time(axes[1], case.x, full.t, left_wave, "", title="cut")
plots.space_time(
    axes[2],
    case.x,
    full.t,
    standing,
    label,
    title="shifted back",
    axes=("x − p (m)", ""),
)
axes[1].yaxis.label.set_visible(False)

# %% [markdown]
# ## The ansatz
#
# Let $\mathcal T(p)$ move a profile to the right by $p$, so that
# $(\mathcal T(p)\varphi)(x) = \varphi(x - p)$. Shifted POD {cite:p}`reiss2018` groups the modes
# into *frames*, and moves each frame $\rho$ along its own *path* $p_\rho(t)$:
#
# $$
# z(t) \approx \sum_\rho \mathcal T\bigl(p_\rho(t)\bigr) \sum_i a_{\rho,i}(t)\, \varphi_{\rho,i}.
# $$
#
# A path rarely ends on a grid point, so $\mathcal T$ interpolates with a cubic polynomial. What
# enters at the end of the strip continues the last value. A periodic shift would not do: the fuel
# is whole on one side of a front and gone on the other.
#
# Finding the best modes is in general an [optimisation problem](12_your_snapshots.ipynb). While the
# waves are apart, three plain steps do.
#
# ## Track the fronts
#
# The left front is where the temperature rises most steeply, and the right front where it falls.
# On the grid, that gives a staircase. {cite:t}`black2021` replace it by the straight line between
# its ends.

# %% tags=["hide-input"]
ax = plots.panels(height=2.8)
stairs = wfmor.track_fronts(full.temperature, case.x, tracking=TRACKING)[0]
ax.step(full.t[:25], stairs[:25], where="mid", label="tracked on the grid")
ax.plot(full.t[:25], parts.fronts[0, 0, :25], label="straightened")
ax.plot(full.t[:25], full.fronts[0, :25], "k:", label="between grid points")
plots.finish(ax, plots.T, "left front (m)")

# %% [markdown]
# ## Cut, and shift back
#
# For the left frame, set everything to the right of the midpoint between the fronts to zero, in the
# fuel too. Then shift each snapshot by $-p(t)$. These are the second and third pictures above.
#
# ## Apply POD in the frame

# %% tags=["hide-input"]
ax = plots.panels(height=2.8)
for name, method, snapshots in (
    ("at rest", "POD-DEIM", left_wave),
    ("co-moving", "paper's recipe", standing),
):
    sigma = leading_modes(snapshots.T, 30)[1]
    ax.semilogy(
        np.arange(1, 31), sigma / sigma[0], "o", color=plots.COLOURS[method], label=name
    )
plots.finish(ax, "mode number", "singular value / largest")
ax.legend(loc="center right")
one = offline_error(data, wfmor.preset("paper", case, modes=1, tracking=TRACKING))
Markdown(
    f"With one mode for each field and frame, shifting forward again and adding the two frames "
    f"restores the temperature to {one.temperature:.2%}, and the fuel to {one.fuel:.2%}."
)

# %% [markdown]
# These are the left wave's first two modes, with the published points on top. The first is the
# wave. The second is a small correction, and its shape depends on details of the tracking; the
# [scorecard](scorecard.ipynb) says more.

# %% tags=["hide-input"]
axes, gaps = plots.panels(2, height=5, rows=2, sharex=True), []
for k, field in enumerate(("temperature", "fuel")):
    for i, mode in enumerate(parts.field(k, 2, 0).modes[0]):
        match, (cells, values) = (
            mode_mismatch(mode, field, i + 1),
            published_mode(field, i + 1),
        )
        ours = (case.x + match["shift"] * case.dx, match["sign"] * mode)
        plots.against_published(
            axes[i, k],
            "paper's recipe",
            ours,
            (cells * case.dx, values),
            f"mode {i + 1}",
        )
        plots.finish(
            axes[i, k], "x − p (m)" * i, f"{field} mode (unit norm)", xlim=(345, 540)
        )
        gaps += [match] * (i == 0)
Markdown(
    f"After a shift of {gaps[0]['shift']:.1f} cells, which only says where the path starts, the "
    f"first modes agree to {max(gap['mismatch'] for gap in gaps):.2%} of their peaks."
)

# %% [markdown]
# ## Exercises
#
# **1.** Suppose the path is wrong by a small, varying $\delta(t)$. What mode does that create?
#
# <details><summary>Solution</summary>
#
# The co-moving snapshots are $\varphi(x - \delta) \approx \varphi - \delta\,\varphi'$. The
# derivative of the wave appears as a mode, and its amplitude is the path's error.
#
# </details>
#
# **2.** Locate the fronts between grid points, and leave the paths unstraightened. What is the
# error with one mode now?

# %% tags=["hide-cell"] mystnb={"code_prompt_hide": "Solution", "code_prompt_show": "Solution"}
exact_paths = wfmor.preset("paper", case, modes=1, tracking="subcell", straighten=0.0)
print(f"{offline_error(data, exact_paths).temperature:.3%}")
