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
# A reduced model earns its keep at parameters that it has not seen. Trained at 540, 560 and 580 K,
# how good is it in between?

# %% tags=["settings"]
RESULTS = "wfmor-results"  # a folder that keeps long runs until the library changes
SLIDER_BETAS = range(540, 581, 2)  # K

# %% tags=["hide-input", "quiet"]
import numpy as np

import wfmor
from wfmor import plots
from wfmor.studies.records import Markdown, column, published, table, where
from wfmor.studies.scorecard import IGNITION_STUDY
from wfmor.studies.sweep import paper_sweep

cases, recipes = ("separated-waves", "ignition"), ("paper", "default")
sweeps = {
    (case, recipe): paper_sweep(RESULTS, case, recipe)
    for case in cases
    for recipe in recipes
}

axes = plots.panels(2, height=5.6, rows=2, sharex=True, sharey="row")
for row, field in zip(axes, ("temperature", "fuel"), strict=True):
    for ax, case in zip(row, cases, strict=True):
        ours = {
            r: [column(sweeps[case, r], name) for name in ("beta", f"{field}_error")]
            for r in recipes
        }
        theirs = where(published(f"{case.split('-')[0]}_sweep"), field=field)
        curve = column(theirs, "beta"), column(theirs, "error")
        plots.against_published(ax, "paper's recipe", ours["paper"], curve)
        ax.semilogy(
            *ours["default"],
            color=plots.COLOURS["default recipe"],
            label="default recipe",
        )
        ax.set(xlabel=plots.BETA, ylabel=f"{field} error", title=case)
legend = ax.figure.legend(
    *ax.get_legend_handles_labels(), loc="outside lower center", ncols=3
)

# %% [markdown]
# The paper's recipe follows the published curves. It is not best at the training values: with three
# modes for three different waves, each is a compromise, and the error is smallest where the error
# of the speed happens to change sign. The default recipe is the subject of [a later
# chapter](09_beyond_the_paper.ipynb).

# %% tags=["hide-input"]
rows = []
for (case, recipe), points in sweeps.items():
    for name, key, form in (
        ("error", "temperature_error", ".1e"),
        ("speedup", "speedup_baseline", ".0f"),
    ):
        values = {
            stat: f"{getattr(np, stat)(column(points, key)):{form}}"
            for stat in IGNITION_STUDY
        }
        if (case, recipe) == ("ignition", "paper"):
            values = {
                s: f"{values[s]} ({pair[name == 'speedup']:{form}})"
                for s, pair in IGNITION_STUDY.items()
            }
        rows.append({"case": case, "recipe": recipe, "quantity": name, **values})
table(rows, {name: f"{{{name}}}" for name in rows[0]})

# %% tags=["remove-input"]
Markdown(
    f"Each row summarises {len(points)} values of β. Errors are the temperature's, speedups are "
    "over the SciPy baseline and before lifting, and the values in brackets are published. The "
    "times were taken with all cores busy."
)

# %% [markdown]
# ## See for yourself
#
# Move the slider. The left panel is the whole fire at the end of the ignition case. The right one
# follows the right front, and shows how far each reduced model is from the full one.

# %% tags=["hide-input"]
case = wfmor.ignition()
names = {"paper": "paper's recipe", "default": "default recipe"}
models = {
    names[r]: wfmor.load(f"{RESULTS}/sweep-ignition-{r}/sweep-model.npz")
    for r in recipes
}
whole, near = plots.panels(2, width_ratios=[3, 2])


def draw(beta):
    full = case.solve(beta=beta, times=[case.duration])
    whole.clear(), near.clear()
    plots.profiles(
        whole, {"full model": full}, full.t, title=f"β = {beta} K", ylim=(0, 1000)
    )
    for name, rom in models.items():
        gap = rom.solve(beta=beta, times=full.t).temperature - full.temperature
        near.plot(case.x - full.fronts[1], gap, color=plots.COLOURS[name], label=name)
    labels = "distance from the right front (m)", "reduced − full temperature (K)"
    plots.finish(near, *labels, xlim=(-15, 8), ylim=(-80, 80))


plots.slider(whole.figure, draw, SLIDER_BETAS, "β (K)")

# %% [markdown]
# ## Running a sweep
#
# Each curve above is one command, which trains once and then runs a notebook through papermill for
# each batch of values:
#
# ```bash
# wfmor sweep --case ignition --recipe paper --beta 540:580:81 --output sweep
# ```
#
# [The manual](../book/sweeps.md) covers resuming, limits for CI, and clusters.
#
# ## Exercises
#
# **1.** How much does the speed of the front change over the sweep, and how well do the two recipes
# know it?

# %% tags=["hide-cell"] mystnb={"code_prompt_hide": "Solution", "code_prompt_show": "Solution"}
for recipe in recipes:
    ours, exact = (
        column(sweeps["ignition", recipe], n)
        for n in ("right_speed", "right_speed_full")
    )
    print(
        f"{recipe}: {exact[0]:.5f} to {exact[-1]:.5f} m/s, off by {abs(ours - exact).max():.0e}"
    )

# %% [markdown]
# **2.** Three full solves and some interpolation would give these speeds too. What does the reduced
# model offer beyond that?
#
# <details><summary>Solution</summary>
#
# It solves the equations, so it gives the whole field at any time, transients included. It also
# follows a coefficient between the training values by the physics and not by a fit, which matters
# more with every further coefficient that varies.
#
# </details>
