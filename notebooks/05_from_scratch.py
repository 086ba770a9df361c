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
# How much code is shifted DEIM? About a hundred lines of NumPy and SciPy. This chapter writes out
# the model of {cite:t}`black2021` for the separated waves, and takes only the snapshots from wfmor.

# %% tags=["settings"]
MODES = 3  # for each field and frame; the reaction gets twice as many
SPACING = 20 / 3  # m, between the entries of the tables
BETA, K, ALPHA, GAMMA, GAMMA_S = 558.49, 0.2136, 187.93, 4.8372e-5, 0.1625

# %%
import numpy as np
import scipy.linalg as la
from scipy.integrate import solve_ivp
from scipy.ndimage import correlate1d

import wfmor

case = wfmor.separated_waves()
full = case.solve(beta=BETA)
x, t, dx, n = full.x, full.t, case.dx, case.cells
heat, fuel = full.temperature.T, full.fuel.T  # here each row is a snapshot

# %% [markdown]
# The full model is $\dot z = A z + c \otimes f(z)$, with $z = (T, S)$, $f = S e^{-\beta/T}$ and
# $c = (\alpha, -\gamma_S)$. Without wind, $A$ is $k\,\partial_x^2 - \alpha\gamma$ on $T$, and zero
# on $S$.


# %%
def reaction(heat, fuel):
    return fuel * np.exp(-BETA / np.maximum(heat, 1.0))


def linear(heat):
    second = np.array([2, -27, 270, -490, 270, -27, 2]) / (180 * dx**2)
    return K * correlate1d(heat, second, mode="wrap") - ALPHA * GAMMA * heat


# %% [markdown]
# ## Track
#
# The fronts are the steepest rise and the steepest fall of $T$. Each path $p_\rho(t)$ is the
# straight line between its ends, counted from its start.

# %%
steps = np.diff(heat[[0, -1]])
first, last = dx * (np.array([steps.argmax(axis=1), steps.argmin(axis=1)]).T + 0.5)
paths = np.outer(last - first, t / t[-1])  # (2, n_t)

# %% [markdown]
# ## Cut and shift
#
# $(\mathcal T(p)\varphi)(x) = \varphi(x - p)$ interpolates with the cubic through the four nearest
# points, and continues the end values outwards.


# %%
def shift(rows, p):
    """Move all rows by p, or each row by its own."""
    whole, s = np.divmod(-np.reshape(p, (-1, 1)) / dx, 1)
    weights = [-s * (s - 1) * (s - 2) / 6, (s + 1) * (s - 1) * (s - 2) / 2]
    weights += [-(s + 1) * s * (s - 2) / 2, (s + 1) * s * (s - 1) / 6]
    cells = (
        np.clip(np.arange(n) + whole.astype(int) + k, 0, n - 1) for k in (-1, 0, 1, 2)
    )
    return sum(
        w * np.take_along_axis(rows, i, 1) for w, i in zip(weights, cells, strict=True)
    )


# %% [markdown]
# Frame $\rho$ keeps its side $\chi_\rho$ of the midpoint between the fronts. Its co-moving
# snapshots are $\mathcal T(-p_\rho(t))\,\chi_\rho\, z(t)$.

# %%
right = np.clip(0.5 + (x - first.mean()) / dx, 0, 1)
sides = [1 - right, right]

# %% [markdown]
# ## POD
#
# The modes $\varphi_{\rho,i}$ are the leading singular vectors of those snapshots, for each field
# on its own. The reaction gets modes $u_{\rho,i}$ in the same way.


# %%
def pod(snapshots, count):
    """For each frame, its modes as rows. They come from the snapshots' Gram matrix."""
    modes = []
    for side, path in zip(sides, paths, strict=True):
        rows = shift(side * snapshots, -path)
        weights = la.eigh(rows @ rows.T, subset_by_index=[len(t) - count, len(t) - 1])[
            1
        ]
        modes.append(la.qr(rows.T @ weights[:, ::-1], mode="economic")[0].T)
    return modes


heat_modes, fuel_modes = pod(heat, MODES), pod(fuel, MODES)
reaction_modes = pod(reaction(heat, fuel), 2 * MODES)

# %% [markdown]
# ## Tables
#
# The ansatz is $z \approx V(p)\,a$. The columns of $V(p)$ are the shifted modes, and those of
# $W(p)$ their derivatives with respect to the path, $-\mathcal T(p)\,\partial_x\varphi$.


# %%
def placed(modes, p):
    return np.vstack([shift(rows, path) for rows, path in zip(modes, p, strict=True)]).T


def slopes(modes):
    stencil = np.array([-1, 9, -45, 0, 45, -9, 1]) / (60 * dx)
    return [-correlate1d(rows, stencil, mode="nearest") for rows in modes]


def bases(p):
    V = la.block_diag(placed(heat_modes, p), placed(fuel_modes, p))
    W = la.block_diag(placed(slopes(heat_modes), p), placed(slopes(fuel_modes), p))
    return V, W


# %% [markdown]
# With $B = [\,V \;\; W\,]$, all that the linear terms need of the grid is $B^\top B$ and
# $B^\top A V$. Both are small.


