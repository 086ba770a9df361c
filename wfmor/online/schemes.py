"""The coefficients of the two methods that integrate a reduced model.

The explicit one is that of Dormand and Prince, with SciPy's coefficients. The stiff one is the
Rosenbrock method RODAS of Hairer and Wanner (1996), which takes long steps once a wave is steady in
its frame. Row p of an interpolant holds each stage's weight in the coefficient of θ^(p + 1), where
θ is the fraction of the step.
"""

import numpy as np
from scipy.integrate import RK45

from wfmor.models.tableau import lower_triangle

#: Both methods keep this many rows of stages.
STAGES = 7
#: The interpolants have this degree at most.
POWERS = 4

#: The last stage is at the new solution.
EXPLICIT_A = np.vstack([np.pad(RK45.A, ((0, 0), (0, 1))), RK45.B])
EXPLICIT_NODES = np.append(RK45.C, 1.0)
EXPLICIT_ERROR = np.array(RK45.E)
EXPLICIT_INTERPOLANT = np.ascontiguousarray(RK45.P.T)

STIFF_GAMMA = 0.25
#: The times of the rows of ``STIFF_A`` as fractions of the step, and each stage's weight of ∂F/∂t.
STIFF_NODES = np.array([0, 0.386, 0.21, 0.63, 1, 1, 1])
STIFF_TREND = np.array([0.25, -0.1043, 0.1035, -0.0362, 0, 0])
# fmt: off
_FIFTH = [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950]
#: The last row gives the new solution.
STIFF_A = lower_triangle(
    [1.544],
    [0.9466785280815826, 0.2557011698983284],
    [3.314825187068521, 2.896124015972201, 0.9986419139977817],
    _FIFTH,
    [*_FIFTH, 1],
    [*_FIFTH, 1, 1])
STIFF_C = lower_triangle(
    [-5.6688],
    [-2.430093356833875, -0.2063599157091915],
    [-0.1073529058151375, -9.594562251023355, -20.47028614809616],
    [7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160],
    [8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136,
     -6.058818238834054])
_D2 = np.array([10.12623508344586, -7.487995877610167, -34.80091861555747, -7.992771707568823,
                1.025137723295662, 0, 0])
_D3 = np.array([-0.6762803392801253, 6.087714651680015, 16.43084320892478, 24.76722511418386,
                -6.594389125716872, 0, 0])
# fmt: on
#: RODAS's θ (Δy + (1 - θ)(d₂ + θ d₃)), multiplied out.
STIFF_INTERPOLANT = np.array([STIFF_A[-1] + _D2, _D3 - _D2, -_D3, np.zeros(STAGES)])
