# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The method from scratch
#
# How much code is shifted POD with shifted DEIM? About 150 lines of NumPy and SciPy. This chapter
# writes out the reduced model of {cite:t}`black2021` for the separated waves, one step at a time.
# It takes only the snapshots from wfmor. At the end, we check the result against the full model and
# against the library.
#
# The work has two phases. The *offline* phase is slow, and is done once: it tracks the fronts,
# finds the modes, and fills the tables. The *online* phase is the solve, which never touches the
# grid.

# %% tags=["parameters"]
MODES = 3  # for each field and frame, from 1 to 3; the reaction gets twice as many
SPACING = 20 / 3  # m between the entries of the tables, from 4 to 8

BETA = 558.49  # β in K, from 540 to 580
K = 0.2136  # k in m²/s, from 0.18 to 0.26
ALPHA = 187.93  # α in K/s, from 175 to 200
GAMMA = 4.8372e-5  # γ in 1/K, from 4e-5 to 6e-5
GAMMA_S = 0.1625  # γ_S in 1/s, from 0.15 to 0.175

# %% tags=["check", "remove-cell"]
from wfmor.studies.notebook_settings import check_settings

check_settings(
    globals(),
    MODES=(1, 3),
    SPACING=(4.0, 8.0),
    BETA=(540.0, 580.0),
    K=(0.18, 0.26),
    ALPHA=(175.0, 200.0),
    GAMMA=(4e-5, 6e-5),
    GAMMA_S=(0.15, 0.175),
)

# %% [markdown]
# ## The snapshots
#
# The separated waves are the ignition's state after 700 s. From there, we solve the full model with
# an output every second.
#
# In this chapter, every snapshot and every mode is a *row* of an array, because NumPy works along
# the last axis most easily. Only the matrices $V$, $W$ and $U$ have their modes in columns, as in
# the formulas.

# %%
from typing import NamedTuple

import numpy as np
import scipy.linalg as la
from scipy.integrate import solve_ivp
from scipy.ndimage import correlate1d

import wfmor

coefficients = {
    "beta": BETA,
    "diffusivity": K,
    "heating": ALPHA,
    "heat_loss": GAMMA,
    "fuel_rate": GAMMA_S,
}
ignited = wfmor.ignition(times=[700]).solve(**coefficients)
case = wfmor.fire(*ignited.states[:, 0], length=1000, duration=1400)
full = case.solve(**coefficients)

x = full.x
t = full.t
dx = case.dx
n = case.cells
temperature = full.temperature.T  # (n_t, n)
fuel = full.fuel.T

# %% [markdown]
# ## The full model's terms
#
# To project the equations, we must be able to evaluate their terms. The full model (1.3) is $\dot z
# = A z + c \otimes f(z)$. Without wind, $A$ acts on the temperature as $k\,\partial_x^2 -
# \alpha\gamma$, and does not involve the fuel. The reaction is $f = S\,e^{-\beta/T}$.
#
# The derivatives are central differences of sixth order, which weigh seven neighbouring cells.
# `correlate1d` applies such weights along each row. In the reaction, we raise $T$ to at least 1 K.
# The rate there is $e^{-\beta}$, which is as good as zero, and we avoid dividing by zero.

# %%
FIRST_DIFFERENCE = np.array([-1, 9, -45, 0, 45, -9, 1]) / (60 * dx)
SECOND_DIFFERENCE = np.array([2, -27, 270, -490, 270, -27, 2]) / (180 * dx**2)


def linear_terms(temperature):
    """Apply A to each row of temperatures."""
    curvature = correlate1d(temperature, SECOND_DIFFERENCE, mode="wrap")
    return K * curvature - ALPHA * GAMMA * temperature


def reaction(temperature, fuel):
    """Evaluate f, cell by cell."""
    return fuel * np.exp(-BETA / np.maximum(temperature, 1.0))


# %% [markdown]
# ## Track the fronts
#
# This is step 1 of chapter 3. The left front lies between the two neighbouring cells where the
# temperature rises most, and the right front where it falls most. The waves run at a steady speed,
# so we need the fronts only in the first and the last snapshot. Each path $p_\rho(t)$ is the
# straight line between those, counted from its start.


# %%
def fronts_of(profile):
    """Return the positions of the left and the right front."""
    steps = np.diff(profile)
    cells = np.array([steps.argmax(), steps.argmin()])
    return dx * (cells + 0.5)


