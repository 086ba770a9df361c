# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Scorecard
#
# Does wfmor reproduce {cite:t}`black2021`? Here is each published number or curve beside ours, from
# `recipe="paper"`. The verdicts are computed when the book is built.

# %% tags=["settings", "hide-input"]
RESULTS = "wfmor-results"  # a folder that keeps long runs until the library changes

# %% tags=["remove-input"]
from wfmor.studies.records import Markdown, table
from wfmor.studies.scorecard import scorecard

parts = scorecard(RESULTS)
verdicts = [row["verdict"] for rows in parts.values() for row in rows]


def show(name):
    return table(parts[name], {key: f"{{{key}}}" for key in parts[name][0]})


Markdown(
    f"Of {len(verdicts)} rows, **{sum(v in ('agrees', 'holds') for v in verdicts)} agree or "
    f"hold**. In {sum('lower' in v for v in verdicts)}, our error is lower by more than the "
    f"tolerance, and {sum('DIFFERS' in v for v in verdicts)} differ otherwise. Each difference is "
    "explained under its table."
)

# %% [markdown]
# Published seconds are MATLAB's on the authors' machine, so no row judges them. Speedups are ratios
# within one machine: theirs over their own full model, and ours over the same set-up in SciPy.
#
# ## The full model and the modes

# %% tags=["remove-input"]
show("full model")

# %% [markdown]
# The paper does not give the width of the wave equation's pulse. We chose the width that gives its
# count, so that row is no test.

# %% tags=["remove-input"]
show("modes")

# %% [markdown]
# Modes are compared after the best sign and the best shift of at most two cells. The second
# temperature mode is the one that differs: the published one resembles our third. Both are tiny
# corrections. Our second is the wave's derivative, which makes up for the drift between the
# straight path and the true front, and our third is mostly what the ignition left at the cut.
#
# ## Separated waves
#
# The table of errors and speedups:

# %% tags=["remove-input"]
show("separated table")

# %% [markdown]
# The figure of time against error, whose errors are those of the whole state:

# %% tags=["remove-input"]
show("separated models")

# %% [markdown]
# The sweep over $\beta$:

# %% tags=["remove-input"]
show("separated sweep")

# %% [markdown]
# ## Ignition
#
# The offline error over the POD modes before the switch:

# %% tags=["remove-input"]
show("ignition offline")

# %% [markdown]
# The figure of time against error:

# %% tags=["remove-input"]
show("ignition models")

# %% [markdown]
# POD-DEIM has no open choice that matters, and agrees throughout. Where the shifted models differ,
# ours err less. Their online error is mostly an error in the speed, and that depends on how far the
# straightened path drifts from the true front. Moving the start of the straight part by one
# snapshot changes these errors by up to a factor of two, and the text does not fix it that closely.
#
# The sweep over $\beta$:

# %% tags=["remove-input"]
show("ignition sweep")

# %% [markdown]
# Both curves fall from the low end to a minimum near 551 K, rise to a plateau, and jump wherever
# the hand-over moves by a cell. The jumps fall at other $\beta$ than the published ones, since they
# depend on a fraction of a cell in the early POD state. The points that differ lie beside those
# jumps and at the minimum, where the error of the speed changes sign and a ratio of errors says
# little.
#
# ## What the paper leaves open
#
# We settled each choice by comparing with the published results, so agreement in the rows that a
# choice affects is less than an independent test.
#
# - **Snapshots.** One every second.
# - **A single "error".** That of the whole state, which the temperature dominates.
# - **The differences that track the fronts.** Between neighbours for separated waves, and central
#   for ignition.
# - **Where the straight part of the ignition paths starts.** At the first snapshot after 1.5 % of
#   the time.
# - **The degree of the extrapolating polynomials.** Two. With one, the offline errors level off
#   higher than published.
# - **The late snapshots of the reaction.** The last 65 %, as for the temperature.
# - **The cell on the cut.** Half goes to each side. The far side is zero, in the fuel too.
# - **The DEIM points.** Pivoted QR, for POD-DEIM too.
# - **The range of the tables.** The training paths and a margin, which lies inside the published
#   range.
# - **The time stepping of reduced models.** Dormand–Prince with error control, as for the paper's
#   full model.
#
# The tracking matters more than one would like. With three modes for three training runs, a
# fraction of a cell in the paths decides what the third mode is. With the two kinds of differences
# swapped, the separated sweep errs several times more, and the ignition model becomes unstable over
# most of the range, with or without hyper-reduction. `wfmor.train` measures its model's error, and
# says so when that happens. [The default recipe](09_beyond_the_paper.ipynb) removes the cause.
#
# We also read a few formulas differently from their print:
#
# - With $(\mathcal T(p)\varphi)(x) = \varphi(x - p)$, the derivative is
#   $\mathcal T'(p)\varphi = -\mathcal T_0(p) D \varphi$, and the left path is negative.
#   $\mathcal T_0$ extends by zero, since a constant has no slope.
# - $\widehat V(p)$ and $\widehat W(p)$ multiply the sampled reaction without a transpose.
# - The coefficients $g_\nu$ of the reduced affine sum are the $q_\nu$ of the full one, and
#   "$\rho = 2$" in the wave example means two frames.
