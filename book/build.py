"""Build the book with warnings as errors, and run its chapters side by side.

A plain ``jupyter-book build`` gives the same book, more slowly. Cells with the tag ``quiet`` take
timings or use every core, so they run first and alone. They leave their results in
``_build/results``, where the chapter then finds them.
"""

import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import jupyter_cache
import jupytext
import yaml  # type: ignore[import-untyped]
from jupyter_cache.base import CacheBundleIn
from nbclient import NotebookClient

from wfmor.studies.notebook_runner import QUIET_KERNEL, ThisPython
from wfmor.threads import available_cores

ROOT = Path(__file__).resolve().parents[1]
CACHE, CONFIG = ROOT / "_build/.jupyter_cache", ROOT / "_build/config.yml"


def chapters() -> list[Path]:
    """The pages with code. One without a number only reuses the others' results, and comes last."""
    numbered = sorted(ROOT.glob("notebooks/[0-9]*.ipynb"), reverse=True)
    return [*numbered, ROOT / "book/index.md", ROOT / "notebooks/scorecard.ipynb"]


def execute(path: Path, only_quiet: bool = False) -> Any:
    """Run a chapter, or its settings and its quiet cells."""
    notebook, start = jupytext.read(path), time.monotonic()
    if only_quiet:
        tags = [set(cell.metadata.get("tags", ())) for cell in notebook.cells]
        if not any("quiet" in own for own in tags):
            return None
        chosen = zip(notebook.cells, tags, strict=True)
        notebook.cells = [cell for cell, own in chosen if own & {"settings", "quiet"}]
    place = {"metadata": {"path": str(path.parent)}}
    client = NotebookClient(
        notebook, timeout=1500, resources=place, kernel_manager_class=ThisPython
    )
    client.extra_arguments = list(QUIET_KERNEL)
    client.record_timing = False  # or the cache would take it for another notebook
    client.execute()
    print(
        f"{path.stem}{', quiet cells' * only_quiet}: {time.monotonic() - start:.0f} s", flush=True
    )
    return notebook


def main() -> int:
    pages = chapters()
    for path in reversed(pages):
        execute(path, only_quiet=True)
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    with ThreadPoolExecutor(min(available_cores(), 4)) as pool:
        executed = [*pool.map(execute, pages[:-1])]
    executed.append(execute(pages[-1]))
    shutil.rmtree(CACHE, ignore_errors=True)
    cache = jupyter_cache.get_cache(CACHE)
    for path, notebook in zip(pages, executed, strict=True):
        cache.cache_notebook_bundle(CacheBundleIn(notebook, str(path)), check_validity=False)
    config = yaml.safe_load((ROOT / "_config.yml").read_text("utf-8"))
    config["execute"] |= {"execute_notebooks": "cache", "cache": str(CACHE)}
    config["sphinx"]["local_extensions"] = {"docstrings": str(ROOT / "book")}
    CONFIG.write_text(yaml.safe_dump(config))
    # --all, because Sphinx cannot see that a change in wfmor outdates a page.
    options = ["--all", "--warningiserror", "--keep-going", "--config", str(CONFIG)]
    return subprocess.run(["jupyter-book", "build", *options, str(ROOT)]).returncode


if __name__ == "__main__":
    sys.exit(main())
