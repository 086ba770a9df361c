# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The sweep over β
#
# Training a reduced model costs several runs of the full one. So it earns its keep only at
# parameters that it has not seen. The paper trains at $\beta$ = 540, 560 and 580 K. How good is
# such a model between its training values?
#
# To find out, we solve both models at many values of $\beta$, and compare them. That is called a
# *sweep*. The figure shows it for both of the paper's cases, with the published errors as points.

# %% tags=["parameters"]
BETAS = "540:580:81"  # K, from 540 to 580, to sweep: a list, or first:last:count
TRAINING = [540, 560, 580]  # K, from 540 to 580, to train on; they must span BETAS
SLIDER_BETAS = range(540, 581, 2)  # K, from 540 to 580; those within TRAINING are shown
RESULTS = "wfmor-results"  # a folder that keeps long runs until the library changes

# %% tags=["check", "remove-cell"]
from wfmor.studies.notebook_settings import check_settings

check_settings(
    globals(),
    BETAS=[(540.0, 580.0)],
    TRAINING=[(540.0, 580.0)],
    SLIDER_BETAS=[(540.0, 580.0)],
    RESULTS=str,
)
BETAS = sorted(set(BETAS))
TRAINING = sorted(set(TRAINING))
shown = [beta for beta in SLIDER_BETAS if TRAINING[0] <= beta <= TRAINING[-1]]
if not TRAINING[0] <= BETAS[0] < BETAS[-1] <= TRAINING[-1]:
    raise ValueError(f"BETAS must be two or more values within TRAINING={TRAINING}")
if not shown:
    raise ValueError(f"SLIDER_BETAS must have a value within TRAINING={TRAINING}")

# %% tags=["hide-input", "quiet"] mystnb={"image": {"alt": "The errors of temperature and fuel over \u03b2, for both cases. The paper's recipe errs about as much as published, and the default recipe far less."}}
from pathlib import Path

import numpy as np

import wfmor
from wfmor import plots
from wfmor.studies.records import Markdown, column, published, table, where
from wfmor.studies.scorecard import IGNITION_STUDY
from wfmor.studies.sweep import paper_sweep

published_files = {"separated-waves": "separated_sweep", "ignition": "ignition_sweep"}
recipes = {"paper": "paper's recipe", "default": "default recipe"}
sweeps = {}
for name in published_files:
    for recipe in recipes:
        sweeps[name, recipe] = paper_sweep(
            RESULTS, name, recipe, betas=BETAS, training=TRAINING
        )


def curve(points, error):
    return column(points, "beta"), column(points, error)


axes = plots.panels(2, height=5.6, rows=2, sharex=True, sharey="row")
for row, field in zip(axes, ("temperature", "fuel"), strict=True):
    for ax, (name, file) in zip(row, published_files.items(), strict=True):
        theirs = curve(where(published(file), field=field), "error")
        ours = curve(sweeps[name, "paper"], f"{field}_error")
        plots.against_published(ax, "paper's recipe", ours, theirs)
        improved = curve(sweeps[name, "default"], f"{field}_error")
        colour = plots.COLOURS["default recipe"]
        ax.semilogy(*improved, color=colour, label="default recipe")
        ax.set(xlabel=plots.BETA, ylabel=f"{field} error", title=name)
handles, labels = ax.get_legend_handles_labels()
legend = ax.figure.legend(handles, labels, loc="outside lower center", ncols=3)

# %% tags=["remove-input"]
if TRAINING == [540, 560, 580]:
    text = (
        "We train at the same three values, and the paper's recipe follows the "
        "published curves. You might expect its error to be smallest at the training "
        "values, but it is not. Three modes must describe three different waves, so "
        "they fit none of them exactly."
    )
else:
    values = ", ".join(f"{beta:g}" for beta in TRAINING)
    text = (
        f"We train at {values} K, so the paper's recipe need not follow the published "
        "curves. Its three modes must describe the waves of all these runs."
    )
Markdown(
    f"{text} Most of the error is then an error in the speed. A dip lies where that "
    "error happens to change its sign."
)

