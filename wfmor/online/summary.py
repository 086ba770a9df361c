"""What a reduced model says about itself."""

from __future__ import annotations

import html
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from wfmor.online.block import Block

if TYPE_CHECKING:
    from wfmor.online.model import ReducedModel


class Counts(NamedTuple):
    """The size of some blocks. A mean wave is no unknown, and is not counted."""

    shifted_modes: int
    resting_modes: int
    paths: int
    points: int


def _counts(blocks: Sequence[Block]) -> Counts:
    frames = [frame for block in blocks for frame in block.frames]
    return Counts(
        shifted_modes=sum(len(frame.modes) - frame.mean_wave for frame in frames if frame.moving),
        resting_modes=sum(len(frame.modes) for frame in frames if not frame.moving),
        paths=sum(block.n_paths for block in blocks),
        points=sum(block.tables.points.shape[1] for block in blocks),
    )


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}s" if count > 1 else f"{count} {noun}"


def unknowns(model: ReducedModel) -> str:
    """Count the unknowns in the paper's notation: ``200``, ``12+2`` or ``28–(12+4+2)``."""
    counts = _counts(model.late)
    parts = counts.shifted_modes, counts.resting_modes, counts.paths
    late = "+".join(str(count) for count in parts if count)
    if model.early is None:
        return late
    early = model.early.n_unknowns
    return f"{early}–({late})" if late else str(early)


def _training(model: ReducedModel) -> str:
    ranges = []
    for name, (low, high) in model.ranges.items():
        if name in model.inputs:
            ranges.append(f"{name} {low:.3g} to {high:.3g} in time")
        elif high > low:
            ranges.append(f"{name} {low:g} to {high:g}")
        elif low != model.case.system.parameters[name]:
            ranges.append(f"{name} {low:g}")
    values = ", ".join(ranges) or "the default parameters"
    return f"{values} ({_counted(len(model.training), 'run')})"


def _shifted(counts: Counts) -> str:
    parts = [f"{counts.shifted_modes} modes in {_counted(counts.paths, 'frame')}"]
    if counts.resting_modes:
        parts.append(f"{counts.resting_modes} resting modes")
    parts.append(f"{counts.points} points")
    return ", ".join(parts)


def _checked_at(model: ReducedModel) -> str:
    if model.checked == model.training:
        return "the training run"
    return f"these and {_counted(len(model.checked), 'unseen parameter value')}"


def _rows(model: ReducedModel) -> dict[str, str]:
    """The lines of a model's summary, by their labels."""
    case = model.case
    method = f"sPOD-sDEIM, separation {model.recipe.separation!r}" if model.late else "POD-DEIM"
    rows = {
        "Model": f"{method}, {unknowns(model)} unknowns",
        "Case": f"{case.name}: {case.cells} cells, up to t = {case.duration:g}",
        "Trained on": _training(model),
    }
    if model.early is not None:
        counts = _counts([model.early])
        size = f"{counts.resting_modes} modes, {counts.points} points"
        rows["POD-DEIM"] = f"{size}, to t = {model.switch_time:.4g}"
    if model.late:
        rows["Shifted"] = _shifted(_counts(model.late))
    if model.error is not None:
        rows["Error"] = f"{model.error:.1e}, the worst of any field at {_checked_at(model)}"
        if model.tolerance is not None:
            verdict = "met" if model.error <= model.tolerance else "NOT MET"
            rows["Tolerance"] = f"{model.tolerance:g}, {verdict}"
    if model.doubt:
        rows["Doubt"] = model.doubt
    return rows


def as_text(model: ReducedModel) -> str:
    """The summary for a terminal."""
    return "\n".join(f"{label:<14}{text}" for label, text in _rows(model).items())


def as_html(model: ReducedModel) -> str:
    """The summary for a notebook."""
    left = "style='text-align:left'"
    rows = [
        f"<tr><th {left}>{label}</th><td {left}>{html.escape(text)}</td></tr>"
        for label, text in _rows(model).items()
    ]
    return f"<table>{''.join(rows)}</table>"
