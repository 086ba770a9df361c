"""Moving figures that work in a static page, with no kernel and no network."""

import base64
import html
import io
import json
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image

from wfmor.files import PathLike, atomic
from wfmor.models.trajectory import Trajectory
from wfmor.plots.plane_maps import plane_map
from wfmor.plots.style import LABELS, X, panels


class Html(str):
    """Text that a notebook shows as HTML."""

    def _repr_html_(self) -> str:
        return str(self)

    def __repr__(self) -> str:
        return "<a figure, shown where HTML is>"


def _frames(figure: Any, draw: Callable[[Any], None], values: Sequence[Any]) -> list[Image.Image]:
    frames = []
    for value in values:
        draw(value)
        figure.canvas.draw()
        figure.set_layout_engine("none")  # so that the axes stand still
        picture = Image.fromarray(np.asarray(figure.canvas.buffer_rgba())).convert("RGB")
        frames.append(picture.quantize(96, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE))
    plt.close(figure)
    return frames


def _address(picture: Image.Image, kind: str, **options: Any) -> str:
    content = io.BytesIO()
    picture.save(content, kind, **options)
    return f"data:image/{kind};base64,{base64.b64encode(content.getvalue()).decode()}"


def _plane(run: Any) -> tuple[Any, Callable[[int], None]]:
    ax, fuel = panels(height=4), run.case.initial[1]
    ax.figure.set_figwidth(float(np.clip(2.6 * run.case.length[0] / run.case.length[1] + 1, 4, 8)))
    ground = plane_map(ax, run, fuel, "", cmap="viridis", vmin=0, vmax=1.35)
    top, every = (
        max(float(patch.heat.max(initial=1)) for patch in run.patches),
        len(fuel) // ground.get_array().shape[1],
    )
    flames = plane_map(ax, run, 0 * fuel, LABELS["temperature"], cmap="inferno", vmin=0, vmax=top)

    def draw(i: int) -> None:
        heat, left = run.at(run.t[i]).states[:, 0, ::every, ::every]
        ground.set_data(left.T)
        flames.set_data(np.ma.masked_less(heat.T, 20))
        ax.set_title(f"t = {run.t[i]:.0f} s; unburnt fuel in green")

    return ax.figure, draw


def _strip(run: Trajectory) -> tuple[Any, Callable[[int], None]]:
    ax = panels(height=1.9)
    (line,) = ax.plot(run.x, run.temperature[:, 0], color="#B2182B", label="temperature")
    top = run.temperature.max()
    ground = ax.imshow(
        run.fuel[None, :, 0], extent=(0, run.case.length, -0.16 * top, -0.02 * top),
        aspect="auto", cmap="viridis", vmin=0, vmax=1.35,
    )  # fmt: skip
    ax.set(xlabel=X, ylabel="temperature (K)", ylim=(-0.16 * top, top))
    ax.text(0.01, 0.16, "unburnt fuel in green", transform=ax.transAxes, fontsize="small")
    clock = ax.text(0.99, 0.88, "", transform=ax.transAxes, ha="right")

    def draw(i: int) -> None:
        line.set_ydata(run.temperature[:, i])
        ground.set_data(run.fuel[None, :, i])
        clock.set_text(f"t = {run.t[i]:.0f} s")

    return ax.figure, draw


def animation(run: Trajectory, frames: int = 60, path: PathLike | None = None) -> Html:
    """Animate a fire's temperature and fuel for a notebook; with a ``path``, also as a GIF file."""
    if not len(run.t):
        raise ValueError("this run has kept no fields; solve it again without fields=False")
    run = run.at(run.t[np.unique(np.linspace(0, len(run.t) - 1, frames).astype(int))])
    on_plane = "y" in run.case.axes
    first, *rest = _frames(*(_plane if on_plane else _strip)(run), range(len(run.t)))
    source = _address(
        first, "gif", save_all=True, append_images=rest, duration=200 if on_plane else 90, loop=0
    )
    if path is not None:
        with atomic(path) as temporary:
            temporary.write_bytes(base64.b64decode(source.partition(",")[2]))
    return Html(f'<img src="{source}" alt="A fire spreads through its fuel">')


burning_strip = animation


def slider(figure: Any, draw: Callable[[float], None], values: Sequence[float], label: str) -> Html:
    """Show ``figure`` after ``draw(value)``, with a slider that chooses among the ``values``."""
    sources = [_address(frame, "png") for frame in _frames(figure, draw, values)]
    names, text = [f"{value:g}" for value in values], html.escape(label)
    # The data sits in attributes, since a notebook may not run scripts in the order of the page.
    update = (
        "const box = this.closest('.wfmor-slider'), data = JSON.parse(box.dataset.frames);"
        "box.querySelector('img').src = data[0][this.value];"
        "box.querySelector('output').textContent = data[1][this.value];"
    )
    return Html(
        f'<div class="wfmor-slider" data-frames="{html.escape(json.dumps([sources, names]))}">'
        f'<img src="{sources[0]}" alt="A figure that changes with {text}">'
        f'<label style="display:flex;gap:1em;align-items:center">{text}'
        f'<input type="range" min="0" max="{len(values) - 1}" value="0" autocomplete="off" '
        f'style="flex:1;min-width:0" oninput="{update}"><output>{names[0]}</output></label></div>'
    )
