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

# %%
from pathlib import Path

import wfmor
from wfmor.studies import comparison, records, settings

_before = set(globals())

# %% tags=["parameters"]
case = None  # "separated-waves" (the default) or "ignition"
case_options = None  # such as {"center": 420, "width": 8} or {"initial": "state.csv"}
beta = 558.49  # this and the next five: one number, a list, or "first:last:count"
wind = None
diffusivity = None
heating = None
heat_loss = None
fuel_rate = None
points = None  # a list of dictionaries, each combined with the values above
recipe = None  # "default", "paper", "pod-deim" or "front"
modes = None
tolerance = None
training = None  # such as {"beta": [540, 560, 580]}; by default it covers the points
model = (
    None  # a saved model, in place of recipe and training; only a front takes a case
)
baseline = True  # whether to time the SciPy baseline
output = "sweep"  # the folder of the CSV file

# %%
_coefficients = ["beta", "wind", "diffusivity", "heating", "heat_loss", "fuel_rate"]
_model_settings = ["case", "case_options", "recipe", "modes", "tolerance", "training"]
_known = [*_coefficients, *_model_settings, "points", "model", "baseline", "output"]
settings.refuse_unknown(
    globals(), _before | {"todo", "rom", "rows", "key", "file", "failures"}, _known
)
if model and any(globals()[name] for name in _model_settings[2:]):
    raise ValueError(
        "a saved model has its own case, recipe and training; leave those out"
    )
if not isinstance(baseline, bool):
    raise ValueError(f"baseline must be True or False, not {baseline!r}")

todo = settings.points_of(
    {n: globals()[n] for n in _coefficients}, points, {"beta": 558.49}
)
Path(str(output)).mkdir(parents=True, exist_ok=True)

# %%
if model:
    rom = settings.saved_model(model, case, case_options)
else:
    _values = settings.training_for(todo, training)
    rom = settings.train_recipe(
        settings.make_case(case, case_options), recipe, modes, tolerance, _values
    )
rom

# %%
rows = comparison.compare(rom, todo, baseline)
key = records.fingerprint([todo, model, [globals()[name] for name in _model_settings]])
file = Path(str(output)) / f"batch-{key}.csv"
records.write_csv(file, rows)
print("The rows are in", file)
records.table(
    rows,
    {name: f"{{{name}:g}}" for name in todo[0]}
    | {
        "temperature error": "{temperature_error:.1e}",
        "fuel error": "{fuel_error:.1e}",
        "speedup over full model": "{speedup_full:.0f}",
        "speedup over SciPy": "{speedup_baseline:.0f}",
        "status": "{status} {message}",
    },
)

# %%
failures = [row["message"] for row in records.where(rows, status="failed")]
if failures:
    raise wfmor.SolveError(
        f"{len(failures)} of {len(rows)} points failed: {failures[0]}"
    )
