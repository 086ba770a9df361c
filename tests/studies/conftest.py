"""The sweep notebook without a kernel, which takes seconds to start."""

import pytest
from papermill.iorw import load_notebook_node
from papermill.parameterize import parameterize_notebook

from wfmor.studies import notebook_runner
from wfmor.studies.records import DATA


@pytest.fixture
def run_cells(tmp_path, monkeypatch):
    """Run the notebook's cells in this process, with the cell that papermill would inject."""
    monkeypatch.chdir(tmp_path)

    def run(**parameters):
        notebook = load_notebook_node(str(DATA / "sweep_run.ipynb"))
        namespace = {"In": []}
        for cell in parameterize_notebook(notebook, parameters).cells:
            if cell.cell_type == "code":
                namespace["In"].append(cell.source)
                exec(cell.source, namespace)
        return namespace

    return run


@pytest.fixture
def without_kernels(run_cells, monkeypatch):
    """Let a sweep run its batches in that way. It must then have one worker, or one batch."""

    def execute(output, parameters, current_folder):
        run_cells(**parameters)
        return ""

    monkeypatch.setattr(notebook_runner, "_execute", execute)
