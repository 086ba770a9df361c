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
# What if your waves overlap and cross, so that no cut can part them? Give `shifted_pod` their
# paths, and it finds the modes by iteration.

# %% tags=["settings"]
MODES = [4, 1]  # for each frame
RESULTS = "wfmor-results"  # a folder that keeps long runs until the library changes

# %%
import numpy as np

import wfmor
from wfmor import plots
from wfmor.offline.pod import pod_errors
from wfmor.studies import benchmark, synthetic
from wfmor.studies.records import Markdown, remembered, table

x, snapshots, paths, _ = synthetic.curved_wave()  # (400,), (400, 200) and (2, 200)
result = wfmor.shifted_pod(snapshots, x, paths, modes=MODES, boundary="periodic")
result

# %% tags=["hide-input"]
axes, steps = plots.panels(3, sharey=True), np.arange(200)
parts = {
    "snapshots": snapshots,
    "frame 1": result.reconstruct(0),
    "frame 2": result.reconstruct(1),
}
for ax, (title, values) in zip(axes, parts.items(), strict=True):
    labels = ("x (domain lengths)", "snapshot number" if ax is axes[0] else "")
    plots.space_time(
        ax, x, steps, values, "u" * (ax is axes[2]), axes=labels, title=title
    )
    ax.collections[0].set_clim(snapshots.min(), snapshots.max())

# %% [markdown]
# Each column of `snapshots` is one time. `paths` has a row for each frame, in the units of `x`, and
# need not fall on grid points. A row of zeros is a frame at rest. The result holds each frame's
# `modes`, and their amplitudes as `coefficients`.

# %% tags=["hide-input"]
axes = plots.decomposition(result, snapshots, pod_errors(snapshots))

# %% [markdown]
# ## The minimisation
#
# For given paths, shifted POD is the solution of
#
# $$
# \min_{\Phi,\,a}\ \sum_t \Bigl\lVert z(t) - \sum_\rho \mathcal T\bigl(p_\rho(t)\bigr)\,
# \Phi_\rho\, a_\rho(t) \Bigr\rVert^2 .
# $$
#
# For fixed modes, the amplitudes solve a small least-squares problem at each time. That leaves a
# function of the modes alone, which L-BFGS minimises. It starts from a few turns in which each
# frame takes the median in time, and then the POD, of what the others leave.
#
# The iteration has *converged* when the error meets the tolerance, or when twenty steps lower it by
# less than half a percent. Otherwise there is a warning. The problem is not convex, so the minimum
# may be a local one.
#
# <details><summary>The parts need not be unique</summary>
#
# A constant looks the same in every frame, so one frame could add it and another take it away. A
# tiny penalty on the size of each frame prefers the smallest parts. The sum is well determined even
# when the parts are not.
#
# </details>
#
# With shifts by whole cells, the error falls to the tolerance. With others, it stops at the error
# of interpolation, which `degree=7` lowers.

# %% tags=["hide-input"]
study, columns = benchmark.STUDIES["decomposition"]
table(remembered(RESULTS, study), columns)

# %% [markdown]
# ## Dirty snapshots
#
# Least squares trusts every value. Here a tenth of them are replaced by random ones. With
# `robust=True`, each turn fits the modes, finds the values whose residual is far above that of
# their neighbours, and replaces them by the fit. {cite:t}`krah2025` set outliers aside too, by a
# penalty on their size.

# %%
dirty = synthetic.spoilt(snapshots, share=0.1)
plain = wfmor.shifted_pod(dirty, x, paths, MODES, "periodic")
robust = wfmor.shifted_pod(dirty, x, paths, MODES, "periodic", robust=True)

# %% tags=["remove-input"]
axes = plots.panels(3, sharey=True)
parts = {
    "a tenth spoilt": dirty,
    "plain": plain.reconstruct(),
    "robust": robust.reconstruct(),
}
for ax, (title, values) in zip(axes, parts.items(), strict=True):
    labels = ("x (domain lengths)", "snapshot number" if ax is axes[0] else "")
    plots.space_time(
        ax, x, steps, values, "u" * (ax is axes[2]), axes=labels, title=title
    )
    ax.collections[0].set_clim(snapshots.min(), snapshots.max())
off = {
    k: np.linalg.norm(v - snapshots) / np.linalg.norm(snapshots)
    for k, v in parts.items()
}
Markdown(
    f"The plain fit is {off['plain']:.0%} from the clean data, and the robust one "
    f"{off['robust']:.1e}. Its `outliers` are not zero for {np.mean(robust.outliers != 0):.1%} "
    "of the values."
)

# %% [markdown]
# Outliers must be scattered. Mark a whole spoilt patch with NaN, and the fit fills it in.
#
# ## Several fields, and a target error
#
# Fields that travel together share their paths: give them as one array (fields, points, times).
# A `target_error` adds each new mode to the frame that gains most. Here it finds the ranks with
# which the data were made.

# %%
fields = np.array([snapshots, -0.5 * snapshots])
wfmor.shifted_pod(fields, x, paths, boundary="periodic", target_error=1e-4)

# %% [markdown]
# ## If you do not know the paths
#
# `track_fronts` follows the steepest slopes, as long as they do not cross. Here it finds the two
# edges of a warm region that spreads, over a background that stays where it is.

# %%
x, t = np.linspace(0, 10, 300)[:, None], np.linspace(0, 1, 120)
spreading = np.tanh((x - 4 + 2.5 * np.sin(1.3 * t)) / 0.15) - np.tanh(
    (x - 6 - 2 * t) / 0.25
)
data = spreading + 0.05 * np.cos(x) * np.cos(5 * t)

tracked = wfmor.track_fronts(data, x[:, 0], ["rising", "falling"])
found = wfmor.shifted_pod(
    data, x[:, 0], [*tracked, 0 * t], modes=1, boundary="constant"
)

# %% tags=["remove-input"]
Markdown(
    f"Three modes err by {found.error:.1e}. Three POD modes err by {pod_errors(data)[3]:.1e}."
)

# %% [markdown]
# ## From a file
#
# `wfmor decompose` reads `.npy`, `.npz`, `.mat` and CSV files. It writes the modes and
# coefficients, and a figure like the second one above.
#
# ```bash
# wfmor decompose waves.mat --modes 4 1 --boundary periodic   # holds a matrix, x and paths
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
# Any mode of one, shifted by that constant, is a mode of the other. Together they are one frame.
#
# </details>
#
# **2.** How exact must the paths be? Make the pulse's speed 2 % too high, then add modes to its
# frame.

# %% tags=["hide-cell"] mystnb={"code_prompt_hide": "Solution", "code_prompt_show": "Solution"}
x, snapshots, paths, _ = synthetic.curved_wave()
for count in (1, 2, 3):
    wrong = wfmor.shifted_pod(
        snapshots, x, paths * [[1], [1.02]], [4, count], "periodic"
    )
    print(f"{count} modes: {wrong.error:.1e}")
print("The new modes are the pulse's derivatives, which make up for a small shift.")