first_fronts = fronts_of(temperature[0])
last_fronts = fronts_of(temperature[-1])
speeds = (last_fronts - first_fronts) / t[-1]
paths = np.outer(speeds, t)  # (2, n_t): the left path, and the right path

# %% [markdown]
# ## The shift
#
# The shift (3.1) gives the cell $i$ the value that the profile has at the position $i - p/\Delta
# x$. We split $-p/\Delta x$ into a whole number of cells and a fraction $s$ between 0 and 1. The
# value is then that of the cubic polynomial through the four nearest cells. Lagrange's formula
# gives their weights, which depend only on $s$.
#
# Near an end of the strip, some of those four cells do not exist. Clipping their indices makes them
# repeat the last value, as chapter 3 asks.


# %%
def shift(rows, p):
    """Move a profile, or each of several rows, to the right by the distance p."""
    whole, s = divmod(-p / dx, 1)
    weights = {
        -1: -s * (s - 1) * (s - 2) / 6,
        0: (s + 1) * (s - 1) * (s - 2) / 2,
        1: -(s + 1) * s * (s - 2) / 2,
        2: (s + 1) * s * (s - 1) / 6,
    }
    shifted = np.zeros(rows.shape)
    for offset, weight in weights.items():
        cells = np.arange(n) + int(whole) + offset
        shifted += weight * rows[..., cells.clip(0, n - 1)]
    return shifted


# %% [markdown]
# ## Cut, and shift back
#
# This is step 2. Each [frame](../book/terms.md#frame) keeps its own side of the midpoint between
# the fronts. We describe a side by a mask that is 1 there and 0 on the other side, with a ramp of
# one cell in between. The two masks add up to 1, so no part of a snapshot is lost or counted twice.
#
# Multiplying a snapshot by a frame's mask, and shifting it by $-p_\rho(t)$, gives the co-moving
# snapshot.

# %%
midpoint = first_fronts.mean()
right_mask = np.clip(0.5 + (x - midpoint) / dx, 0, 1)
masks = [1 - right_mask, right_mask]


def co_moving(snapshots, frame):
    """Cut out one frame's wave, and take it back to where it started."""
    cut = masks[frame] * snapshots
    rows = [shift(row, -p) for row, p in zip(cut, paths[frame], strict=True)]
    return np.array(rows)


# %% [markdown]
# ## POD in each frame
#
# This is step 3. The modes $\varphi_{\rho,i}$ are the leading right singular vectors of the
# co-moving snapshots, since our snapshots are rows. We want only a few, and there are fewer
# snapshots than cells. So we use the *method of snapshots*, which is quicker than a whole SVD. The
# leading eigenvectors of the snapshots' Gram matrix say how to combine the snapshots into modes. A
# QR factorisation then makes those orthonormal.
#
# We do this for the temperature, for the fuel, and for the reaction. Each result is a list with the
# modes of the left frame and those of the right frame.


# %%
def pod(rows, count):
    """Return the first modes of some snapshots, as the rows of a (count, n) array."""
    last = len(rows) - 1
    _, vectors = la.eigh(rows @ rows.T, subset_by_index=[last - count + 1, last])
    largest_first = vectors[:, ::-1]
    modes, _ = la.qr(rows.T @ largest_first, mode="economic")
    return modes.T


def shifted_pod(snapshots, count):
    return [pod(co_moving(snapshots, frame), count) for frame in (0, 1)]


temperature_modes = shifted_pod(temperature, MODES)
fuel_modes = shifted_pod(fuel, MODES)
reaction_modes = shifted_pod(reaction(temperature, fuel), 2 * MODES)

# %% [markdown]
# ## The matrices $V$ and $W$
#
# The ansatz is $z \approx V(p)\,a$. The columns of $V(p)$ are the modes, each shifted along its
# frame's path. The columns of $W(p)$ are their derivatives with respect to that path. By (4.1),
# those are the modes' slopes with a minus sign, shifted in the same way.
#
# The state holds the temperature above the fuel, and each mode belongs to one field. So both
# matrices have two blocks on their diagonal. This fixes the order of the amplitudes: the
# temperature's left and right modes come first, and then the fuel's left and right modes.


