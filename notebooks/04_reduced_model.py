# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The reduced model and shifted DEIM
#
# Shifted modes describe a fire that we have already simulated. How do we predict one, without ever
# visiting the grid? We need two ideas. We solve for the paths as well as for the amplitudes. And we
# look at the reaction only in a few points, which travel with the fronts.
#
# The left picture shows the reaction over the whole run, with those points in blue at a few times.
# The points of one front lie too close together to be told apart there. The right picture shows
# them from close by. As in the last chapter, the model follows the paper's
# [recipe](../book/terms.md#recipe).

# %% tags=["parameters"]
BETA = 558.49  # K, from 550 to 570
MODES = 3  # for each field and frame, from 2 to 4
TABLE_SPACING = 20 / 3  # m, from 5 to 8; it is rounded to whole cells

# %% tags=["check", "remove-cell"]
from wfmor.studies.notebook_settings import check_settings

check_settings(globals(), BETA=(550.0, 570.0), MODES=(2, 4), TABLE_SPACING=(5.0, 8.0))

# %% tags=["hide-input"] mystnb={"image": {"alt": "Left: the reaction forms two thin lines in place and time, and the interpolation points lie on them. Right: the points of one front on its peak of reaction."}}
from dataclasses import replace

import numpy as np

import wfmor
from wfmor import plots
from wfmor.offline.cut import offline_error
from wfmor.online.reference import solve_reference
from wfmor.studies.records import Markdown, table

case = wfmor.separated_waves()
data = wfmor.TrainingData(case, beta=[BETA])
spacing = case.dx * round(TABLE_SPACING / case.dx)
recipe = wfmor.preset("paper", case, modes=MODES, table_spacing=spacing)
rom = wfmor.train(data, recipe=recipe)
full = data.runs[0]
reaction = case.system.react(full.states, full.parameters).T

# Each entry of the tables is drawn at the time when the right front gets there.
tables = rom.late[0].tables
entry_paths = tables.lattice.paths[:, 1]
true_path = full.fronts[1] - full.fronts[1, 0]
when = np.interp(entry_paths, true_path, full.t, left=np.nan, right=np.nan)

BLUE = "#56B4E9"
left, right = plots.panels(2)
plots.space_time(left, case.x, full.t, reaction, "reaction f", log_from=1e-5)
left.plot(case.x[tables.points[::4]], when[::4], "o", color=BLUE, ms=4)

entry = np.nanargmin(np.abs(when - 700))
second = round(when[entry])
points = tables.points[entry]
front = full.fronts[1, second]
right.plot(case.x, reaction[:, second], "k", lw=1, label="reaction")
right.plot(case.x[points], reaction[points, second], "o", color=BLUE, label="points")
plots.finish(
    right, plots.X, "reaction f", f"t = {second} s", xlim=(front - 15, front + 6)
)

