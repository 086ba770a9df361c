# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Ignition
#
# What if there are no waves yet? At first the fire is one hot spot that grows, and no frame can
# follow it. {cite:t}`black2021` divide the time into three regions, and switch models on the way.

# %% tags=["settings"]
BETA = 558.49  # K
TRAINING = [540, 560, 580]  # K, for the profiles at the end
TEST_BETA = 540  # K
RESULTS = "wfmor-results"  # a folder that keeps long runs until the library changes

# %% tags=["hide-input"]
import numpy as np

import wfmor
from wfmor import plots
from wfmor.offline.cut import Cut, offline_error
from wfmor.studies import paper
from wfmor.studies.records import Markdown, column, remembered, where

case = wfmor.ignition()
data, recipe = wfmor.TrainingData(case, beta=[BETA]), wfmor.preset("paper", case)
full, parts = data.runs[0], Cut(data, recipe, recipe.switch_time)
late = parts.t[parts.first_late(0)]

axes, label = plots.panels(2), plots.LABELS["temperature"]
plots.space_time(
    axes[0], case.x[1320:1681], full.t[:151], full.temperature[1320:1681, :151], ""
)
plots.space_time(axes[1], case.x, full.t, full.temperature, label)
for ax in axes:
    ax.axhline(recipe.switch_time, color="white", ls=":")
axes[1].axhline(late, color="white", ls="--")
for ax, x, t, name in (
    (0, 443, 45, "i"),
    (0, 443, 122, "ii-a"),
    (1, 25, 400, "ii-a"),
    (1, 25, 1300, "ii-b"),
):
    axes[ax].text(x, t, name, color="white")
Markdown(
    f"Region i ends at {recipe.switch_time:.0f} s. For the temperature, region ii-b begins at "
    f"{late:.0f} s, and for the fuel at {parts.t[parts.first_late(1)]:.0f} s."
)

# %% [markdown]
# - In **region i**, the fronts have hardly moved, so POD-DEIM is good enough.
# - In **region ii-a**, the waves travel while the ignition fades between them. The model has
#   shifted modes for the waves, and a few unshifted POD modes for the rest.
# - In **region ii-b**, only the waves are left. The same model runs on, and these clean snapshots
#   are the ones that the shifted modes come from.
#
# At the switch, we track the fronts in the POD state, and project that state onto the new modes at
# those paths. Both steps are tabulated in advance, so they too stay off the grid.
#
# The reaction has the same structure, a burst in the middle and then two thin lines. So it gets the
# same kinds of modes, twice as many of each.

# %% tags=["hide-input"]
axes, reaction = plots.panels(2), case.system.react(full.states, full.parameters).T
plots.space_time(
    axes[0],
    case.x[1320:1681],
    full.t[:151],
    reaction[1320:1681, :151],
    "",
    log_from=1e-5,
)
plots.space_time(axes[1], case.x, full.t, reaction, "reaction f", log_from=1e-5)

# %% [markdown]
# ## Taking the waves out
#
# The unshifted modes are the POD of what the waves leave. To subtract the waves in region ii-a, we
# need their amplitudes there. Projection would be the obvious way, but it would let the shifted
# modes soak up part of the ignition. So we fit a polynomial to each amplitude in region ii-b, and
# continue it backwards.

# %% tags=["hide-input"]
temperature = parts.field(0, recipe.modes, recipe.resting_modes)
projected = parts.co_moving(0, run=0, frame=0) @ temperature.modes[0].T
for i, ax in enumerate(plots.panels(3, height=2.8)):
    ax.plot(parts.t, temperature.amplitudes[0, 0, :, i], label="extrapolated")
    ax.plot(parts.t, projected[:, i], "--", label="projected")
    plots.finish(ax, plots.T, f"amplitude {i + 1}, left wave (K)")

# %% [markdown]
# ## How many unshifted modes?
#
# Lines are our offline errors, and squares the published ones. The legend counts the POD modes
# after the switch, over both fields.

# %% tags=["hide-input"]
offline = remembered(RESULTS, paper.ignition_offline)
for ax, field in zip(plots.panels(2), ("temperature", "fuel"), strict=True):
    for count in (2, 6, 10):
        line = where(offline, field=field, pod_modes_after_switch=count)
        (ours,) = ax.semilogy(
            column(line, "pod_modes"), column(line, "error"), label=f"{count} after"
        )
        ax.plot(
            column(line, "pod_modes"),
            column(line, "published_error"),
            "s",
            mfc="none",
            c=ours.get_color(),
        )
    plots.finish(ax, "POD modes before the switch", f"offline {field} error")

# %% [markdown]
# For the temperature, the two counts must grow together, since either can set the floor. The fuel
# hardly needs unshifted modes after the switch: the middle is still hot then, but long burnt out.
#
# ## Time against error

# %% tags=["hide-input"]
rows = remembered(RESULTS, paper.time_and_error, case="ignition")
plots.time_and_error(plots.panels(height=3.8), rows)
(chosen,) = where(rows, unknowns="28–(12+4+2)")
Markdown(
    f"These are all {len(rows)} published models. The paper goes on with {chosen['unknowns']}: the"
    " POD modes before the switch, then the shifted modes, POD modes and paths after it. Ours "
    f"errs by {chosen['state']:.1e} (published: {chosen['published_error']:.1e}), and is "
    f"{chosen['speedup']:.0f} times faster than the SciPy baseline."
)

# %% [markdown]
# The cluster of poor sPOD-sDEIM models has one shifted mode for each field and frame.
#
# ## At the end of the range
#
# Trained on three values of $\beta$, the published model is at its worst at 540 K.

# %%
rom = wfmor.train(case, beta=TRAINING, recipe="paper", modes=3)
fast, exact = rom.solve(beta=TEST_BETA), case.solve(beta=TEST_BETA)

runs, axes = (
    {"full model": exact, "paper's recipe": fast},
    plots.panels(2, width_ratios=[2, 1]),
)
plots.profiles(axes[0], runs, [100, 700, 1400, 2100], ylim=(0, 1100))
plots.profiles(
    axes[1], runs, [2100], xlim=exact.fronts[1, -1] + [-8, 4], ylim=(0, 1100)
)
axes[1].locator_params(axis="x", nbins=3)

# %% tags=["remove-input"]
Markdown(
    f"The error is {wfmor.relative_error(fast, exact).temperature:.1%}. After "
    f"{np.ptp(exact.fronts[1]):.0f} m, the front is {abs(fast.fronts - exact.fronts)[1, -1]:.2f} m"
    " off."
)

# %% [markdown]
# ## Exercises
#
# **1.** The error over $\beta$ in [the next chapter](08_sweep.ipynb) has jumps. Where can a jump
# come from, when the equations depend smoothly on $\beta$?
#
# <details><summary>Solution</summary>
#
# From the switch. The fronts are tracked to the nearest grid point, so the new paths jump by a cell
# whenever a change in $\beta$ carries a front past the midpoint between two.
#
# </details>
#
# **2.** The paper does not give the degree of the polynomials. How does the offline error depend
# on it?

# %% tags=["hide-cell"] mystnb={"code_prompt_hide": "Solution", "code_prompt_show": "Solution"}
for degree in (0, 1, 2):
    choice = wfmor.preset(
        "paper", case, extrapolation=degree, early_modes=20, resting_modes=5
    )
    print(f"degree {degree}: {offline_error(data, choice).temperature:.1e}")
