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
# What if there are no waves yet? A fire begins as one hot spot that grows, and no frame can follow
# that. The second experiment of {cite:t}`black2021` deals with this. It divides the time into three
# regions, and changes models on the way. The left picture shows the first minutes from close by,
# and the right one the whole run.

# %% tags=["parameters"]
BETA = 558.49  # K, from 540 to 580, for the run that we take apart
TRAINING = [540, 560, 580]  # K, from 540 to 580, for the model at the end
TEST_BETA = 540  # K, from 540 to 580 and within TRAINING, for its test
RESULTS = "wfmor-results"  # a folder that keeps long runs until the library changes

# %% tags=["check", "remove-cell"]
from wfmor.studies.notebook_settings import check_settings

check_settings(
    globals(),
    BETA=(540.0, 580.0),
    TRAINING=[(540.0, 580.0)],
    TEST_BETA=(540.0, 580.0),
    RESULTS=str,
)
if not min(TRAINING) <= TEST_BETA <= max(TRAINING):
    raise ValueError(f"TEST_BETA={TEST_BETA:g} must lie within TRAINING={TRAINING}")

# %% tags=["hide-input"] mystnb={"image": {"alt": "The temperature over place and time, close up and as a whole. Lines mark the regions i, ii-a and ii-b."}}
import numpy as np

import wfmor
from wfmor import plots
from wfmor.offline.cut import Cut, offline_error
from wfmor.studies import paper
from wfmor.studies.records import Markdown, column, remembered, where

case = wfmor.ignition()
data = wfmor.TrainingData(case, beta=[BETA])
recipe = wfmor.preset("paper", case)
full = data.runs[0]
parts = Cut(data, recipe, recipe.switch_time)
late_for_temperature = parts.t[parts.first_late(0)]
late_for_fuel = parts.t[parts.first_late(1)]

middle = slice(1320, 1681)  # cells
early = slice(151)  # output times
left, right = plots.panels(2)
close_up = full.temperature[middle, early]
plots.space_time(left, case.x[middle], full.t[early], close_up, "")
plots.space_time(right, case.x, full.t, full.temperature, plots.LABELS["temperature"])

left.axhline(recipe.switch_time, color="white", ls=":")
left.text(443, 45, "i", color="white")
left.text(443, 122, "ii-a", color="white")
right.axhline(recipe.switch_time, color="white", ls=":")
right.axhline(late_for_temperature, color="white", ls="--")
right.text(25, 400, "ii-a", color="white")
right.text(25, 1300, "ii-b", color="white")
Markdown(
    f"Region i ends at {recipe.switch_time:.0f} s. For the temperature, region ii-b "
    f"begins at {late_for_temperature:.0f} s, and for the fuel at {late_for_fuel:.0f} s."
)

# %% [markdown]
# ## Three regions
#
# In **region i**, the fronts have hardly moved. POD's trouble is a long way of travel, and there is
# none yet. So plain POD-DEIM is good enough here.
#
# In **region ii-a**, the waves travel, while the heat of the ignition fades between them. That heat
# stays where it is. So the model has shifted modes for the waves, and a few *resting modes* for the
# rest. These are ordinary POD modes, in a third frame that has no path.
#
# In **region ii-b**, only the waves are left. The same model runs on. This region matters for the
# training, because its snapshots show the waves with nothing else in them. The shifted modes come
# from those.
#
# The change from POD-DEIM to shifted modes is called the *switch*. At that time, we find the fronts
# in the POD state, which gives the first paths. Then we project that state onto the new modes at
# those paths, which gives the first amplitudes. Both steps are tabulated in advance, so they too
# stay off the grid.
#
# The reaction has the same structure as the temperature: a burst in the middle, and then two thin
# lines. So it gets the same kinds of modes, and twice as many of each.

# %% tags=["hide-input"] mystnb={"image": {"alt": "The reaction over place and time: a burst in the middle, and then two thin lines."}}
reaction = case.system.react(full.states, full.parameters).T
left, right = plots.panels(2)
close_up = reaction[middle, early]
plots.space_time(left, case.x[middle], full.t[early], close_up, "", log_from=1e-5)
plots.space_time(right, case.x, full.t, reaction, "reaction f", log_from=1e-5)

# %% [markdown]
# ## Finding the resting modes
#
# The resting modes should describe what the waves leave over. So we subtract the waves from the
# snapshots after the switch, and take the POD of the remainder.
#
# To subtract the waves, we need their amplitudes in region ii-a. The obvious way is to project the
# snapshots onto the shifted modes. But the waves' tails overlap the fading ignition there, and a
# projection would count some of its heat as theirs. So the paper fits a polynomial in time to each
# amplitude in region ii-b, and continues it backwards. The figure shows how much the two ways
# differ at early times.

# %% tags=["hide-input"] mystnb={"image": {"alt": "Three amplitudes of the left wave over time, extrapolated and projected. The two ways differ at early times."}}
temperature = parts.field(0, recipe.modes, recipe.resting_modes)
extrapolated = temperature.amplitudes[0, 0]
projected = parts.co_moving(0, run=0, frame=0) @ temperature.modes[0].T
for i, ax in enumerate(plots.panels(3, height=2.8)):
    ax.plot(parts.t, extrapolated[:, i], label="extrapolated")
    ax.plot(parts.t, projected[:, i], "--", label="projected")
    plots.finish(ax, plots.T, f"amplitude {i + 1}, left wave (K)")