# %%
def placed(modes, p):
    """Shift each frame's modes along its path, and make them the columns of a matrix."""
    left = shift(modes[0], p[0])
    right = shift(modes[1], p[1])
    return np.vstack([left, right]).T


def minus_slopes(modes):
    return [-correlate1d(rows, FIRST_DIFFERENCE, mode="nearest") for rows in modes]


def V_at(p):
    return la.block_diag(placed(temperature_modes, p), placed(fuel_modes, p))


def W_at(p):
    of_temperature = placed(minus_slopes(temperature_modes), p)
    of_fuel = placed(minus_slopes(fuel_modes), p)
    return la.block_diag(of_temperature, of_fuel)


# %% [markdown]
# ## One entry of the tables
#
# We solve the reduced equations in the paper's form (4.3). By (4.5), their matrix is $J = B\,E$.
# The factor $B = [\,V \;\; W\,]$ depends only on the paths, and the small factor $E$ only on the
# amplitudes. With that, and with shifted DEIM (4.4) for the reaction, (4.3) becomes
#
# \begin{equation*}
# \begin{aligned}
# &E^\top \underbrace{B^\top B}_{\text{gram}}\, E \begin{bmatrix} \dot a \\ \dot p \end{bmatrix} \\
# &\quad = E^\top \Bigl(\underbrace{B^\top A V}_{\text{linear}}\,a
# + \underbrace{B^\top \bigl(c \otimes U (\mathbb S^\top U)^{-1}\bigr)}_{\text{source}}\,
# \mathbb S^\top f\Bigr).
# \end{aligned}
# \tag*{(5.1) [3.12]}
# \end{equation*}
#
# An entry holds the three marked matrices. It also holds the rows of $V$ at the interpolation
# points, from which we get the temperature and the fuel there, and so $\mathbb S^\top f$. The
# points are the first pivots of a QR factorisation of $U^\top$. Multiplying by $\mathbb S^\top$
# just means taking those rows.


# %%
class Entry(NamedTuple):
    gram: np.ndarray
    linear: np.ndarray
    source: np.ndarray
    temperature_at_points: np.ndarray
    fuel_at_points: np.ndarray


def entry_at(p):
    """Compute all that the reduced model needs of the grid, for the paths p."""
    V = V_at(p)
    B = np.hstack([V, W_at(p)])
    V_temperature, V_fuel = np.vsplit(V, 2)
    B_temperature, B_fuel = np.vsplit(B, 2)
    AV = linear_terms(V_temperature.T).T  # the fuel has no linear terms

    U = placed(reaction_modes, p)
    _, pivots = la.qr(U.T, mode="r", pivoting=True)
    points = pivots[: U.shape[1]]
    interpolation = U @ la.inv(U[points])  # from f at the points to f in all cells

    return Entry(
        gram=B.T @ B,
        linear=B_temperature.T @ AV,
        source=(ALPHA * B_temperature - GAMMA_S * B_fuel).T @ interpolation,
        temperature_at_points=V_temperature[points],
        fuel_at_points=V_fuel[points],
    )


# %% [markdown]
# The two fronts mirror each other, so we need entries only for paths of the form $p = (-d, d)$. We
# let the distance $d$ run a tenth beyond the training paths, in case the reduced fronts go a little
# farther. The entries are a whole number of cells apart. This ends the offline phase.

# %%
spacing = dx * round(SPACING / dx)
distances = np.arange(0, 1.1 * paths.max(), spacing)
tables = [entry_at([-d, d]) for d in distances]

# %% [markdown]
# ## The online phase
#
# The unknowns $y$ are the amplitudes, followed by the two paths. To find their rates, we look up
# the nearest entry, evaluate the reaction at its points, and solve (5.1). Nothing in `rates` has
# the size of the grid.
#
# For $D(a)$, we note which frame each amplitude belongs to. Row $i$ of $D$ has the amplitude $a_i$
# in that frame's column, and zero in the other.

# %%
r = 4 * MODES  # two fields in two frames
frame_of = np.repeat([0, 1, 0, 1], MODES)


