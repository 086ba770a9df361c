"""Build the book with warnings as errors, and run its chapters side by side.

A plain ``jupyter-book build`` gives the same book, more slowly. Cells with the tag ``quiet`` take
timings or use every core, so they run first and alone. They leave their results in
``notebooks/wfmor-results``, where the chapter then finds them.
"""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import jupyter_cache
import jupytext
import yaml  # type: ignore[import-untyped]
from jupyter_cache.base import CacheBundleIn
from nbclient import NotebookClient
from nbformat import NotebookNode

from wfmor.studies.notebook_runner import QUIET_KERNEL, ThisPython
from wfmor.threads import available_cores, in_order

ROOT = Path(__file__).resolve().parents[1]
CACHE = ROOT / "_build/.jupyter_cache"
CONFIG = ROOT / "_build/config.yml"
#: The seconds that one cell may take.
TIMEOUT = 1500
#: Chapters hold their snapshots in memory, so no more than this many run at once.
MOST_AT_ONCE = 4
#: These chapters start first, so that no core waits for them at the end.
SLOWEST = ("07", "09", "11", "13")
#: The cells that run first: the settings, their check, and the quiet ones.
QUIET_TAGS = ("parameters", "check", "quiet")


def chapters() -> list[Path]:
    """The pages with code. One without a number only reuses the others' results, and comes last."""
    numbered = sorted(ROOT.glob("notebooks/[0-9]*.ipynb"), reverse=True)
    numbered.sort(key=lambda path: not path.name.startswith(SLOWEST))
    return [*numbered, ROOT / "book/index.md", ROOT / "notebooks/scorecard.ipynb"]


def execute(notebook: NotebookNode, folder: Path, name: str) -> None:
    """Run a notebook in a folder, and print how long that took."""
    start = time.monotonic()
    client = NotebookClient(
        notebook,
        timeout=TIMEOUT,
        resources={"metadata": {"path": str(folder)}},
        kernel_manager_class=ThisPython,
    )
    client.extra_arguments = list(QUIET_KERNEL)
    client.record_timing = False  # or the cache would take it for another notebook
    client.execute()
    print(f"{name}: {time.monotonic() - start:.0f} s", flush=True)


def has_tag(cell: NotebookNode, tag: str) -> bool:
    return tag in cell.metadata.get("tags", ())


def run_quiet_cells(path: Path) -> None:
    """Run a chapter's quiet cells with its settings, if it has any."""
    notebook = jupytext.read(path)
    cells = notebook.cells
    if any(has_tag(cell, "quiet") for cell in cells):
        notebook.cells = [cell for cell in cells if any(has_tag(cell, tag) for tag in QUIET_TAGS)]
        execute(notebook, path.parent, f"{path.stem}, quiet cells")


def run_chapter(path: Path) -> NotebookNode:
    notebook = jupytext.read(path)
    execute(notebook, path.parent, path.stem)
    return notebook


def fill_cache(pages: list[Path], notebooks: list[NotebookNode]) -> None:
    """Put the executed notebooks where Jupyter Book finds them, and write a config that says so."""
    shutil.rmtree(CACHE, ignore_errors=True)
    cache = jupyter_cache.get_cache(CACHE)
    for path, notebook in zip(pages, notebooks, strict=True):
        cache.cache_notebook_bundle(CacheBundleIn(notebook, str(path)), check_validity=False)
    config = yaml.safe_load((ROOT / "_config.yml").read_text("utf-8"))
    config["execute"] |= {"execute_notebooks": "cache", "cache": str(CACHE)}
    extensions = config["sphinx"]["local_extensions"]
    for name, folder in extensions.items():  # the new config is in another folder
        extensions[name] = str(ROOT / folder)
    CONFIG.write_text(yaml.safe_dump(config))


def main() -> int:
    os.environ["WFMOR_QUIET"] = "1"
    pages = chapters()
    for path in reversed(pages):
        run_quiet_cells(path)
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    notebooks = list(in_order(run_chapter, pages[:-1], min(available_cores(), MOST_AT_ONCE)))
    notebooks.append(run_chapter(pages[-1]))
    fill_cache(pages, notebooks)
    # --all, because Sphinx cannot see that a change in wfmor outdates a page.
    options = ["--all", "--warningiserror", "--keep-going", "--config", str(CONFIG)]
    return subprocess.run(["jupyter-book", "build", *options, str(ROOT)]).returncode


if __name__ == "__main__":
    sys.exit(main())
