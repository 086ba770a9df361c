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
# Do shifted modes beat POD-DEIM, as {cite:t}`black2021` report? They do: their worst model is far
# more accurate than the best POD-DEIM, and most are faster than any.

# %% tags=["settings"]
BETA = 558.49  # K, for the model that we build by hand below
MODES = 3  # for each field and frame
RESULTS = "wfmor-results"  # a folder that keeps long runs until the library changes

# %% tags=["hide-input"]
import wfmor
from wfmor import plots
from wfmor.studies import paper
from wfmor.studies.records import Markdown, remembered, table, where

rows = remembered(RESULTS, paper.time_and_error, case="separated-waves")
plots.time_and_error(plots.panels(height=3.8), rows)

# %% [markdown]
# Each marker is one model, trained and tested at the paper's $\beta$. The published times come from
# MATLAB on another machine, so compare the heights of the markers, and the order of the methods.
#
# ## One model, start to finish

# %%
case = wfmor.separated_waves()
rom = wfmor.train(case, beta=[BETA], recipe="paper", modes=MODES)
rom

# %%
fast, full = rom.solve(beta=BETA), case.solve(beta=BETA)
ax = plots.panels()
plots.profiles(ax, {"full model": full, "paper's recipe": fast}, [0, 700, 1400])

# %% tags=["remove-input"]
Markdown(
    f"The temperature error is {wfmor.relative_error(fast, full).temperature:.1e}."
)

# %% [markdown]
# Errors are relative, in the norm $\bigl(\int \lVert z(t) \rVert^2\,dt\bigr)^{1/2}$, with the
# trapezoidal rule over the outputs. "12+2" means twelve amplitudes, three for each of two fields in
# each of two frames, and two paths.
#
# ## The paper's table
#
# The *offline* error is that of projecting the snapshots onto the modes. The *online* error is that
# of simulating with them. Published values are in brackets.

# %% tags=["hide-input"]
shifted = [row for row in rows if row["published_speedup"]]
table(
    shifted,
    {
        "unknowns": "{unknowns}",
        "offline T": "{offline_temperature:.2e} ({published_offline_temperature:.2e})",
        "offline S": "{offline_fuel:.2e} ({published_offline_fuel:.2e})",
        "online T": "{temperature:.2e} ({published_online_temperature:.2e})",
        "online S": "{fuel:.2e} ({published_online_fuel:.2e})",
        "speedup": "{speedup:.0f} ({published_speedup:.0f})",
    },
)

# %% tags=["remove-input"]
best = min(where(rows, method="pod-deim"), key=lambda row: row["state"])
Markdown(
    "Our speedups are over the paper's set-up written in Python: SciPy's RK45 at its default "
    f"tolerances, with sparse matrices, which took {rows[0]['baseline_seconds']:.1f} s. They leave"
    " out lifting; [the benchmark](09_beyond_the_paper.ipynb) has that too. POD-DEIM runs through"
    f" the same compiled code. With {best['unknowns']} unknowns it still errs by "
    f"{best['state']:.0%}."
)

# %% [markdown]
# The offline error keeps falling with more modes, but the online error stalls. It is then an error
# in the speed of the fronts, which [a later chapter](09_beyond_the_paper.ipynb) removes.
#
# ## Exercises
#
# **1.** Estimate the relative error of a perfect wave that stands a small distance $\delta$ from
# its true place.
#
# <details><summary>Solution</summary>
#
# It is $\delta\,\lVert \partial_x T \rVert / \lVert T \rVert$. The ratio of the norms is one over a
# few metres, so centimetres matter, after hundreds of metres of travel.
#
# </details>
#
# **2.** The model above has seen one $\beta$. Ask it for another. What happens?

# %% tags=["hide-cell"] mystnb={"code_prompt_hide": "Solution", "code_prompt_show": "Solution"}
import warnings

with warnings.catch_warnings(record=True) as caught:
    other = rom.solve(beta=BETA + 15)
print(caught[0].message)
print(
    f"error: {wfmor.relative_error(other, case.solve(beta=BETA + 15)).temperature:.1e}"
)
