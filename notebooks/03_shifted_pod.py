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
# What if the modes may travel with the fire? The three pictures show the idea. We take the
# snapshots, cut out the left wave, and shift each snapshot back by the distance that this wave has
# run. Seen from its own front, the wave stands still, and one mode is nearly enough to describe it.
#
# The code takes its choices from the paper's [recipe](../book/terms.md#recipe), which is our word
# for all that a reduced model is built by. The function `preset` returns a recipe by its name.

# %% tags=["parameters"]
BETA = 558.49  # K, from 550 to 570
TRACKING = "edge"  # fronts on an "edge" of cells, on a "cell", or "subcell" anywhere

# %% tags=["check", "remove-cell"]
from wfmor.studies.notebook_settings import check_settings

check_settings(globals(), BETA=(550.0, 570.0), TRACKING={"edge", "cell", "subcell"})

# %% tags=["hide-input"] mystnb={"image": {"alt": "Three pictures of the temperature over place and time: both waves, the left wave cut out, and that wave shifted back so that it stands still."}}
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
full = data.runs[0]
parts = Cut(data, recipe, switch=0.0)
left_wave = cut(full.temperature.T, case.x, parts.fronts[0], 0).T
standing = parts.co_moving(0, run=0, frame=0).T

first, second, third = plots.panels(3, sharey=True)
plots.space_time(first, case.x, full.t, full.temperature, "", title="snapshots")
plots.space_time(second, case.x, full.t, left_wave, "", title="cut")
second.yaxis.label.set_visible(False)
label = plots.LABELS["temperature"]
in_frame = "x − p (m)", ""
plots.space_time(
    third, case.x, full.t, standing, label, title="shifted back", axes=in_frame
)

# %% [markdown]
# ## Modes that move
#
# We need a way to move a mode. The *shift operator* $\mathcal T(p)$ moves a profile $\varphi$ to
# the right by the distance $p$:
#
# $$
# \bigl(\mathcal T(p)\,\varphi\bigr)(x) = \varphi(x - p).
# \tag*{(3.1)}
# $$
#
# The fire has two waves that move differently, so one shift cannot serve both. Shifted POD
# {cite:p}`reiss2018` therefore sorts the modes into groups, which are called
# [frames](../book/terms.md#frame). All modes of the frame $\rho$ move together, by the distance
# $p_\rho(t)$. That function of time is the frame's *path*. In place of POD's (2.1), the state is
# now written as
#
# $$
# z(t) \approx \sum_\rho \sum_i a_{\rho,i}(t)\; \mathcal T\bigl(p_\rho(t)\bigr)\, \varphi_{\rho,i}.
# \tag*{(3.2) [3.11]}
# $$
#
# Here $\varphi_{\rho,i}$ is the mode number $i$ of the frame $\rho$, and $a_{\rho,i}$ is its
# amplitude. Such a guess at the form of a solution is called an *ansatz*. Ours has two frames. The
# left one has a negative path, and the right one a positive path. As in the last chapter, each mode
# belongs to one field, and is zero in the other.
#
# On a grid, the shift needs two more decisions. A path is rarely a whole number of cells, so
# $\mathcal T$ interpolates between the cells, with a cubic polynomial. And when a mode moves,
# something must enter at the end of the strip. We continue the mode's last value there. A periodic
# shift would not do, because the fuel is whole on one side of a front and gone on the other.
#
# How do we find the modes? In general, that is an optimisation problem [3.10], which [chapter
# 12](12_your_snapshots.ipynb) solves by iteration. While the waves are far apart, three plain steps
# are enough.
#
# ## Step 1: track the fronts
#
# The paths come first. The left front is where the temperature rises most steeply with $x$, and the
# right front is where it falls most steeply. A path is the front's position, less its position at
# the start.
#
# If we look for the steepest slope on the grid, the path is a staircase, since it moves by whole
# cells. The true wave moves evenly. So the paper replaces the staircase by the straight line
# between its two ends. wfmor can also place a front between the grid points, which the second
# exercise tries.

# %% tags=["hide-input"] mystnb={"image": {"alt": "The left front over 25 seconds: a staircase when tracked on the grid, and a line when straightened or placed between grid points."}}
first_times = slice(25)
t = full.t[first_times]
on_grid = "edge" if TRACKING == "subcell" else TRACKING
stairs = wfmor.track_fronts(full.temperature, case.x, tracking=on_grid)[0]

ax = plots.panels(height=2.8)
ax.step(t, stairs[first_times], where="mid", label="tracked on the grid")
ax.plot(t, parts.fronts[0, 0, first_times], label="straightened")
ax.plot(t, full.fronts[0, first_times], "k:", label="between grid points")
plots.finish(ax, plots.T, "left front (m)")

