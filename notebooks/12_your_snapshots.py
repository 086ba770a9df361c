# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Your snapshots
#
# In [chapter 3](03_shifted_pod.ipynb), the fire's two waves kept apart, so a cut between them gave
# each [frame](../book/terms.md#frame) its own snapshots. What if your waves overlap and cross, so
# that no cut can part them? Give `wfmor.shifted_pod` their paths, and it finds the modes of all
# frames together, by iteration. It needs no equations, so the snapshots may come from any
# simulation or experiment.

# %% tags=["parameters"]
MODES = [4, 1]  # from 1 to 6: for the wave (4 or more), and for the pulse (3 or fewer)
RESULTS = "wfmor-results"  # a folder that keeps long runs until the library changes

# %% tags=["check", "remove-cell"]
from wfmor.studies.notebook_settings import check_settings

check_settings(globals(), MODES=[(1, 6)], RESULTS=str)
if len(MODES) != 2 or MODES[0] < 4 or MODES[1] > 3:
    raise ValueError(f"MODES={MODES} must be two counts: from 4 to 6, and from 1 to 3")

# %% [markdown]
# Our example is synthetic, so that we know the answer. A wave that consists of four modes swings to
# and fro on a curved path, and a pulse of one mode crosses it on a straight path. The domain is
# periodic: what leaves at one end comes back at the other.
#
# `shifted_pod` takes three arrays. Each column of `snapshots` is the field at one time, on the grid
# `x`. `paths` has a row for each frame, which says how far that frame has moved at each time. The
# paths are in the units of `x`, and need not fall on grid points. A row of zeros is a frame at
# rest.

# %%
import warnings

import numpy as np

import wfmor
from wfmor import plots
from wfmor.offline.pod import pod_errors
from wfmor.studies import benchmark, synthetic
from wfmor.studies.records import Markdown, remembered, table

waves = synthetic.curved_wave()
x = waves.x  # 400 points
snapshots = waves.snapshots  # 400 points × 200 times
paths = waves.paths  # 2 frames × 200 times

result = wfmor.shifted_pod(snapshots, x, paths, modes=MODES, boundary="periodic")
result


# %% tags=["hide-input"] mystnb={"image": {"alt": "Three pictures over place and time: the snapshots of two crossing waves, the wave on its curved path in frame 1, and the pulse on its straight path in frame 2."}}
def side_by_side(pictures):
    """Draw some matrices of snapshots, by their titles, on one scale of colours."""
    axes = plots.panels(len(pictures), sharey=True)
    numbers = np.arange(snapshots.shape[1])
    labels = ("x (domain lengths)", "")
    for ax, (title, values) in zip(axes, pictures.items(), strict=True):
        plots.space_time(ax, x, numbers, values, "", axes=labels, title=title)
        mesh = ax.collections[0]
        mesh.set_clim(snapshots.min(), snapshots.max())
    axes[0].set_ylabel("snapshot number")
    ax.figure.colorbar(mesh, ax=axes, label="field (no unit)", pad=0.02)


side_by_side(
    {
        "snapshots": snapshots,
        "frame 1": result.reconstruct(0),
        "frame 2": result.reconstruct(1),
    }
)

# %% [markdown]
# The iteration has parted the two waves, even where they lie on top of each other. The second and
# third panels show `result.reconstruct(0)` and `result.reconstruct(1)`, which are the parts of the
# two frames. Their sum is `result.reconstruct()`.
#
# The result also holds each frame's `modes`, and their amplitudes as `coefficients`. The next
# figure has a row for each frame. Its upper right panel shows what the shifts have gained: the line
# is the error of plain POD, and the dot is that of the shifted POD.

# %% tags=["hide-input"] mystnb={"image": {"alt": "The snapshots, the error against the number of modes, and each frame's modes and coefficients. The shifted POD's dot lies far below the line of plain POD."}}
axes = plots.decomposition(result, snapshots, pod_errors(snapshots))