# %% [markdown]
# ## The equations
#
# First we shorten the ansatz (3.2). Collect all $r$ amplitudes in a vector $a$, and the paths in a
# vector $p$. Let the columns of the matrix $V(p)$ be the shifted modes $\mathcal
# T(p_\rho)\,\varphi_{\rho,i}$. Then the ansatz reads $z \approx V(p)\,a$. It differs from POD only
# in that $V$ depends on $p$.
#
# The full model says how fast $z$ changes, so we need the ansatz's rate of change. Each of its
# terms can change in two ways, by its amplitude and by its path. The chain rule gives
#
# $$
# \frac{d}{dt}\Bigl(a_{\rho,i}\,\mathcal T(p_\rho)\,\varphi_{\rho,i}\Bigr)
# = \dot a_{\rho,i}\,\mathcal T(p_\rho)\,\varphi_{\rho,i}
# + a_{\rho,i}\,\dot p_\rho\,\mathcal T'(p_\rho)\,\varphi_{\rho,i}.
# $$
#
# Here $\mathcal T'$ is the derivative of the shift with respect to the path. Differentiating
# $\varphi(x - p)$ with respect to $p$ shows that it is the shifted slope, with a minus sign:
#
# $$
# \mathcal T'(p)\,\varphi = -\mathcal T(p)\,\partial_x\varphi .
# \tag*{(4.1) [4.1]}
# $$
#
# Let these vectors be the columns of a matrix $W(p)$, in the same order as those of $V(p)$. Adding
# up all terms then gives
#
# $$
# \dot z \approx V(p)\,\dot a + W(p)\,D(a)\,\dot p .
# \tag*{(4.2)}
# $$
#
# The matrix $D(a)$ only does the bookkeeping. It has a row for each amplitude and a column for each
# path. Column $\rho$ holds the amplitudes of frame $\rho$, and zeros elsewhere. So the entries of
# $D(a)\,\dot p$ are the products $a_{\rho,i}\,\dot p_\rho$.
#
# We would like (4.2) to equal the full model's right-hand side (1.3), which is $F = A V a + c
# \otimes f(V a)$. That is thousands of equations, and we have only the few unknowns $\dot a$ and
# $\dot p$. So at each instant, we choose the rates that come as close as they can
# {cite:p}`black2020`. With the matrix $J = [\,V \;\; W D\,]$, they minimise the norm of the
# *residual*
#
# $$
# J \begin{bmatrix} \dot a \\ \dot p \end{bmatrix} - F .
# $$
#
# The norm is the plain Euclidean one. Temperatures are far larger numbers than fractions of fuel,
# so it is the temperature's equation that decides the speed $\dot p$.
#
# This is a linear problem of least squares. At its solution, the residual is orthogonal to all
# columns of $J$. These normal equations are the reduced model:
#
# \begin{equation*}
# J^\top J \begin{bmatrix} \dot a \\ \dot p \end{bmatrix}
# = J^\top \bigl(A V a + c \otimes f(V a)\bigr).
# \tag*{(4.3) [3.12]}
# \end{equation*}
#
# It is a system of ordinary differential equations for $a$ and $p$. Nobody tells it how fast the
# fire runs. The speed $\dot p$ follows from the equations.
#
# The matrix $J^\top J$ is called the *mass matrix*, and we must be able to solve with it. It is
# singular if a frame's amplitudes all vanish, for then its path has no effect. It is also singular
# if a frame's modes can imitate a shift, for then two sets of rates do the same. That is a real
# danger, since a second mode often resembles the wave's slope, as an exercise of chapter 3 showed.
# The resemblance is not exact, so the paper's models work. [Chapter 9](09_beyond_the_paper.ipynb)
# removes it.
#
# Two special cases fit this form. A frame may rest: then it has no path and no column in $D$, and
# its modes are those of plain POD. And each mode may have a frame of its own, which is the paper's
# other ansatz [3.9].
#
# ## Tables
#
# Equation (4.3) is small, but it is not yet cheap. It is made of products such as $V^\top W$ and
# $V^\top A V$. Each of them is a small matrix, but computing it takes the whole grid. POD-DEIM
# computes its products once. Ours depend on $p$, and so they change all the time.
#
# The cure is to compute them beforehand, for many evenly spaced values of the paths. We keep the
# results in *tables*, and call the results for one value an *entry*. During a solve, we use the
# entry that is nearest to the present paths. The matrix $A$ is a sum of fixed matrices (1.4), so
# one table for each of its terms serves for all values of the coefficients.
#
# Two paths seem to need a table of two dimensions, with very many entries. But the fronts do not
# move independently. An SVD of the training paths shows which directions in the plane of $(p_1,
# p_2)$ are really used. They span the *active subspace* [5.2].

# %%
paths = full.fronts - full.fronts[:, :1]
directions, sizes, _ = np.linalg.svd(paths, full_matrices=False)

# %% tags=["remove-input"]
Markdown(
    f"The second singular value is {sizes[1] / sizes[0]:.0e} of the first, whose "
    f"direction is ({directions[0, 0]:.2f}, {directions[1, 0]:.2f}). Without wind, "
    f"the fronts mirror each other. So a line of {len(entry_paths)} entries is enough."
)

