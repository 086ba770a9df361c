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
# Does wfmor reproduce {cite:t}`black2021`? This page sets each published number or curve beside
# ours, which come from the paper's [recipe](../book/terms.md#recipe), `recipe="paper"`. The
# verdicts are computed when the book is built. If you run the page yourself, that takes many
# minutes the first time.

# %% tags=["parameters", "hide-input"]
RESULTS = "wfmor-results"  # a folder that keeps long runs until the library changes

# %% tags=["check", "remove-cell"]
from wfmor.studies.notebook_settings import check_settings

check_settings(globals(), RESULTS=str)

# %% tags=["remove-input"]
from wfmor.studies.records import Markdown, table
from wfmor.studies.scorecard import scorecard

parts = scorecard(RESULTS)


def show(name):
    """One part of the scorecard as a table, with all its columns."""
    rows = parts[name]
    columns = {heading: "{" + heading + "}" for heading in rows[0]}
    return table(rows, columns)


verdicts = []
for rows in parts.values():
    verdicts += [row["verdict"] for row in rows]
n_agree = sum(verdict in ("agrees", "holds") for verdict in verdicts)
n_lower = sum("lower" in verdict for verdict in verdicts)
n_differ = sum("DIFFERS" in verdict for verdict in verdicts)
Markdown(
    f"Of {len(verdicts)} rows, **{n_agree} agree or hold**. In {n_lower}, our error is "
    f"lower by more than the tolerance, and {n_differ} differ otherwise. Each "
    "difference is explained under its table, and so is the one row that is no test."
)

# %% [markdown]
# ## How to read the tables
#
# The text above each table names the paper's figure or table that it is compared with. Those
# numbers are the ones in the authors' manuscript, and the journal's may differ.
#
# A row *agrees* if our number is within the row's tolerance of the published one. A tolerance of ×2
# means between half and twice as large, and a curve must meet its tolerance at each point. Where
# the paper gives a bound, or a speedup that we should reach, the row *holds* if we are on the right
# side of it.
#
# The tolerances differ because some results depend on [choices that the paper leaves
# open](#what-the-paper-leaves-open). POD-DEIM hardly does. A shifted model does, and its online
# error much more than its offline error. The *offline error* says how well the modes represent the
# snapshots, and the *online error* how well the reduced model predicts them.
#
# Models are named by their unknowns, as in the paper. "12+2" has twelve shifted modes and two
# paths. "28–(12+4+2)" has 28 POD modes before the [switch](../book/terms.md#switch), and four
# resting modes beside the shifted ones after it. *sPOD-sDEIM* is the paper's name for shifted POD
# with shifted DEIM.
#
# The published seconds are MATLAB's on the authors' machine, so no row judges them. Speedups are
# ratios within one machine: theirs over their own full model, and ours over the same set-up in
# SciPy. They are [the paper's measure](09_beyond_the_paper.ipynb), and not the speedup at equal
# error.
#
# ## The full model and the modes
#
# The first rows check the full model of [chapter 1](01_wildfire.ipynb) on the ignition, and the
# wave equation of [chapter 2](02_why_pod_fails.ipynb). The two peaks are the tops of the colour
# bars in the paper's Figures 7 and 4. The count of modes is from the example in its Section 3.3,
# whose wave is in Figure 1.

# %% tags=["remove-input"]
show("full model")

# %% [markdown]
# The paper does not give the width of the wave equation's pulse. We chose the width that gives its
# count of modes, so that row is no test.
#
# The next rows compare the shifted modes of [chapter 3](03_shifted_pod.ipynb) with the published
# curves in Figure 3. A mode's sign is arbitrary, and so is the origin of its frame. So we compare
# each mode after choosing the best sign, and the best shift of at most two cells. The bounds on the
# amplitudes' variation are from the text of Section 5.2.1.

# %% tags=["remove-input"]
show("modes")

# %% [markdown]
# The second temperature mode is the one that differs: the published one resembles our third. Both
# are tiny corrections to the first mode. Our second is the wave's derivative, which makes up for
# the drift between the straightened path and the true front. Our third is mostly what the ignition
# left at the cut.
#
# ## Separated waves
#
# This is the case of [chapter 6](06_separated_waves.ipynb). The paper's Table 3 gives the errors
# of each field and the speedup, for models of several sizes:

# %% tags=["remove-input"]
show("separated table")

# %% [markdown]
# The paper's Figure 5, of time against error, also has POD-DEIM. Its errors are those of the whole
# state, the temperature and the fuel together:

# %% tags=["remove-input"]
show("separated models")

# %% [markdown]
# The sweep of [chapter 8](08_sweep.ipynb) tests one model at many values of $\beta$. The curves are
# those of Figure 6, and the three bounds are from the text of Section 5.2.3:

# %% tags=["remove-input"]
show("separated sweep")

# %% [markdown]
# ## Ignition
#
# This is the case of [chapter 7](07_ignition.ipynb). The paper's Figure 9 plots the offline error
# against the number of POD modes before the switch, with one curve for each number after it:

# %% tags=["remove-input"]
show("ignition offline")

# %% [markdown]
# The next rows are the errors in Figure 10, the ignition's plot of time against error:

# %% tags=["remove-input"]
show("ignition models")

# %% [markdown]
# POD-DEIM has no open choice that matters, and agrees throughout. Where the shifted models differ,
# ours err less. Their online error is mostly an error in the fronts' speed.
#
# That error depends on the paths along which the snapshots were shifted. The paper replaces the
# later part of each tracked path by a straight line, which drifts a little from the true front.
# Moving the start of the straight part by one snapshot changes these errors by up to a factor of
# two, and the text does not fix the start that closely.
#
# The last table is for the ignition's sweep over $\beta$. The curves are those of Figure 11, and
# the other rows are from Table 4:

# %% tags=["remove-input"]
show("ignition sweep")

# %% [markdown]
# Our curve and the published one have the same shape. Both fall from the low end to a minimum near
# 551 K, and rise to a plateau. Both also jump wherever the place at which the shifted modes take
# over at the switch moves by a cell.
#
# The jumps fall at other $\beta$ than the published ones, since they depend on a fraction of a cell
# in the POD state before the switch. The points that differ lie beside those jumps, and at the
# minimum. There the error of the speed changes sign, so both errors are small and their ratio says
# little.
#
# ## What the paper leaves open
#
# No paper can state every detail of its code. We settled each choice below by comparing with the
# published results. So where a choice affects a row, agreement in that row is less than an
# independent test.
#
# - **The snapshots.** We take one every second.
# - **A single "error".** Where the paper names no field, we take the error of the whole state,
#   which the temperature dominates.
# - **The tracking of the fronts.** A front is where a finite difference of the temperature is
#   largest in size. We take differences between neighbours for the separated waves, and central
#   differences for the ignition.
# - **The straight part of the ignition's paths.** It starts at the first snapshot after 1.5 % of
#   the time.
# - **The degree of the extrapolating polynomials.** We use degree two. With degree one, the offline
#   errors level off higher than published.
# - **The late snapshots of the reaction.** They are the last 65 %, as for the temperature.
# - **The cell on the cut.** Half of its value goes to each side. Beyond the cut, a frame's
#   snapshots are zero, in the fuel too.
# - **The DEIM points.** Pivoted QR chooses them, for POD-DEIM too.
# - **The range of the tables.** They cover the training paths and a margin, which lies inside the
#   published range.
# - **The time stepping of the reduced models.** We use the Dormand–Prince method with error
#   control, as the paper does for its full model.
#
# The tracking matters more than one would like. With three modes for three training runs, a
# fraction of a cell in the paths decides what the third mode is. If we swap the two kinds of
# differences, the separated sweep errs several times more. The ignition's model even becomes
# unstable over most of the range, with or without shifted DEIM. `wfmor.train` measures its model's
# error, and warns you when that happens. [The default recipe](09_beyond_the_paper.ipynb) removes
# the cause, by placing the fronts between grid points.
#
# ## Formulas that we read differently
#
# If you follow the paper beside [chapter 4](04_reduced_model.ipynb), you will find that we read a
# few formulas differently from their print:
#
# - The shift of a mode $\varphi$ is $(\mathcal T(p)\varphi)(x) = \varphi(x - p)$. With $D$ for the
#   derivative in $x$, the shift's derivative is then $\mathcal T'(p)\varphi = -\mathcal T_0(p) D
#   \varphi$, and the left path is negative. The shift $\mathcal T_0$ extends by zero, since a mode
#   is extended by a constant, which has no slope.
# - The matrices $\widehat V(p)$ and $\widehat W(p)$ of shifted DEIM multiply the sampled reaction
#   without a transpose.
# - The linear part of the equations is a sum of fixed matrices times coefficients. The coefficients
#   $g_\nu$ of the reduced sum are the $q_\nu$ of the full one.
# - In the example of the wave equation, "$\rho = 2$" means two frames.