# %% [markdown]
# ## The minimisation
#
# POD finds the modes that represent the snapshots best, and shifted POD asks the same of modes that
# move. Let $z(t)$ be the snapshot at the time $t$. The frame $\rho$ has the path $p_\rho(t)$, its
# modes are the columns of $\Phi_\rho$, and their amplitudes are $a_\rho(t)$. With $\mathcal T(p)$
# for the shift by $p$, we look for
#
# $$
# \min_{\Phi,\,a}\ \sum_t \Bigl\lVert z(t) - \sum_\rho \mathcal T\bigl(p_\rho(t)\bigr)\,
# \Phi_\rho\, a_\rho(t) \Bigr\rVert^2 .
# $$
#
# With one frame on a periodic domain, we could shift each snapshot back and take an SVD. With two,
# shifting one wave to rest leaves the other moving, and no single SVD gives the answer.
#
# Half of the problem is still easy. For fixed modes, the best amplitudes solve a small linear
# least-squares problem at each time. Putting those in leaves an error that depends on the modes
# alone. L-BFGS, a quasi-Newton method that needs only the gradient, minimises that error.
#
# L-BFGS needs a good first guess, which the frames make by taking turns. In its turn, a frame takes
# what the others leave unexplained, and shifts it back along its own path. Its own wave then stands
# still, while the others pass by. So in the first turns it keeps the median in time, which ignores
# what passes, and in later turns the POD.
#
# The iteration has *converged* when the error meets the tolerance, or when twenty steps lower it by
# less than half a percent. If it ends without either, you get a warning. The problem is not convex,
# so the minimum that it finds may be a local one. You also get a warning if the result is no better
# than plain POD with as many modes, which mostly means that a path is wrong or missing.
#
# <details><summary>The parts need not be unique</summary>
#
# A constant looks the same in every frame, so one frame could add it and another take it away. To
# settle such ties, we add a tiny penalty on the size of each frame's part, which prefers the
# smallest parts. The sum is well determined even when the parts are not.
#
# </details>
#
# How low can the error go? The table has three examples, beside POD with the same total of modes.
# Each gets as many modes as it was made from, whatever `MODES` is. If all shifts are by whole
# cells, they are exact, and the error falls to the tolerance. Other shifts have to interpolate
# between grid points, and the error stops at that of the interpolation. `degree=7` lowers it, by
# using polynomials of that degree.

# %% tags=["hide-input"]
study = benchmark.STUDIES["decomposition"]
rows = remembered(RESULTS, study.run)
table(rows, study.columns)

# %% [markdown]
# ## Dirty snapshots
#
# Measurements often have *outliers*, single values that are simply wrong. Least squares trusts
# every value, and bends the modes to fit those too. With `robust=True`, `shifted_pod` works in
# rounds. It fits the modes, finds the values whose residual is far above that of their neighbours,
# replaces them by the fit, and fits again. {cite:t}`krah2025` set outliers aside too, by a penalty
# on their size.
#
# To try this, we replace a tenth of the values by random ones, and fit the result in both ways.

# %%
dirty = synthetic.spoilt(snapshots, share=0.1)
with warnings.catch_warnings(record=True) as caught:
    plain = wfmor.shifted_pod(dirty, x, paths, MODES, boundary="periodic")
quotes = [f"> The plain fit warns: {warning.message}" for warning in caught]

with warnings.catch_warnings(record=True) as caught:
    robust = wfmor.shifted_pod(dirty, x, paths, MODES, boundary="periodic", robust=True)
quotes += [f"> The robust fit warns: {warning.message}" for warning in caught]
Markdown("\n\n".join(quotes))

# %% tags=["remove-input"] mystnb={"image": {"alt": "Three pictures over place and time: the snapshots speckled with outliers, the plain fit, which is still noisy, and the robust fit, which is close to the clean waves."}}
side_by_side(
    {
        "a tenth spoilt": dirty,
        "plain fit": plain.reconstruct(),
        "robust fit": robust.reconstruct(),
    }
)

size = np.linalg.norm(snapshots)
plain_error = np.linalg.norm(plain.reconstruct() - snapshots) / size
robust_error = np.linalg.norm(robust.reconstruct() - snapshots) / size
set_aside = np.mean(robust.outliers != 0)
Markdown(
    "Against the clean snapshots, which neither fit has seen, the plain fit errs by "
    f"{plain_error:.0%} and the robust one by {robust_error:.1e}. The array "
    "`robust.outliers` holds what was set aside. It is not zero for "
    f"{set_aside:.1%} of the values."
)

# %% [markdown]
# This works only for scattered outliers, since a value is judged by its neighbours. If a whole
# patch is spoilt, mark it with NaN, and the fit fills it in. It also works best with no more modes
# than the waves need, because a spare mode is free to fit outliers.
#
# ## Several fields, and a target error
#
# Fields that travel together, as the fire's temperature and fuel do, have the same paths. Give them
# as one array of the shape (fields, points, times), or as a dict of matrices. Several runs, or the
# rows of a plane, have that shape too, so an array gets a warning if it looks like those. To give
# runs the same modes, join their snapshots and their paths in time, with `np.hstack`.
#
# You will rarely know how many modes each frame needs. Give a `target_error` in place of `modes`,
# and `shifted_pod` adds modes until it reaches that error, each to the frame that gains most from
# it. The cell below does both things at once, with a multiple of the first field as the second. It
# finds the numbers of modes from which the data were made.

# %%
fields = np.array([snapshots, -0.5 * snapshots])
wfmor.shifted_pod(fields, x, paths, boundary="periodic", target_error=1e-4)

