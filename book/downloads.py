"""A Sphinx extension that makes the chapters' downloads readable without the book.

Jupyter knows no citations, and a download has no other pages beside it. So a citation becomes a
link to its DOI, and a link to another page becomes its text.
"""

import re
from pathlib import Path

import nbformat
from pybtex.database import Entry, parse_file
from sphinx.application import Sphinx

REFERENCES = parse_file(Path(__file__).with_name("references.bib")).entries
CITATION = re.compile(r"\{cite:([tp])\}`([^`]+)`")
#: A link whose target has no scheme, such as ``https:``. Its text may hold brackets.
LOCAL_LINK = re.compile(r"\[((?:[^\[\]]|\[[^\[\]]*\])+)\]\((?!\w+:)[^)\s]+\)")


def _cited(entry: Entry, is_in_text: bool) -> str:
    names = [person.rich_last_names[0].render_as("text") for person in entry.persons["author"]]
    authors = " and ".join(names) if len(names) <= 2 else f"{names[0]} et al."
    year = entry.fields["year"]
    text = f"{authors} ({year})" if is_in_text else f"{authors}, {year}"
    return f"[{text}](https://doi.org/{entry.fields['doi']})" if "doi" in entry.fields else text


def standing_alone(markdown: str) -> str:
    """Rewrite the citations and the links of one cell."""

    def citation(match: re.Match[str]) -> str:
        is_in_text = match[1] == "t"
        entries = [REFERENCES[key.strip()] for key in match[2].split(",")]
        cited = "; ".join(_cited(entry, is_in_text) for entry in entries)
        return cited if is_in_text else f"({cited})"

    return CITATION.sub(citation, LOCAL_LINK.sub(r"\1", markdown))


def _rewrite_downloads(app: Sphinx, error: Exception | None) -> None:
    if error is not None:
        return
    for path in Path(app.outdir).glob("_sources/notebooks/*.ipynb"):
        notebook = nbformat.read(path, as_version=4)
        for cell in notebook.cells:
            if cell.cell_type == "markdown":
                cell.source = standing_alone(cell.source)
        nbformat.write(notebook, path)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("build-finished", _rewrite_downloads)
    return {"parallel_read_safe": True}
