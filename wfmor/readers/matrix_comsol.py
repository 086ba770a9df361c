"""COMSOL's text export: comments after ``%``, and headings such as ``T (K) @ t=0.5``."""

import re

#: A setting such as ``t=0.5`` ends a heading if one blank parts it from the next.
_CROWDED = re.compile(r"(=[-+.\deE]+) (?=[^@=]*@)")
_UNIT = re.compile(r" +\(.*\)$")


def _quoted_headings(line: str) -> str:
    """Quote headings that hold blanks, and are parted by wider gaps."""
    spaced = _CROWDED.sub(r"\1  ", line.lstrip("# ").rstrip())
    return "# " + " ".join(f'"{heading}"' for heading in re.split(r"  +", spaced))


def in_usual_form(content: str) -> str:
    """Start comments with ``#``. If blanks part the columns, quote headings with ``@``."""
    content = re.sub(r"(?m)^%", "#", content)
    header = re.search(r"(?m)^#[^\t\n]*  [^\t\n]* @ .*=.*(?=\n\s*[-+.\d][^,;|\t\n]*$)", content)
    if header is None:
        return content
    return content[: header.start()] + _quoted_headings(header[0]) + content[header.end() :]


def field_of(heading: str) -> str:
    """Return ``T`` for ``T (K) @ t=0.5``, and nothing for a heading of another kind."""
    expression, _, settings = heading.partition(" @ ")
    return _UNIT.sub("", expression) if "=" in settings else ""


def settings_of(heading: str) -> dict[str, str]:
    """Return the time, and any parameters, that a heading names."""
    return dict(re.findall(r"(\w+)=([^\s,;]+)", heading.partition(" @ ")[2]))
