# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Your observations
#
# You have seen where the fronts of a fire were at a few times. When will it reach the road? The
# model could tell you, but you know neither $\beta$ nor the wind. So we first *calibrate* it: we
# find the coefficients with which it best matches what you saw. Observations are noisy, and many
# values match them nearly as well. We therefore forecast with an *ensemble*, a set of solves whose
# *members* each have other plausible values. Both steps take many solves, which is what a reduced
# model is for.
#
# ```{warning}
# This is a research model: one dimension, even fuel, steady wind. Do not use it for operational
# decisions.
# ```
#
# The observations that come with this chapter are synthetic, so that we know the truth. They are
# the full model's fronts at $\beta$ = 553 K in a wind of 0.012 m/s, with 0.2 m of noise. Each line
# holds a time in seconds, and the positions of the two fronts in metres. You can put your own in
# their place.

# %% tags=["parameters"]
PLACE = 800.0  # m, from 50 to 950, where the road is
# Both fronts of the paper's ignition, each at three or more times up to 2100 s
OBSERVATIONS = """\
time,left,right
90,466.59,535.79
180,452.34,552.98
270,438.33,569.53
360,,586.98
450,409.78,603.80
540,395.81,620.93
630,381.84,
720,367.61,655.07
810,353.13,672.25
900,338.86,689.40
"""

# %% tags=["check", "remove-cell"]
from wfmor.studies.notebook_settings import check_settings

check_settings(globals(), PLACE=(50.0, 950.0), OBSERVATIONS=str)

# Read the observations now, so that a fault in them does not wait for the training.
import tempfile
from pathlib import Path

import numpy as np

import wfmor
from wfmor.readers.observations import read_observations

with tempfile.TemporaryDirectory() as scratch:
    copy = Path(scratch) / "OBSERVATIONS"
    copy.write_text(OBSERVATIONS, encoding="utf-8")
    observed = read_observations(copy, wfmor.ignition())
if np.isfinite(observed.fronts).sum(axis=1).min() < 3:
    raise ValueError("OBSERVATIONS must have at least three positions of each front")

# %% [markdown]
# Your own observations would be in a file, so we write these to one, in a temporary folder.

# %%
import tempfile
from pathlib import Path

import wfmor
from wfmor import plots

workspace = tempfile.TemporaryDirectory()
path = Path(workspace.name) / "fronts.csv"
path.write_text(OBSERVATIONS, encoding="utf-8")
print(f"wrote {path.name}")

# %% [markdown]
# The forecast takes three calls. `train` builds a reduced model over the ranges in which we expect
# the coefficients. `calibrate` fits those that vary in the training, here $\beta$ and the wind. And
# `forecast` solves for each member of the ensemble.

# %% mystnb={"image": {"alt": "Left: both fronts over time, with the observations as dots and the road as a dotted line. Right: for each front, a fan of the members' spread that widens with time."}}
case = wfmor.ignition()
rom = wfmor.train(case, beta=[540, 560, 580], wind=[-0.03, 0.0, 0.03])
fit = wfmor.calibrate(rom, path)
forecast = fit.forecast(members=1000)

axes = plots.fan_chart(forecast, fit, PLACE)
fit

# %% tags=["remove-input"]
import warnings

import numpy as np

from wfmor.studies import benchmark
from wfmor.studies.applications import calibration_trials
from wfmor.studies.records import Markdown, table

early, median, late = forecast.arrival(PLACE)
if late == 0:
    answer = "The road lies within the hot spot, so the fire is there from the start."
elif np.isfinite(late):
    answer = (
        f"The fire reaches the road after {median:.0f} s, and in 90 % of the members "
        f"between {early:.0f} and {late:.0f} s."
    )
else:
    share = np.isfinite(forecast.arrival_times(PLACE)).mean()
    answer = (
        f"The forecast ends at {case.duration:g} s. By then, the fire has reached the "
        f"road in {share:.0%} of the members. For the others, the time is infinite."
    )
Markdown(
    "The summary gives each fitted coefficient with its uncertainty. The figure is a "
    "*fan chart*: it shows the observations, and a band round the members' median "
    "that widens as their fronts spread. Good observations make that fan too thin to "
    "see on the left, so the right panels subtract the median.\n\n"
    f"`forecast.arrival({PLACE:g})` answers our question. {answer}"
)

