"""The commands ``simulate``, ``train`` and ``predict``."""

from argparse import Namespace
from collections.abc import Callable, Mapping

from wfmor.cli import ensemble_options, landscape_options, model_options, run_report
from wfmor.cli.case_options import add_case, case_arguments, named_case
from wfmor.cli.output_checks import check_outputs, prepare_plots
from wfmor.cli.parsing import Commands, add_command
from wfmor.front.model import FrontModel
from wfmor.models.accuracy import relative_error
from wfmor.models.case import Case
from wfmor.models.trajectory import Trajectory
from wfmor.online.model import ReducedModel
from wfmor.plane.case import PlaneCase
from wfmor.plane.landscape import Landscape
from wfmor.studies.settings import PAPER_TRAINING, check_names, make_case, saved_model, train_recipe

#: The figure of a trained model shows profiles at the ends of about this many equal intervals.
PROFILE_INTERVALS = 3
#: The help of ``--vary``, where a run takes one value of each parameter.
ONE_VALUE = "set any parameters of the case, such as c=0.9"


def _case(options: Namespace) -> Case | PlaneCase:
    """Build the case that the options describe, and print its layout."""
    case = make_case(named_case(options), case_arguments(options))
    run_report.print_layout(case, options)
    return case


def _solve(
    solve: Callable[..., Trajectory], coefficients: Mapping[str, object], **settings: object
) -> Trajectory:
    """Call a ``solve`` method with a user's coefficients. It checks for itself that they suit."""
    return solve(**coefficients, **settings)


def _case_to_simulate(options: Namespace) -> Case | PlaneCase | Landscape:
    if not landscape_options.wants_landscape(options):
        return _case(options)
    land = landscape_options.make_landscape(options)
    run_report.print_layout(land, options)
    return land


def _simulate_once(options: Namespace) -> None:
    if options.scheduler:
        raise ValueError("--scheduler shares out the members of an ensemble; add --probability")
    run_report.check_run_outputs(options)
    coefficients = model_options.coefficients_of_solve(options)
    case = _case_to_simulate(options)
    check_names(coefficients, case.system)
    run_report.check_outputs_suit(case, options)
    settings = {"progress": not options.quiet}
    if case.dimensions == 2:
        settings["workers"] = options.workers
    if isinstance(case, PlaneCase):  # its fields are large, so they are kept only where needed
        needing_fields = options.output, options.dataset, options.plot, options.animation
        settings["fields"] = any(needing_fields)
    run = _solve(case.solve, coefficients, **settings)
    run_report.print_outcome(run)
    run_report.write_run_outputs(run, options)


def simulate(options: Namespace) -> None:
    """Solve the full model, and print where the fronts end or how much has burnt.

    Two numbers for --cells, --length or --center, a --line or a --fuel map make it a plane. For a
    real map, use --landscape.
    """
    if not options.probability:
        _simulate_once(options)
        return
    check_outputs(options)
    parameters = ensemble_options.ensemble_parameters(options)
    ensemble_options.run_ensemble(_case_to_simulate(options), parameters, options)


def add_simulate(commands: Commands) -> None:
    """Add the command ``simulate`` and its options."""
    parser = add_command(commands, simulate, "--case ignition --beta 551 --plot fire.png")
    run_report.add_run_outputs(parser)
    model_options.add_named_values(parser, "--vary", ONE_VALUE)
    model_options.add_coefficients(parser, "coefficients", any_wind=True, several=True)
    add_case(parser)
    landscape_options.add_landscape(parser)
    ensemble_options.add_ensemble(parser)


def _case_to_train_on(options: Namespace) -> Case | PlaneCase | None:
    """Only a front can be trained without a case, so only it does not get the default one."""
    if options.recipe != "front" or options.case or case_arguments(options):
        return _case(options)
    if options.plot:
        raise ValueError("--plot needs a fire to draw; give a case, such as --length 300 300")
    return None


def _plot_front(model: FrontModel, path: str) -> None:
    """Draw the fire that is stored with a trained front."""
    from wfmor import plots

    plots.save(plots.overview(model.solve()), path)


