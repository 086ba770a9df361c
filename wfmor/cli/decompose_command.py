"""The command ``decompose``."""

from argparse import Namespace
from pathlib import Path

import numpy as np

from wfmor.checks import FloatArray
from wfmor.cli.decompose_inputs import SnapshotData, read_snapshot_data
from wfmor.cli.decompose_values import PARTS
from wfmor.cli.output_checks import check_outputs, prepare_plots
from wfmor.cli.parsing import Commands, add_command
from wfmor.models.shifts import BOUNDARIES
from wfmor.models.tracking import SLOPES
from wfmor.offline.decomposition import Decomposition, shifted_pod
from wfmor.offline.pod import pod_errors


def _fit(data: SnapshotData, options: Namespace) -> Decomposition:
    paths = data.paths
    if options.resting:
        at_rest = np.zeros(paths.shape[1])
        paths = np.vstack([paths, at_rest])
    modes = options.modes
    if len(modes) == 1:
        modes = modes[0]  # one number holds for every frame
    by_number = {str(number): field for number, field in enumerate(data.snapshots, start=1)}
    return shifted_pod(
        by_number if data.has_fields else data.snapshots,
        data.x,
        paths,
        modes,
        options.boundary,
        max_iterations=options.max_iterations,
        progress=not options.quiet,
        robust=options.robust,
        target_error=options.target_error,
    )


def _mended(snapshots: FloatArray, result: Decomposition) -> FloatArray:
    """Replace any outliers and gaps as the fit did, and print how many there are."""
    if result.outliers is None:
        return snapshots
    outliers = np.nan_to_num(result.outliers)
    is_gap = np.isnan(snapshots)
    print(f"{np.count_nonzero(outliers[~is_gap])} outliers are set aside")
    if is_gap.any():
        print(f"{np.count_nonzero(is_gap)} gaps are filled from the modes")
    return np.where(is_gap, result.reconstruct(), snapshots - outliers)


def _plot(result: Decomposition, matrix: FloatArray, errors: FloatArray, path: str) -> None:
    from wfmor import plots

    plots.save(plots.decomposition(result, matrix, errors), path)


def _print_comparison(result: Decomposition, errors: FloatArray) -> None:
    """Print the result beside POD, whose error with r modes is ``errors[r]``."""
    n_t = result.paths.shape[1]
    print(f"{len(result.x)} points, {n_t} snapshots, {result.boundary} boundary")
    if result.repeats_end:
        print("the last point repeats the first, and is left out of the fit")
    print(repr(result).strip("<>"))
    n_modes = sum(len(own) for own in result.coefficients)
    pod_needs = np.argmax(errors <= result.error)
    print(
        f"POD errs by {errors[n_modes]:.2e} with as many modes, and needs {pod_needs} to be as "
        "accurate"
    )


def decompose(options: Namespace) -> None:
    """Find the shifted POD of a snapshot matrix, and compare it with POD.

    FILE is .npy, .npz, .mat, HDF5 or CSV, with one snapshot in each column. The modes and
    coefficients go to a .npz file, and the comparison to a figure beside it.
    """
    options.output = options.output or f"{Path(options.file).stem}-modes.npz"
    options.plot = options.plot or str(Path(options.output).with_suffix(".png"))
    check_outputs(options)
    prepare_plots(options.plot)
    data = read_snapshot_data(options)
    result = _fit(data, options)
    result.save(options.output)

    snapshots = _mended(data.snapshots, result)  # so that POD is given the same data
    matrix = snapshots.reshape(-1, snapshots.shape[-1])
    errors = pod_errors(matrix)
    _plot(result, matrix, errors, options.plot)
    _print_comparison(result, errors)
    print(f"wrote {options.output} and {options.plot}")


def add_decompose(commands: Commands) -> None:
    """Add the command ``decompose`` and its options."""
    parser = add_command(commands, decompose, "waves.mat --modes 4 1 --boundary periodic")
    add = parser.add_argument
    add("file", metavar="FILE", help="the snapshots")
    add("--variable", action="append", metavar="NAME", help="the snapshots; repeat for each field")
    add("--transpose", action="store_true", help="each snapshot is a row")
    add("--part", choices=PARTS, help="of complex snapshots: the part to decompose")
    add("--x", metavar="SOURCE", help="the grid: a variable or a file (default: the variable x)")
    add("--length", metavar="L", help="in place of a grid: x = i * L / points")
    either = parser.add_mutually_exclusive_group()
    either.add_argument(
        "--paths", metavar="SOURCE", help="a variable or a file (default: the variable paths)"
    )
    either.add_argument(
        "--fronts", nargs="+", choices=SLOPES, help="track these fronts, from left to right"
    )
    add("--resting", action="store_true", help="add a last frame that does not move")
    add("--modes", nargs="+", type=int, default=[1], metavar="N", help="a frame (default 1)")
    add("--target-error", type=float, metavar="E", help="add modes until the error is at most E")
    add("--robust", action="store_true", help="set scattered outliers aside; NaN is a gap")
    add("--fields", type=int, default=1, metavar="N", help="the snapshots hold N fields")
    add("--boundary", choices=BOUNDARIES, default="constant", help="default: constant")
    add("--max-iterations", type=int, default=1000, metavar="N", help="default: 1000")
    add("-o", "--output", metavar="FILE", help="default: FILE's name with -modes.npz")
    add("--plot", metavar="FILE", help="default: the output's name with .png")
