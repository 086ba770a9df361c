"""The manual's examples run as printed."""

import re
import shlex
from pathlib import Path

import pytest

from wfmor.cli import parser

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("book/*.md")), *sorted(ROOT.glob("notebooks/*.py"))]
WITH_EXAMPLES = [
    page.relative_to(ROOT).as_posix()
    for page in PAGES
    if page.suffix == ".md" and "```python\n" in page.read_text(encoding="utf-8")
]
TEXT = re.sub(r"(?m)^# ", "", "\n".join(page.read_text(encoding="utf-8") for page in PAGES))


@pytest.mark.parametrize("line", re.findall(r"(?m)^wfmor (\w+ .*--.*)", TEXT.replace("\\\n", "")))
def test_commands_parse(line):
    assert parser().parse_args(shlex.split(line, comments=True)).run


@pytest.mark.book
@pytest.mark.parametrize("page", WITH_EXAMPLES)
def test_python_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)), {})
    assert capsys.readouterr().out