def rates(time, y):
    """Return the rates of the amplitudes and of the paths: equation (5.1)."""
    a = y[:r]
    p = y[r:]
    nearest = np.abs(distances - p[1]).argmin()
    entry = tables[nearest]

    D = np.zeros((r, 2))
    D[np.arange(r), frame_of] = a
    E = la.block_diag(np.eye(r), D)

    f = reaction(entry.temperature_at_points @ a, entry.fuel_at_points @ a)
    mass_matrix = E.T @ entry.gram @ E
    right_side = E.T @ (entry.linear @ a + entry.source @ f)
    return np.linalg.solve(mass_matrix, right_side)


# %% [markdown]
# At the start, both paths are zero, and the amplitudes are those that fit the initial state best.
# From there on, any solver for ordinary differential equations will do.

# %%
first_paths = np.zeros(2)
first_state = np.concatenate([temperature[0], fuel[0]])
first_amplitudes, *_ = la.lstsq(V_at(first_paths), first_state)
start = np.concatenate([first_amplitudes, first_paths])

solution = solve_ivp(rates, (0, t[-1]), start, t_eval=t, rtol=1e-7, atol=1e-7)

# %% [markdown]
# ## Lift the result
#
# To see the temperature on the grid, we evaluate the ansatz (3.2) at each output time. The shift is
# linear. So we add up each frame's modes first, and shift only their sum.


# %%
def lifted_temperature(y):
    left_wave = y[:MODES] @ temperature_modes[0]
    right_wave = y[MODES : 2 * MODES] @ temperature_modes[1]
    left_path, right_path = y[r:]
    return shift(left_wave, left_path) + shift(right_wave, right_path)


ours = np.array([lifted_temperature(y) for y in solution.y.T])

# %% [markdown]
# ## The library agrees
#
# The figure shows the error of this model at each time, beside that of the library's model with the
# same settings, which follows the paper's [recipe](../book/terms.md#recipe).

# %% tags=["hide-input"] mystnb={"image": {"alt": "The temperature's error over time, for this chapter's model and for the library's. The two curves are close."}}
from wfmor import plots
from wfmor.studies.records import Markdown

recipe = wfmor.preset("paper", case, modes=MODES, table_spacing=spacing)
library = wfmor.train(case, recipe=recipe, **coefficients).solve().temperature.T

sizes = la.norm(temperature, axis=1)
our_gaps = la.norm(ours - temperature, axis=1)
library_gaps = la.norm(library - temperature, axis=1)

ax = plots.panels(height=2.8)
colour = plots.COLOURS["paper's recipe"]
ax.plot(t, 100 * library_gaps / sizes, lw=1, color=colour, label="the library")
ax.plot(t, 100 * our_gaps / sizes, "k--", lw=1, label="this chapter")
plots.finish(ax, plots.T, "temperature error (%)")


def over_the_run(gaps):
    return np.sqrt(np.trapezoid(gaps**2, t) / np.trapezoid(sizes**2, t))


our_error = over_the_run(our_gaps)
library_error = over_the_run(library_gaps)
Markdown(
    f"Over the whole run, this chapter's model errs by {our_error:.2e}, and that of "
    f'`wfmor.train(case, recipe="paper")` by {library_error:.2e}.'
)

# %% [markdown]
# The library takes the same steps for any equation, any number of frames, and many parameters. It
# also solves for the amplitudes in advance, as in (4.7), and it compiles the time stepping. Its
# error wiggles because it takes longer time steps, at a tolerance of $10^{-4}$ where we asked for
# $10^{-7}$. [Reading the code](../book/code.md) lists its files for these steps, in order.
#
# ## Exercises
#
# **1.** Which of the tables would you have to compute again to predict the fire for another
# $\beta$? And for another $k$?
#
# <details><summary>Solution</summary>
#
# None for $\beta$. It enters only through `reaction`, which we evaluate during the solve. The
# diffusivity $k$ is inside `linear`, so that table would change. To avoid this, keep one such table
# for each term of $A$, as (1.4) suggests. Then add them up with their coefficients before a solve.
# In both cases, the modes must still suit the new waves, so train on several values.
#
# </details>
#
# **2.** The model was never told the speed of the fronts. How close is its speed to the tracked
# one?

# %% mystnb={"code_prompt_hide": "Solution", "code_prompt_show": "Solution"} tags=["hide-cell"]
# The last unknown is the right path. Its final value over the duration is a mean speed.
reduced_speed = solution.y[-1, -1] / t[-1]
print(f"reduced: {reduced_speed:.5f} m/s, tracked: {speeds[1]:.5f} m/s")
