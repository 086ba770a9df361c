"""A Sphinx extension that shows the docstrings' ``name : meaning`` entries as lists.

Napoleon would read the first line of each meaning as a type.
"""

import re

from sphinx.application import Sphinx


def _as_lists(
    _app: Sphinx, _what: str, _name: str, _object: object, _options: object, lines: list[str]
) -> None:
    text = "\n".join(lines)
    text = re.sub(r"(?m)^(\w+)\n-{3,}$", r".. rubric:: \1\n", text)  # a section's title
    text = re.sub(r"(?m)^([\w, ]+) : ", r"- **\1**: ", text)  # an entry
    text = re.sub(r"(?m)^ {4}", "  ", text)  # its further lines
    lines[:] = text.split("\n")


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("autodoc-process-docstring", _as_lists)
    return {"parallel_read_safe": True}
