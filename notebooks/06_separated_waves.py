# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Separated waves
#
# Do shifted modes beat POD-DEIM, as {cite:t}`black2021` report? This chapter repeats their first
# experiment, on the two separated waves. The answer is yes. Six unknowns with shifted modes are far
# more accurate than two hundred with POD-DEIM, and they are faster too.

# %% tags=["parameters"]
BETA = 558.49  # K, from 550 to 570, for the model that we build by hand below
MODES = 3  # for each of its fields and frames, from 1 to 4
RESULTS = "wfmor-results"  # a folder that keeps long runs until the library changes

# %% tags=["check", "remove-cell"]
from wfmor.studies.notebook_settings import check_settings

check_settings(globals(), BETA=(550.0, 570.0), MODES=(1, 4), RESULTS=str)

# %% tags=["hide-input"] mystnb={"image": {"alt": "Error against run time for all of the paper's models, ours and the published ones. Shifted modes lie far below and to the left of POD-DEIM."}}
import wfmor
from wfmor import plots
from wfmor.studies import paper
from wfmor.studies.records import Markdown, remembered, table, where

rows = remembered(RESULTS, paper.time_and_error, case="separated-waves")
plots.time_and_error(plots.panels(height=3.8), rows)

# %% [markdown]
# Each marker is one of the paper's models, with its own number of modes. It is trained and tested
# at the paper's $\beta$ of 558.49 K. So this experiment asks only whether a model can repeat the
# run that it has learnt from. A good model lies low and to the left.
#
# The published times come from MATLAB on another machine. So compare the heights of our markers
# with theirs, and the order of the methods, but not the times themselves.
#
# ## One model, from start to finish
#
# The library does all of chapter 5 in one call. A [recipe](../book/terms.md#recipe) is the set of
# choices that training makes, and `"paper"` stands for those of the paper. The model prints a
# summary of itself.

# %%
case = wfmor.separated_waves()
rom = wfmor.train(case, beta=[BETA], recipe="paper", modes=MODES)
rom

# %% tags=["remove-input"]
Markdown(
    "The *separation* says how the snapshots were divided among the frames, here by "
    f'the cut of chapter 3. We count unknowns as the paper does. "{4 * MODES}+2" means '
    f"{4 * MODES} amplitudes and two paths. Each of two fields has {MODES} of them in "
    f"each of two frames. The full model has {case.initial.size} unknowns."
)

# %% [markdown]
# A reduced model is solved like the full one, and its result has the same attributes. Here are both
# at the start, after 700 s and after 1400 s.

# %% mystnb={"image": {"alt": "The temperature at three times, from the full and the reduced model. The curves lie on top of each other."}}
fast = rom.solve(beta=BETA)
full = case.solve(beta=BETA)

runs = {"full model": full, "paper's recipe": fast}
plots.profiles(plots.panels(), runs, [0, 700, 1400])

# %% tags=["remove-input"]
error = wfmor.relative_error(fast, full).temperature
Markdown(f"The eye sees no difference. The temperature errs by {error:.1e}.")

# %% [markdown]
# ## The paper's table
#
# A model can be wrong for two reasons, and the paper measures them apart. The *offline* error is
# what the modes miss of the true snapshots, when they are given the tracked paths and the best
# amplitudes. The *online* error is that of the solve, which must find the amplitudes and paths by
# itself. Both are in the norm of chapter 2, for the temperature $T$ and for the fuel $S$.
#
# These are the paper's models again, at its $\beta$. The values in brackets are the published ones.

# %% tags=["hide-input"]
shifted = [row for row in rows if row["published_speedup"]]
columns = {
    "unknowns": "{unknowns}",
    "offline T": "{offline_temperature:.2e} ({published_offline_temperature:.2e})",
    "offline S": "{offline_fuel:.2e} ({published_offline_fuel:.2e})",
    "online T": "{temperature:.2e} ({published_online_temperature:.2e})",
    "online S": "{fuel:.2e} ({published_online_fuel:.2e})",
    "speedup": "{speedup:.0f} ({published_speedup:.0f})",
}
table(shifted, columns)

# %% tags=["remove-input"]
best = min(where(rows, method="pod-deim"), key=lambda row: row["state"])
Markdown(
    "A speedup needs something to compare with. Here that is the paper's full model, "
    "written in Python: sparse matrices, and SciPy's RK45 at its default tolerances. "
    f"We call it the *SciPy baseline*, and it took {rows[0]['baseline_seconds']:.1f} s. "
    "As in the paper, the reduced model's time leaves out lifting. "
    "Chapter 9 has a stricter measure.\n\n"
    "POD-DEIM runs through the same compiled code as the shifted modes, so their race "
    f"is fair. With {best['unknowns']} unknowns, it still errs by {best['state']:.0%}."
)

# %% [markdown]
# The offline error keeps falling as modes are added, but the online error stalls. What is left is
# no error in the shape of the waves. It is a small error in their speed, which adds up over the
# run. The first exercise shows how little it takes, and [chapter 9](09_beyond_the_paper.ipynb)
# removes it.
#
# ## Exercises
#
# **1.** Estimate the relative error of a perfect wave that stands a small distance $\delta$ from
# its true place.
#
# <details><summary>Solution</summary>
#
# By Taylor's formula, the two waves differ by about $\delta\,\partial_x T$. So the relative error
# is $\delta\,\lVert \partial_x T \rVert / \lVert T \rVert$. For our wave, the ratio of those norms
# is about one over 9 m. So a front that is off by a centimetre, after hundreds of metres of travel,
# already errs by a tenth of a percent.
#
# </details>
#
# **2.** The model above has seen only one $\beta$. Ask it for another. What happens?

# %% mystnb={"code_prompt_hide": "Solution", "code_prompt_show": "Solution"} tags=["hide-cell"]
import warnings

# The model solves the equations for the new β, but its modes are those of the old wave.
# So it warns, and its error is much larger. Chapter 8 trains on several values.
with warnings.catch_warnings(record=True) as caught:
    other = rom.solve(beta=BETA + 15)
truth = case.solve(beta=BETA + 15)
print(caught[0].message)
print(f"error: {wfmor.relative_error(other, truth).temperature:.1e}")