# %% [markdown]
# ## Shifted DEIM
#
# One term still needs the grid: the reaction $f(V a)$. In chapter 2, DEIM took it from a few fixed
# points. That cannot work here. The fire burns only in two zones that are a few metres wide. A
# fixed point lies in such a zone for half a minute, and sees nothing before or after. To cover the
# fronts' whole way, we would need hundreds of points, and as many modes for $f$.
#
# So the reaction gets shifted modes too, by the three steps of chapter 3. We give it twice as many
# as the temperature, and make them the $m$ columns of $U(p)$. For each entry of the tables, we
# choose $m$ interpolation points for that entry's $U(p)$. As the modes move, so do the points. With
# $\mathbb S(p)^\top$ for the matrix that picks them, (2.3) becomes
#
# $$
# f \approx U(p)\,\bigl(\mathbb S(p)^\top U(p)\bigr)^{-1}\, \mathbb S(p)^\top f.
# \tag*{(4.4) [4.4]}
# $$
#
# This is *shifted DEIM*. Together with shifted POD, the method is called sPOD-sDEIM.
#
# ## What the tables hold
#
# One obstacle is left. The matrix $J$ depends on the amplitudes, which we do not know beforehand.
# But it is the product of a large factor that depends only on $p$, and a small one that depends
# only on $a$:
#
# \begin{equation*}
# J = B(p)\,E(a), \qquad
# B = [\,V \;\; W\,], \qquad
# E = \begin{bmatrix} I & 0 \\ 0 & D(a) \end{bmatrix}.
# \tag*{(4.5)}
# \end{equation*}
#
# So the reduced model (4.3) reads $E^\top B^\top B\,E\,[\dot a; \dot p] = E^\top B^\top F$. A solve
# builds $E$ as it goes, and finds all the rest in the tables. Each entry holds these small
# matrices; compare the paper's [4.6].
#
# | Matrix | What it is for |
# |---|---|
# | $B^\top B$ | Between $E^\top$ and $E$, it gives the mass matrix. |
# | $B^\top A_\nu V$ | Times $a$, it gives the linear term $\nu$ of $B^\top F$. |
# | $\mathbb S^\top V$ | Times $a$, it gives both fields at the points, and so $f$ there. |
# | $B^\top (c \otimes U (\mathbb S^\top U)^{-1})$ | Times that $f$, it gives the reaction's term. |
#
# Nothing of the grid's size is left. We return to the grid only if we want to see the fields, by
# evaluating $V(p)\,a$. That is called [lifting](../book/terms.md#lifting).
#
# [Chapter 5](05_from_scratch.ipynb) writes all this out in NumPy. [Reading the
# code](../book/code.md) says where each step is in the library.
#
# ## Solving for the amplitudes in advance
#
# This section is a refinement for speed, which you can skip at first. The paper solves with the
# whole mass matrix in every step. The library does most of that work beforehand, which is possible
# because the block $V^\top V$ does not depend on $a$.
#
# The normal equations say that the residual $V \dot a + W D \dot p - F$ is orthogonal to the
# columns of $V$ and of $W D$. It is then also orthogonal to any combination of those columns. A
# vector to which we make the residual orthogonal is called a *test function*. We take the columns
# of $Y_a$ and of $Y_p D$, where
#
# $$
# Y_a = V\,(V^\top V)^{-1}, \qquad Y_p = W - Y_a V^\top W .
# \tag*{(4.6)}
# $$
#
# So $Y_p$ is what is left of $W$ when its part along the modes is taken out. Multiplying out shows
# that $Y_a^\top V = I$ and $Y_p^\top V = 0$. Testing the residual with $Y_p D$ therefore removes
# $\dot a$, and testing it with $Y_a$ leaves $\dot a$ alone:
#
# \begin{equation*}
# \begin{aligned}
# D^\top Y_p^\top W D\,\dot p &= D^\top Y_p^\top F, \\
# \dot a &= Y_a^\top F - Y_a^\top W D\,\dot p .
# \end{aligned}
# \tag*{(4.7)}
# \end{equation*}
#
# These equations have the same solution as (4.3). The first line has one row for each path, and is
# all that is left to solve during a run. The second line then gives $\dot a$.
#
# So the library's tables have $Y = [\,Y_a \;\; Y_p\,]$ in place of $B$, and $Y^\top W$ in place of
# $B^\top B$. They keep the reaction's matrix in two parts, one for each field, so that $\alpha$ and
# $\gamma_S$ may change too.
#
# ## What each approximation costs
#
# We have made four approximations: few modes, rates from least squares, tables, and shifted DEIM.
# Which of them matters? The function `solve_reference` solves (4.3) on the whole grid. It is slow,
# but it lets us add the approximations one at a time.

