# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # One batch of a sweep
#
# This notebook compares a reduced model with the full model at one or more parameter values, and
# writes a row for each to a CSV file. papermill sets the parameters:
#
#     papermill notebooks/sweep_run.ipynb out.ipynb -p beta 551
#     papermill notebooks/sweep_run.ipynb out.ipynb -p case problem.py:case -p vary c=0.8:1.2:9

# %% tags=["parameters"]
case = None  # "separated-waves" (the default), "ignition", or "problem.py:case"
case_options = None  # such as {"center": 420, "width": 8} or {"initial": "state.csv"}
vary = None  # any parameters of the case: "c=0.8:1.2:9", or {"c": [0.8, 1.2]}
beta = 558.49  # this and the next five, of a fire: a number, a list or a range
wind = None
diffusivity = None
heating = None
heat_loss = None
fuel_rate = None
points = None  # a list of dictionaries, each combined with the values above
recipe = None  # "default", "paper", "pod-deim" or "front"
modes = None
tolerance = None
training = None  # like vary; by default it covers the points
model = None  # a saved model, in place of recipe and training
baseline = True  # whether to time the SciPy baseline of a fire
output = "sweep"  # the folder of the CSV file

# %% tags=["check"]
from wfmor.studies.notebook_settings import check_settings

# Most values are checked further down, where the case says what they may be.
check_settings(
    globals(),
    case=object,
    case_options=object,
    vary=object,
    beta=object,
    wind=object,
    diffusivity=object,
    heating=object,
    heat_loss=object,
    fuel_rate=object,
    points=object,
    recipe=object,
    modes=object,
    tolerance=object,
    training=object,
    model=object,
    baseline=bool,
    output=object,
)

# %%
from pathlib import Path

import wfmor
from wfmor.studies import comparison, records, settings
from wfmor.studies.case_file import open_case

named_case = open_case(case)
system = settings.system_of(named_case)
if model:
    if recipe or modes or tolerance or training:
        raise ValueError(settings.ALREADY_TRAINED)
    rom = settings.saved_model(model, named_case, case_options)

coefficients = {
    "beta": beta,
    "wind": wind,
    "diffusivity": diffusivity,
    "heating": heating,
    "heat_loss": heat_loss,
    "fuel_rate": fuel_rate,
}
todo = settings.points_of(coefficients, points, {"beta": 558.49}, vary, system)
comparison.check_columns(todo[0], system)
folder = Path(str(output))
folder.mkdir(parents=True, exist_ok=True)

# %%
if not model:
    values = settings.training_for(todo, training, system)
    problem = settings.make_case(named_case, case_options)
    rom = settings.train_recipe(problem, recipe, modes, tolerance, values)
rom

# %%
rows = comparison.compare(rom, todo, baseline)
model_settings = [case, case_options, recipe, modes, tolerance, training]
key = records.fingerprint([todo, model, model_settings])
file = folder / f"batch-{key}.csv"
records.write_csv(file, rows)
print("The rows are in", file)
records.table(rows, comparison.shown_columns(todo[0], system))

# %%
failures = [row["message"] for row in records.where(rows, status="failed")]
if failures:
    raise wfmor.SolveError(
        f"{len(failures)} of {len(rows)} points failed: {failures[0]}"
    )