# %% [markdown]
# ## How many modes that rest?
#
# There are now two counts of POD modes to choose: one before the switch, and one after it. The
# figure shows the offline error against the first count, with a line for each value of the second.
# Both are totals over the two fields. The lines are our results, and the squares are the published
# ones. So here and in the next section, $\beta$ is the paper's 558.49 K.

# %% tags=["hide-input"] mystnb={"image": {"alt": "The offline errors of temperature and fuel against the POD modes before the switch, for three counts after it, with the published values."}}
offline = remembered(RESULTS, paper.ignition_offline)
for ax, field in zip(plots.panels(2), ("temperature", "fuel"), strict=True):
    for count in (2, 6, 10):
        points = where(offline, field=field, pod_modes_after_switch=count)
        before = column(points, "pod_modes")
        (line,) = ax.semilogy(before, column(points, "error"), label=f"{count} after")
        published = column(points, "published_error")
        ax.plot(before, published, "s", mfc="none", color=line.get_color())
    plots.finish(ax, "POD modes before the switch", f"offline {field} error")

# %% [markdown]
# For the temperature, the two counts must grow together. If either stays small, the error levels
# off, however large the other is. The fuel hardly needs resting modes after the switch. The middle
# of the strip is still hot then, but its fuel has long been burnt.
#
# ## Time against error
#
# Now we solve all the models that the paper lists, as in the last chapter.

# %% tags=["hide-input"] mystnb={"image": {"alt": "Error against run time for all of the paper's models of the ignition, ours and the published ones."}}
rows = remembered(RESULTS, paper.time_and_error, case="ignition")
plots.time_and_error(plots.panels(height=3.8), rows)
(chosen,) = where(rows, unknowns="28–(12+4+2)")
Markdown(
    f"These are all {len(rows)} published models. The paper goes on with the one "
    f"called {chosen['unknowns']}. It has 28 POD modes before the switch, and then 12 "
    "shifted modes, 4 resting modes and 2 paths. Our version of it errs by "
    f"{chosen['state']:.1e}, where the paper has {chosen['published_error']:.1e}. It is "
    f"{chosen['speedup']:.0f} times as fast as the SciPy baseline."
)

# %% [markdown]
# The cluster of poor sPOD-sDEIM models has only one shifted mode for each field and frame.
#
# ## A model for a range of $\beta$
#
# So far, each model has been tested on the run that it was trained on. To cover a range of $\beta$,
# the paper trains on three values. The snapshots of all runs then go into each POD, each shifted
# along its own paths. The published model is at its worst at the low end of its range, 540 K.
#
# The left picture shows our model at four times, and the right one its right front at the end.

# %%
rom = wfmor.train(case, beta=TRAINING, recipe="paper", modes=3)
fast = rom.solve(beta=TEST_BETA)
exact = case.solve(beta=TEST_BETA)

# %% tags=["hide-input"] mystnb={"image": {"alt": "The full and the reduced temperature at four times, and the right front from close by."}}
runs = {"full model": exact, "paper's recipe": fast}
front = exact.fronts[1, -1]
whole, near = plots.panels(2)
plots.profiles(whole, runs, [100, 700, 1400, 2100], ylim=(0, 1300))
plots.profiles(near, runs, [2100], xlim=(front - 8, front + 4), ylim=(0, 1300))

error = wfmor.relative_error(fast, exact).temperature
offset = abs(fast.fronts[1, -1] - front)
values = ", ".join(f"{beta:g}" for beta in TRAINING)
Markdown(
    f"Trained at β = {values} K and solved at {TEST_BETA:g} K, the temperature errs by "
    f"{error:.1%}. A small error in the position is enough for that: after "
    f"{np.ptp(exact.fronts[1]):.0f} m, the front is {offset:.2f} m off."
)

# %% [markdown]
# ## Exercises
#
# **1.** In [the next chapter](08_sweep.ipynb), the error as a function of $\beta$ has jumps. Where
# can a jump come from, when the equations depend smoothly on $\beta$?
#
# <details><summary>Solution</summary>
#
# It comes from the switch. The fronts are tracked there to the nearest grid point. A small change
# in $\beta$ can carry a front past the midpoint between two grid points. The new path then starts a
# whole cell farther on, and the amplitudes must make up for that.
#
# </details>
#
# **2.** The paper does not give the degree of the polynomials that continue the amplitudes. How
# does the offline error depend on it?

# %% mystnb={"code_prompt_hide": "Solution", "code_prompt_show": "Solution"} tags=["hide-cell"]
# A constant cannot follow the amplitudes' drift. The resting modes must then mend the
# waves too, which they are bad at.
for degree in (0, 1, 2):
    choice = wfmor.preset(
        "paper", case, extrapolation=degree, early_modes=20, resting_modes=5
    )
    print(f"degree {degree}: {offline_error(data, choice).temperature:.1e}")