# %% [markdown]
# The lower curves belong to wfmor's *default recipe*, our improvement of the method. [Chapter
# 9](09_beyond_the_paper.ipynb) explains it.
#
# The table sums up each sweep by the temperature's error, and by the speedup.

# %% tags=["hide-input"]
statistics = {name: getattr(np, name) for name in IGNITION_STUDY}
quantities = [
    ("error", "temperature_error", ".1e"),
    ("speedup", "speedup_baseline", ".0f"),
]

rows = []
for (name, recipe), points in sweeps.items():
    for k, (quantity, key, form) in enumerate(quantities):
        row = {"case": name, "recipe": recipe, "quantity": quantity}
        for statistic, function in statistics.items():
            row[statistic] = f"{function(column(points, key)):{form}}"
            if (name, recipe) == ("ignition", "paper"):
                row[statistic] += f" ({IGNITION_STUDY[statistic][k]:{form}})"
        rows.append(row)
table(rows, {heading: "{" + heading + "}" for heading in rows[0]})

# %% tags=["remove-input"]
Markdown(
    f"Each row stands for {len(points)} values of β, and the values in brackets are "
    "published, for the paper's own sweep. As in chapter 6, the speedups are over the "
    "SciPy baseline, and leave out lifting. A sweep keeps all cores busy, so its times "
    "are rough."
)

# %% [markdown]
# ## See for yourself
#
# Move the slider to change $\beta$. The left picture is the whole fire at the end of the ignition
# case. The right one follows the right front, and shows how far each reduced model is from the full
# one. A single peak there is the mark of a wave that has the right shape, but stands in the wrong
# place.

# %% tags=["hide-input"]
case = wfmor.ignition()
models = {}
for recipe, label in recipes.items():
    folder = Path(RESULTS, f"sweep-ignition-{recipe}")
    models[label] = wfmor.load(folder / "sweep-model.npz")
whole, near = plots.panels(2)


def draw(beta):
    whole.clear()
    near.clear()
    full = case.solve(beta=beta, times=[case.duration])
    title = f"β = {beta:g} K"
    plots.profiles(whole, {"full model": full}, full.t, title=title, ylim=(0, 1000))
    for label, rom in models.items():
        gap = rom.solve(beta=beta, times=full.t).temperature - full.temperature
        near.plot(case.x - full.fronts[1], gap, color=plots.COLOURS[label], label=label)
    labels = "distance from the right front (m)", "reduced − full temperature (K)"
    plots.finish(near, *labels, xlim=(-15, 8), ylim=(-80, 80))


plots.slider(whole.figure, draw, shown, "β (K)")

# %% [markdown]
# ## Running a sweep
#
# A curve like those above is one command. It trains once, and then runs a notebook through
# papermill for each batch of values. Here `540:580:81` stands for 81 even values from 540 to 580.
#
# ```bash
# wfmor sweep --case ignition --recipe paper --beta 540:580:81 --output sweep
# ```
#
# [The manual](../book/sweeps.md) says how to resume a sweep, how to make it a check in CI, and how
# to run it on a cluster.
#
# ## Exercises
#
# **1.** How much does the speed of the front change over the sweep, and how well do the two recipes
# know it?

# %% mystnb={"code_prompt_hide": "Solution", "code_prompt_show": "Solution"} tags=["hide-cell"]
# Each point of a sweep records the right front's speed, in both models.
for recipe, label in recipes.items():
    reduced = column(sweeps["ignition", recipe], "right_speed")
    exact = column(sweeps["ignition", recipe], "right_speed_full")
    print(f"{label}: off by up to {abs(reduced - exact).max():.0e} m/s")
print(f"The true speed falls from {exact[0]:.5f} to {exact[-1]:.5f} m/s.")

# %% [markdown]
# **2.** Three full solves and some interpolation would give these speeds too. What does the reduced
# model offer beyond that?
#
# <details><summary>Solution</summary>
#
# It solves the equations, so it gives the whole field at any time, and also while the fire is still
# changing. And between the training values, it follows a coefficient by the physics, where
# interpolation follows it by a fit. That matters more with every further coefficient that varies.
#
# </details>
