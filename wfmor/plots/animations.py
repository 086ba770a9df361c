"""Moving figures that work in a static page, with no kernel and no network."""

import base64
import html
import io
import json
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from wfmor.files import PathLike, atomic
from wfmor.models.trajectory import Trajectory
from wfmor.plane.trajectory import PlaneTrajectory
from wfmor.plots.scenes import Scene, arrival_scene, plane_scene, strip_scene

Value = TypeVar("Value")

#: A frame is reduced to this many colours, which keeps a page of many frames small.
PALETTE_SIZE = 96
#: A run without output times gets at most so many frames.
ARRIVAL_FRAMES = 25
#: What a browser runs when a slider moves. The frames sit in an attribute and not in a script,
#: since a notebook may not run scripts in the order of the page.
ON_SLIDE = (
    "const box = this.closest('.wfmor-slider'), data = JSON.parse(box.dataset.frames);"
    "box.querySelector('img').src = data[0][this.value];"
    "box.querySelector('output').textContent = data[1][this.value];"
)


class Html(str):
    """Text that a notebook shows as HTML."""

    def _repr_html_(self) -> str:
        return str(self)

    def __repr__(self) -> str:
        return "<a figure, shown where HTML is>"


def _picture(figure: Figure) -> Image.Image:
    """Render the figure as it is now."""
    figure.canvas.draw()
    pixels = figure.canvas.buffer_rgba()  # type: ignore[attr-defined]  # of Agg's canvases
    picture = Image.fromarray(np.asarray(pixels)).convert("RGB")
    return picture.quantize(PALETTE_SIZE, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)


def _pictures(
    figure: Figure, draw: Callable[[Value], None], values: Iterable[Value]
) -> list[Image.Image]:
    """Render the figure after ``draw(value)`` for each value, and then close it."""
    pictures = []
    for value in values:
        draw(value)
        pictures.append(_picture(figure))
        figure.set_layout_engine("none")  # so that the axes stay where the first frame has them
    plt.close(figure)
    return pictures


def _png(picture: Image.Image) -> bytes:
    file = io.BytesIO()
    picture.save(file, "png")
    return file.getvalue()


def _gif(scene: Scene, n_frames: int) -> bytes:
    """Film a scene as a GIF that repeats for ever."""
    first, *rest = _pictures(scene.figure, scene.draw, range(n_frames))
    file = io.BytesIO()
    first.save(file, "gif", save_all=True, append_images=rest, duration=scene.milliseconds, loop=0)
    return file.getvalue()


def _data_url(content: bytes, kind: str) -> str:
    """An address that holds the image itself, so that a page needs no other file."""
    encoded = base64.b64encode(content).decode()
    return f"data:image/{kind};base64,{encoded}"


def animation(run: Trajectory, frames: int = 60, path: PathLike | None = None) -> Html:
    """Animate a fire's temperature and fuel, and return HTML that a notebook shows.

    Parameters
    ----------
    run : a fire. Of a landscape, or any run without fields, the arrival is shown.
    frames : the most output times to show. They are spread evenly over all outputs.
    path : also write the animation to this GIF file.

    Examples
    --------
    >>> import wfmor
    >>> from wfmor import plots
    >>> run = wfmor.ignition(cells=900, length=300, duration=400).solve()
    >>> plots.animation(run, frames=5, path="fire.gif")
    <a figure, shown where HTML is>
    """
    if isinstance(run, PlaneTrajectory) and not len(run.t):
        times = np.linspace(0, run.duration, min(frames, ARRIVAL_FRAMES), dtype=np.float64)
        gif = _gif(arrival_scene(run, times), len(times))
    else:
        chosen = np.unique(np.linspace(0, len(run.t) - 1, frames).astype(int))
        run = run.at(run.t[chosen])
        scene = plane_scene(run) if isinstance(run, PlaneTrajectory) else strip_scene(run)
        gif = _gif(scene, len(run.t))
    if path is not None:
        with atomic(path) as temporary:
            temporary.write_bytes(gif)
    source = _data_url(gif, "gif")
    return Html(f'<img src="{source}" alt="A fire spreads through its fuel">')


#: Another released name of :func:`animation`.
burning_strip = animation


def slider(
    figure: Figure, draw: Callable[[float], None], values: Sequence[float], label: str
) -> Html:
    """Show ``figure`` after ``draw(value)``, with a slider that chooses among the ``values``.

    Every frame is drawn now, and the HTML that is returned holds them all.
    """
    sources = [_data_url(_png(picture), "png") for picture in _pictures(figure, draw, values)]
    names = [f"{value:g}" for value in values]
    data = html.escape(json.dumps([sources, names]))
    text = html.escape(label)
    return Html(
        f'<div class="wfmor-slider" data-frames="{data}">'
        f'<img src="{sources[0]}" alt="A figure that changes with {text}">'
        f'<label style="display:flex;gap:1em;align-items:center">{text}'
        f'<input type="range" min="0" max="{len(values) - 1}" value="0" autocomplete="off" '
        f'style="flex:1;min-width:0" oninput="{ON_SLIDE}">'
        f"<output>{names[0]}</output></label></div>"
    )