def _plot_against_full_model(model: ReducedModel, path: str) -> None:
    """Draw both models' profiles at the first parameters at which the model was checked."""
    from wfmor import plots

    reduced = model.solve(**model.checked[0])
    full = model.case.solve(progress=False, **reduced.parameters)
    stride = max(1, (len(reduced.t) - 1) // PROFILE_INTERVALS)
    runs = {"full model": full, "reduced model": reduced}
    title = model.case.system.describe(reduced.parameters)
    ax = plots.panels()
    plots.profiles(ax, runs, reduced.t[::stride], title=title)
    plots.save(ax, path)


def train(options: Namespace) -> None:
    """Train a reduced model on every combination of the given values, and save it.

    Without any values, a fire is trained on the paper's beta = 540, 560 and 580, and another case
    at its defaults. With --recipe front, or for a plane, it trains one front, which then solves any
    fire.
    """
    check_outputs(options)
    if options.plot:
        prepare_plots(options.plot)
    values = model_options.coefficient_lists(options)
    case = _case_to_train_on(options)
    if not values and (case is None or case.system.burns):
        values = {"beta": PAPER_TRAINING}
    model = train_recipe(
        case, options.recipe, options.modes, options.tolerance, values, progress=not options.quiet
    )
    model.save(options.output)
    print(model)
    if not options.plot:
        return
    if isinstance(model, FrontModel):
        _plot_front(model, options.plot)
    else:
        _plot_against_full_model(model, options.plot)


def add_train(commands: Commands) -> None:
    """Add the command ``train`` and its options."""
    parser = add_command(commands, train, "--beta 540 560 580 --output fire.npz")
    parser.add_argument(
        "-o", "--output", required=True, metavar="FILE", help="for the model (.npz)"
    )
    parser.add_argument("--plot", metavar="FILE", help="draw the model against the full one")
    model_options.add_named_values(parser, "--vary", "train on these, such as c=0.8:1.2:3")
    model_options.add_coefficient_lists(parser, "coefficients to train on")
    model_options.add_recipe(parser)
    add_case(parser)


def _print_errors(run: Trajectory, case: Case | PlaneCase, progress: bool) -> None:
    """Solve the full model too, and print the relative errors of ``run``."""
    full = _solve(case.solve, run.parameters, progress=progress)
    errors = relative_error(run, full)
    names = list(case.system.fields)
    if case.dimensions == 2:
        names.append("area")
    texts = [f"{name} {getattr(errors, name):.2e}" for name in names]
    print("relative error:", ", ".join(texts))


def predict(options: Namespace) -> None:
    """Solve a saved reduced model, and print where the fronts end or how much has burnt.

    A trained front takes the options of any case. Other models hold for their own only. One of
    your own equations needs the --case that it was trained with, since no code is saved.
    """
    run_report.check_run_outputs(options)
    coefficients = model_options.coefficients_of_solve(options)
    model = saved_model(options.model, named_case(options), case_arguments(options))
    case = model.case
    assert case is not None  # saved_model refuses a front that has no fire to solve
    check_names(coefficients, case.system)
    run_report.print_layout(case, options)
    run_report.check_outputs_suit(case, options)

    run = _solve(model.solve, coefficients)
    run_report.print_outcome(run)
    if isinstance(model, FrontModel):
        run_report.print_full_models_part(run)
    run_report.write_run_outputs(run, options)
    if options.compare:
        _print_errors(run, case, progress=not options.quiet)


def add_predict(commands: Commands) -> None:
    """Add the command ``predict`` and its options."""
    parser = add_command(commands, predict, "fire.npz --beta 551 --compare")
    parser.add_argument("model", help="a file that 'wfmor train' wrote")
    parser.add_argument(
        "--compare", action="store_true", help="print the error against the full model"
    )
    run_report.add_run_outputs(parser)
    model_options.add_named_values(parser, "--vary", ONE_VALUE)
    model_options.add_coefficients(parser, "coefficients", any_wind=True)
    add_case(parser)
