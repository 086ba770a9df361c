"""A pulse that drifts round a ring and diffuses: ∂u/∂t = 0.001 ∂²u/∂x² - c ∂u/∂x."""

import numpy as np

import wfmor

diffusion = wfmor.Term("u", 2, 0.001)
drift = wfmor.Term("u", 1, lambda parameters: -parameters["c"])
system = wfmor.System("pulse", ["u"], {"c": 1.0, "width": 0.04}, [diffusion, drift])


def pulse(x: np.ndarray, width: float) -> np.ndarray:
    return np.exp(-0.5 * ((x - 0.5) / width) ** 2)


times = np.linspace(0, 1, 21)
case = wfmor.Case(system, 1.0, {"u": pulse}, times, fronts=["falling"], cells=200)
