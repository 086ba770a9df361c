"""Draw the README's picture: the paper's first experiment, with both kinds of modes."""

import warnings
from pathlib import Path

import numpy as np

import wfmor
from wfmor import plots

PICTURE = Path(__file__).parent / "static/result.png"
#: For each field. The picture shows the right wave at these times.
POD_MODES = 50
TIMES = [100, 700, 1400]


def main() -> None:
    case = wfmor.separated_waves()
    data = wfmor.TrainingData(case, beta=[558.49])
    with warnings.catch_warnings(action="ignore", category=wfmor.ModelWarning):  # it is poor
        resting = wfmor.train(data, recipe="pod-deim", modes=POD_MODES)
        runs = {"POD-DEIM": resting.solve()}
    shifted = wfmor.train(data, recipe="paper", modes=3)
    runs["paper's recipe"] = shifted.solve()
    titles = [
        f"modes that rest: {2 * POD_MODES} unknowns",
        f"modes that travel: {shifted.late[0].n_unknowns} unknowns",
    ]

    full = data.runs[0]
    axes = np.asarray(plots.panels(2, height=2.6, sharey=True))
    for ax, (name, run), title in zip(axes, runs.items(), titles, strict=True):
        error = wfmor.relative_error(run, full).temperature
        both = {"full model": full, name: run}
        caption = f"{title}, error {100 * error:.2g} %"
        plots.profiles(ax, both, TIMES, title=caption, xlim=(590, 910), ylim=(-100, 1250))
    plots.save(axes, PICTURE)


if __name__ == "__main__":
    main()