# %%
def project(V, W):
    B = np.hstack([V, W])
    return B, B.T @ B, B[:n].T @ linear(V[:n].T).T


# %% [markdown]
# ## Shifted DEIM
#
# A pivoted QR factorisation picks points $\mathbb S$ for the shifted reaction modes $U(p)$. Then
# $f \approx U (\mathbb S^\top U)^{-1} \mathbb S^\top f$, so we keep
# $B^\top \bigl(c \otimes U (\mathbb S^\top U)^{-1}\bigr)$, and the rows of $V$ at those points.


# %%
def entry(p):
    V, W = bases(p)
    B, gram, operator = project(V, W)
    U = placed(reaction_modes, p)
    points = la.qr(U.T, mode="r", pivoting=True)[1][: U.shape[1]]
    source = (ALPHA * B[:n] - GAMMA_S * B[n:]).T @ U @ la.inv(U[points])
    return gram, operator, source, V[points], V[n + points]


# The paths mirror each other, so a line of entries is enough.
tables = [entry([-s, s]) for s in np.arange(0, 1.1 * paths.max(), SPACING)]

# %% [markdown]
# ## Integrate
#
# Column $\rho$ of $D(a)$ holds the amplitudes of frame $\rho$. With $E = \operatorname{diag}(I,
# D(a))$, the rates that leave the least residual solve
#
# $$
# E^\top B^\top B\, E \begin{bmatrix} \dot a \\ \dot p \end{bmatrix}
# = E^\top B^\top \bigl(A V a + c \otimes f\bigr).
# $$
#
# Nothing in `rate` has the size of the grid.

# %%
in_frame = np.tile(np.repeat(np.eye(2), MODES, axis=0), (2, 1))  # (amplitudes, frames)


def rate(_, y):
    a, p = y[:-2], y[-2:]
    nearest = np.clip(round(p[1] / SPACING), 0, len(tables) - 1)
    gram, operator, source, heat_rows, fuel_rows = tables[nearest]
    E = la.block_diag(np.eye(len(a)), a[:, None] * in_frame)
    loads = operator @ a + source @ reaction(heat_rows @ a, fuel_rows @ a)
    return np.linalg.solve(E.T @ gram @ E, E.T @ loads)


start = la.lstsq(bases([0, 0])[0], np.r_[heat[0], fuel[0]])[0]
y = solve_ivp(rate, t[[0, -1]], np.r_[start, 0, 0], t_eval=t, rtol=1e-7, atol=1e-7).y

# %% [markdown]
# ## Lift
#
# The temperature is $\sum_\rho \mathcal T(p_\rho) \sum_i a_{\rho,i}\,\varphi_{\rho,i}$.

# %%
amplitudes = np.split(y[: 2 * MODES], 2)
ours = sum(
    shift(a.T @ m, p) for a, m, p in zip(amplitudes, heat_modes, y[-2:], strict=True)
)

# %% [markdown]
# ## The library agrees

# %% tags=["hide-input"]
from wfmor import plots
from wfmor.studies.records import Markdown

recipe = wfmor.preset("paper", case, modes=MODES, table_spacing=SPACING)
library = wfmor.train(case, beta=[BETA], recipe=recipe).solve().temperature.T
ax, errors = plots.panels(height=2.8), []
for name, rows, style in (
    ("this chapter", ours, "k--"),
    ('recipe="paper"', library, "-"),
):
    gaps, sizes = la.norm(rows - heat, axis=1), la.norm(heat, axis=1)
    colour = (
        {"color": plots.COLOURS["paper's recipe"], "zorder": 0} if style == "-" else {}
    )
    ax.plot(t, 100 * gaps / sizes, style, lw=1, label=name, **colour)
    errors.append(np.sqrt(np.trapezoid(gaps**2, t) / np.trapezoid(sizes**2, t)))
plots.finish(ax, plots.T, "temperature error (%)")
assert 1 / 1.5 < errors[0] / errors[1] < 1.5
Markdown(
    f"Over the whole run, this chapter's model errs by {errors[0]:.2e}, and that of "
    f'`wfmor.train(case, recipe="paper")` by {errors[1]:.2e}.'
)

# %% [markdown]
# The library takes the same steps for any equation, any number of frames, and many parameters. It
# also solves with $V^\top V$ in advance, and compiles the time stepping.
# [Reading the code](../book/code.md) lists its files for these steps, in order.
#
# ## Exercises
#
# **1.** Which of the tables would you have to compute again to predict another $\beta$, or another
# $k$?
#
# <details><summary>Solution</summary>
#
# None for $\beta$, which enters only through `reaction` at the points. For $k$, keep one `operator`
# for each term of $A$, and add them up with their coefficients before the solve.
#
# </details>
#
# **2.** The model was never told the speed of the fronts. How close is it to the tracked one?

# %% tags=["hide-cell"] mystnb={"code_prompt_hide": "Solution", "code_prompt_show": "Solution"}
print(f"reduced: {y[-1, -1] / t[-1]:.5f} m/s, tracked: {paths[1, -1] / t[-1]:.5f} m/s")