# %%
errors = {
    "modes alone (offline)": offline_error(data, recipe),
    "+ rates from least squares": wfmor.relative_error(solve_reference(rom), full),
    "+ tables": wfmor.relative_error(solve_reference(rom, tables=True), full),
    "+ shifted DEIM": wfmor.relative_error(rom.solve(), full),
}

# %% tags=["remove-input"]
rows = [{"step": step, **vars(error)} for step, error in errors.items()]
columns = {
    "approximation": "{step}",
    "temperature error": "{temperature:.2e}",
    "fuel error": "{fuel:.2e}",
}
table(rows, columns)

# %% tags=["remove-input"]
offline = errors["modes alone (offline)"].temperature
online = errors["+ shifted DEIM"].temperature
if online < 2 * offline:
    text = "For the temperature, the modes set the size of the error."
else:
    text = "For the temperature, the solve adds more to the error than the modes miss."
Markdown(
    f"{text} Each step after the first changes the speed of the fronts a little. Such "
    "changes can cancel, so a row may be lower than the one above it."
)

# %% [markdown]
# The tables do no harm, although their entries are a front's width or more apart. The reason
# is that the equations are the same everywhere on the strip. Moving a frame moves its modes and its
# points alike, which leaves most of their products as they were. That holds best if the entries are
# a whole number of cells apart, as here. Only two things change from entry to entry, and both
# change slowly: how much the two frames overlap, and how much of the fuel's modes still lies on the
# strip.
#
# ## Exercises
#
# **1.** Take one frame with one mode, for the equation $\partial_t u = -v\,\partial_x u$ on a
# periodic domain. What does the reduced model give?
#
# <details><summary>Solution</summary>
#
# The state is $a\,\mathcal T(p)\varphi$, so the right-hand side is $F = -v\,a\,\mathcal
# T(p)\,\partial_x\varphi$. By (4.1), that is $v\,W a$. The rates $\dot a = 0$ and $\dot p = v$
# therefore leave no residual at all. The model is exact, for every $v$.
#
# </details>
#
# **2.** Halve the number of the reaction's modes, or make the tables ten times coarser. Which
# matters more?

# %% tags=["hide-cell"] mystnb={"code_prompt_hide": "Solution", "code_prompt_show": "Solution"}
# Neither change ruins the model. The first line is the model of this chapter.
changes = {
    "as above": {},
    "half the reaction's modes": {"reaction_factor": 1.0},
    "ten times coarser tables": {"table_spacing": 10 * spacing},
}
for name, change in changes.items():
    run = wfmor.train(data, recipe=replace(recipe, **change)).solve()
    print(f"{name}: {wfmor.relative_error(run, full).temperature:.1e}")

# %% [markdown]
# **3.** With one mode for each field and frame, give every mode its own path. Does that help?

# %% tags=["hide-cell"] mystnb={"code_prompt_hide": "Solution", "code_prompt_show": "Solution"}
# The error keeps its order, since a wave's temperature and fuel travel together anyway.
small = wfmor.train(data, recipe="paper", modes=1)
for path_per_mode in (False, True):
    run = solve_reference(small, path_per_mode=path_per_mode)
    error = wfmor.relative_error(run, full).temperature
    print(f"a path for each {'mode' if path_per_mode else 'frame'}: {error:.1e}")