# %% [markdown]
# ## The file
#
# The observations must use the case's clock and ruler. Times count from its initial state, and
# positions from the left end of the strip. A front is where the temperature is steepest. If you
# missed a front at some time, leave its cell empty.
#
# Save the file as your spreadsheet likes; [the manual](../book/formats.md) lists what is
# understood. A dictionary or a data frame with the same columns works too. With the lines above
# saved as `fronts.csv`, these two commands make the forecast from a shell, for a road at 800 m:
#
# ```bash
# wfmor train --case ignition --beta 540 560 580 --wind -0.03 0 0.03 --output fire.npz
# wfmor forecast fire.npz fronts.csv --place 800 --plot fan.png
# ```
#
# ## How the fit works
#
# Let $\mu$ hold the unknown coefficients, and let $y_1, \dots, y_n$ be the observed positions. For
# any $\mu$, one reduced solve gives the model's positions $m_i(\mu)$ of the same fronts at the same
# times. The best fit $\hat\mu$ minimises the sum of the squared *residuals*,
#
# $$
# \sum_{i=1}^n \bigl(m_i(\mu) - y_i\bigr)^2 .
# $$
#
# SciPy's `least_squares` finds it. It searches only within the trained ranges, since the reduced
# model has been checked only there.
#
# How far may $\hat\mu$ be from the truth? Near the best fit, the positions are nearly linear in
# $\mu$, with the derivatives $J_{ij} = \partial m_i / \partial \mu_j$. Suppose that each
# observation has independent noise with the standard deviation $\sigma$. Then, as in linear
# regression, the covariance of $\hat\mu$ is
#
# $$
# \sigma^2\,(J^\top J)^{-1} .
# $$
#
# So a coefficient is well determined if it moves the fronts a lot, and in a way that no other does.
#
# If you know $\sigma$, pass it as `noise=`. Otherwise it is estimated from the residuals. That
# estimate is itself uncertain, so the intervals then come from Student's $t$ distribution, which is
# wider than the normal one. The ensemble's members are drawn from the same distribution, cut off at
# the trained ranges.
#
# <details><summary>The reduced model's own error</summary>
#
# Noise averages out over many observations. The reduced model's error does not, because it is the
# same in all $n$ of them. We turn the error that training measured into an offset $\delta$ of the
# front, and use $\sigma^2 + n\delta^2$ in place of $\sigma^2$. The default recipe is so accurate
# that this changes nothing you would see. Nothing accounts for wrong physics or a wrong initial
# state.
#
# </details>
#
# ## Do the intervals deserve trust?
#
# An interval of 90 % should hold the true value in nine fits out of ten, and with synthetic data we
# can count. Each trial below takes the full model's fronts at ten times, for a random true $\beta$
# and wind. It adds 0.2 m of noise, and calibrates the reduced model on the result. So the trials
# do not use `OBSERVATIONS`. Their times span the whole run, which gives closer fits than early
# times alone.
#
# The *worst miss* is the largest distance between a fitted and a true value, in K for $\beta$ and
# in m/s for the wind. The *coverage* is the fraction of the trials whose interval held the truth.
# It is a count of random events, so expect it to be a few percent off 90 even if the intervals are
# right.

# %% tags=["hide-input"]
trials = calibration_trials(rom)
table(trials, benchmark.STUDIES["calibration"].columns)

# %% [markdown]
# ## When the data cannot tell
#
# Two fronts tell the coefficients apart, because a lower $\beta$ speeds both up, while a wind
# speeds one up and slows the other down. With one front, a following wind looks just like fuel that
# lights more easily. The two columns of $J$ are then nearly parallel, and the covariance is huge.
#
# To see this, we keep only the right front. This time the observations are a dictionary, in which
# `None` is an empty cell. `calibrate` still returns a fit, but it warns if that fit is too vague.
# The cell shows the warnings.

# %%
seen = fit.observations
one_side = {
    "time": seen.t,
    "left": [None] * len(seen.t),
    "right": seen.fronts[1],
}
with warnings.catch_warnings(record=True) as caught:
    vague = wfmor.calibrate(rom, one_side)
quotes = [f"> {warning.message}" for warning in caught]
Markdown("\n\n".join(quotes) or "These observations give no warning.")

# %% [markdown]
# You are also warned in the opposite case, when no coefficients fit: that is, when the model misses
# the observations by more than noise explains.
#
# ## Exercises
#
# **1.** Suppose that you measured the wind. Is one front enough then?

# %% mystnb={"code_prompt_hide": "Solution", "code_prompt_show": "Solution"} tags=["hide-cell"]
# A coefficient that is given to calibrate stays fixed, and only the others are fitted.
# The wind of the first fit stands in for a measured one.
known_wind = wfmor.calibrate(rom, one_side, wind=fit.parameters["wind"])
beta = known_wind.parameters["beta"]
low, high = known_wind.intervals(0.9)["beta"]
Markdown(
    "Yes. Only β is left to explain the front's speed, so one front determines it. "
    f"The fit gives {beta:.2f} K, with a 90 % interval from {low:.2f} to {high:.2f} K."
)

# %% [markdown]
# **2.** Why does the fan widen in proportion to the time?
#
# <details><summary>Solution</summary>
#
# All members start from the same state, and each soon settles to its own steady speed. Two fronts
# whose speeds differ by $\Delta c$ are about $\Delta c\,t$ apart after the time $t$. So the width
# of the fan is the spread of the speeds times the time.
#
# </details>