# %% [markdown]
# ## Step 2: cut, and shift back
#
# Each frame should hold its own wave and nothing else. For the left frame, we set everything to the
# right of the midpoint between the fronts to zero, in the fuel too. For the right frame, we do the
# opposite. The two parts add up to the snapshot again.
#
# Then we shift each frame's part by $-p_\rho(t)$, which takes its front back to where it started.
# The results are the *co-moving snapshots*. For the left frame, these two operations give the
# second and the third picture at the top of this page.
#
# ## Step 3: apply POD in each frame
#
# The co-moving snapshots hardly change in time, so ordinary POD suits them. Its modes are the
# $\varphi_{\rho,i}$ of (3.2). Compare the singular values of the left wave, before and after we
# shift it back.

# %% tags=["hide-input"] mystnb={"image": {"alt": "The singular values of the left wave. At rest they decay slowly, and co-moving they drop at once after the first."}}
ax = plots.panels(height=2.8)
for name, method, snapshots in (
    ("at rest", "POD-DEIM", left_wave),
    ("co-moving", "paper's recipe", standing),
):
    sigma = leading_modes(snapshots.T, 30).values
    colour = plots.COLOURS[method]
    ax.semilogy(np.arange(1, 31), sigma / sigma[0], "o", color=colour, label=name)
plots.finish(ax, "mode number", "singular value / largest")
legend = ax.legend(loc="center right")

# %% tags=["hide-input"]
one_mode = wfmor.preset("paper", case, modes=1, tracking=TRACKING)
errors = offline_error(data, one_mode)
Markdown(
    "Take one mode for each field and frame, shift the modes forward again, and add "
    f"the two frames. That restores the temperature to {errors.temperature:.2%}, and "
    f"the fuel to {errors.fuel:.2%}."
)

# %% [markdown]
# We call this the *offline error*. It measures how well the modes can represent snapshots that we
# have, before any reduced model is solved.
#
# ## What the modes look like
#
# These are the left wave's first two modes, with points from the paper's figure on top. The first
# mode is the wave itself. The second is a small correction.

# %% tags=["hide-input"] mystnb={"image": {"alt": "The first two shifted modes of the temperature and of the fuel, as lines, with the published ones as points."}}
axes = plots.panels(2, height=5, rows=2, sharex=True)
first_matches = []
for k, field in enumerate(("temperature", "fuel")):
    left_modes = parts.field(k, 2, 0).modes[0]
    for i, mode in enumerate(left_modes):
        match = mode_mismatch(mode, field, i + 1)
        ours = case.x + match["shift"] * case.dx, match["sign"] * mode
        cells, values = published_mode(field, i + 1)
        theirs = cells * case.dx, values
        ax = axes[i, k]
        plots.against_published(ax, "paper's recipe", ours, theirs, f"mode {i + 1}")
        x_label = "x − p (m)" if i == 1 else ""
        plots.finish(ax, x_label, f"{field} mode (unit norm)", xlim=(345, 540))
        if i == 0:
            first_matches.append(match)

mismatch = max(match["mismatch"] for match in first_matches)
text = (
    f"We have moved our modes by {first_matches[0]['shift']:.1f} cells, which only "
    "changes where a path is taken to start. The first modes then differ from the "
    f"published ones by {mismatch:.2%} of their peaks.\n\n"
)
if (BETA, TRACKING) == (558.49, "edge"):
    text += (
        "Our second mode of the temperature differs from the published one. Both mix "
        "two small effects, in other proportions. The peak at the front makes up for "
        "the straightened path, and the kink at 500 m is the warm ash at the cut. The "
        "scorecard says more about that."
    )
else:
    text += (
        'The published modes are for β = 558.49 K and the tracking "edge". A second '
        "mode is so small that any other setting may change it altogether."
    )
Markdown(text)

# %% [markdown]
# ## Exercises
#
# **1.** Suppose that the tracked path is wrong by a small, varying distance $\delta(t)$. What mode
# does that create?
#
# <details><summary>Solution</summary>
#
# A perfect wave $\varphi$ is then not shifted back all the way. Its co-moving snapshots are
# $\varphi(x - \delta)$, and by Taylor's formula that is nearly $\varphi - \delta\,\varphi'$. So the
# derivative of the wave appears as a second mode, and its amplitude is the path's error.
#
# </details>
#
# **2.** Place the fronts between the grid points, and leave the paths unstraightened. What is the
# error with one mode now?

# %% mystnb={"code_prompt_hide": "Solution", "code_prompt_show": "Solution"} tags=["hide-cell"]
# Better paths leave less for a second mode to mend, as the first exercise explains.
# That shows best at the paper's β, for which the waves have settled before the start.
# At another β, they first change their shape, and no path can mend that.
exact_paths = wfmor.preset("paper", case, modes=1, tracking="subcell", straighten=0.0)
print(f"straightened paths:  {errors.temperature:.3%}")
print(f"between grid points: {offline_error(data, exact_paths).temperature:.3%}")