# %% [markdown]
# ## If you do not know the paths
#
# `wfmor.track_fronts` finds paths in the snapshots themselves. It follows the steepest slopes,
# which works as long as they do not cross. To show it, we make a warm region whose two edges move
# apart, over a background that oscillates but stays where it is.

# %%
grid = np.linspace(0, 10, 300)
t = np.linspace(0, 1, 120)

left_edge = 4 - 2.5 * np.sin(1.3 * t)
right_edge = 6 + 2 * t
step_up = np.tanh((grid[:, None] - left_edge) / 0.15)
step_down = -np.tanh((grid[:, None] - right_edge) / 0.25)
background = 0.05 * np.outer(np.cos(grid), np.cos(5 * t))
spreading = step_up + step_down + background

# %% [markdown]
# We name the fronts from left to right, by whether the field rises or falls there as $x$ grows. The
# background needs a frame too, so we add a path of zeros. This domain is not periodic, and
# `boundary="constant"` continues a shifted mode with the value at its end. Any of the three
# frames could hold a plateau, which slows the iteration, so we allow it more steps.

# %%
tracked = wfmor.track_fronts(spreading, grid, ["rising", "falling"])
at_rest = np.zeros(len(t))
all_paths = np.vstack([tracked, at_rest])
found = wfmor.shifted_pod(
    spreading, grid, all_paths, modes=1, boundary="constant", max_iterations=3000
)

# %% tags=["remove-input"]
pod_error = pod_errors(spreading)[3]
Markdown(
    "With one mode in each of the three frames, the relative error is "
    f"{found.error:.1e}. Three POD modes err by {pod_error:.1e}."
)

# %% [markdown]
# The tracker smooths noisy snapshots as little as will do. It warns if a front stays uncertain,
# jumps to another wave, or is not on the grid in some snapshots.
#
# ## A wave that enters at a wall
#
# A frame's modes show the wave as it stands where the path is zero. If a part of the wave is beyond
# a wall then, modes on the grid cannot hold that part. So `shifted_pod` lets the frame go on beyond
# the grid, over all that ever comes into view. Here a long pulse enters from the left.

# %%
head = 1 + 8 * t
pulse = np.tanh((grid[:, None] - head + 3) / 0.5) - np.tanh(
    (grid[:, None] - head) / 0.2
)
entering = wfmor.shifted_pod(pulse, grid, [head])
frame_grid, whole_modes = entering.whole_modes(0)

# %% tags=["remove-input"]
Markdown(
    f"One mode errs by {entering.error:.1e}. The snapshots begin at x = {grid[0]:g}, but the "
    f"frame's own grid begins at {frame_grid[0]:.1f}. `entering.modes` has only the part on the "
    "snapshots' grid, and `whole_modes` has all of it."
)

# %% [markdown]
# ## From a file
#
# The command `wfmor decompose` does all this without a script. It reads `.npy`, `.npz`, `.mat` and
# CSV files, and writes the modes, the coefficients, and a figure like the second one above. The
# first example below reads a file that holds the snapshots, `x` and the paths. The second tracks
# two fronts and adds a frame at rest. The third fits three fields robustly, to a target error.
#
# ```bash
# wfmor decompose waves.mat --modes 4 1 --boundary periodic
# wfmor decompose heat.csv --length 10 --fronts rising falling --resting
# wfmor decompose flow.mat --fields 3 --robust --target-error 0.01
# ```
#
# [The manual](../book/formats.md) describes the files.
#
# ## Exercises
#
# **1.** Why can two frames not be told apart if their paths differ only by a constant?
#
# <details><summary>Solution</summary>
#
# Let $p_2(t) = p_1(t) + d$. Then $\mathcal T(p_2)\,\varphi = \mathcal T(p_1)\,\mathcal
# T(d)\,\varphi$ at all times. So any mode $\varphi$ of the second frame, shifted once by $d$, does
# the same work as a mode of the first. Nothing in the snapshots says to which frame it belongs, and
# together they are one frame.
#
# </details>
#
# **2.** How exact must the paths be? Make the pulse's speed 2 % too high, then add modes to its
# frame.

# %% mystnb={"code_prompt_hide": "Solution", "code_prompt_show": "Solution"} tags=["hide-cell"]
wrong_paths = paths.copy()
wrong_paths[1] *= 1.02
for count in (1, 2, 3):
    counts = [MODES[0], count]
    fit = wfmor.shifted_pod(snapshots, x, wrong_paths, counts, boundary="periodic")
    print(f"modes for the pulse: {count}, error: {fit.error:.1e}")
Markdown(
    "The pulse now drifts slowly through its frame, and one mode cannot follow it. By "
    "Taylor's theorem, a small shift adds multiples of the pulse's derivatives. The "
    "new modes are those derivatives, so a slightly wrong path only costs a few modes."
)
