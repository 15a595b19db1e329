"""The demo's pictures: a storyboard and an animation."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image

from niching_mcl.io.maps.map_file import map_picture

STATE_COLOURS = {"localized": "#007a59", "ambiguous": "#c77700", "lost": "#c0392b"}
PARTICLE_COLOUR, RETURN_COLOUR = "#56b4e9", "#cc79a7"
PATH_COLOUR = "#0b5cd5"
LANDMARK_LABEL = 0.55, 8.3
FRAME_MILLISECONDS, PAUSE_MILLISECONDS = 170, 1200


@dataclass(frozen=True)
class Moment:
    truth: tuple
    returns: np.ndarray
    particles: np.ndarray
    hypotheses: list
    """Those of 1% or more, best first."""
    percentages: list
    state: str
    path: np.ndarray
    """The suggested one, as it lies if the robot is at its true pose."""

    @property
    def summary(self):
        if self.state == "lost":
            return self.state
        count = len(self.hypotheses) if sum(self.percentages) > 80 else "many"
        return f"{self.state}, {count} {'hypothesis' if count == 1 else 'hypotheses'}"


def save_storyboard(grid, moments, path):
    """Before and after the landmark, and again after the kidnap; or the way along a suggested path."""
    if guided := [moment for moment in moments if len(moment.path)]:
        captions = "No initial pose", "It follows the path", "To where the places differ"
        panels = dict(zip(captions, guided[:: math.ceil(len(guided) / 3)], strict=False)) | {
            "Found": moments[-1]
        }
    else:
        kidnap = kidnap_index(moments)
        panels = {
            "No initial pose": among_look_alikes(moments[:kidnap]),
            "Past the landmark": moments[kidnap - 1],
            "After a kidnap": among_look_alikes(moments[kidnap:]),
            "Past the landmark again": moments[-1],
        }
    figure = Figure((14, 4.3), layout="constrained")
    for axes, (caption, moment) in zip(figure.subplots(1, 4), panels.items(), strict=True):
        draw(axes, grid, moment, caption)
    add_legend(figure)
    figure.savefig(path, dpi=100)


def save_animation(grid, moments, path):
    moments = list(itertools.dropwhile(lambda moment: not moment.hypotheses, moments))
    figure, kidnap = Figure((4.4, 5.0), dpi=100), kidnap_index(moments)
    canvas, axes = FigureCanvasAgg(figure), figure.add_axes((0.03, 0.07, 0.94, 0.82))
    add_legend(figure)
    frames = []
    for index, moment in enumerate(moments):
        axes.clear()
        draw(axes, grid, moment, "No initial pose" if index < kidnap else "After a kidnap")
        canvas.draw()
        frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    # One palette for all, so that the file holds only what changes.
    palette = Image.fromarray(np.vstack(frames)).quantize(64, Image.Quantize.FASTOCTREE)
    frames = [frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames]
    pauses = kidnap - 1, kidnap, len(frames) - 1
    durations = [
        PAUSE_MILLISECONDS if index in pauses else FRAME_MILLISECONDS for index in range(len(frames))
    ]
    frames[0].save(path, save_all=True, append_images=frames[1:], duration=durations, loop=0)


def among_look_alikes(moments):
    """The moment that comes nearest to an equal hypothesis on each of the ring's four sides."""

    def unevenness(moment):
        pairs = itertools.zip_longest(moment.percentages, [25] * 4, fillvalue=0)
        return sum(abs(share - even) for share, even in pairs)

    return min(reversed(moments), key=unevenness)


def kidnap_index(moments):
    steps = [math.dist(before.truth[:2], after.truth[:2]) for before, after in itertools.pairwise(moments)]
    return 1 + int(np.argmax(steps)) if max(steps) > 2 else len(moments)


def draw(axes, grid, moment, caption):
    colour, (width, height) = STATE_COLOURS[moment.state], grid.size
    axes.imshow(map_picture(grid), cmap="gray", vmin=0, vmax=255, extent=(0, width, 0, height))
    axes.plot(*moment.particles[:, :2].T, ".", color=PARTICLE_COLOUR, markersize=2)
    axes.plot(*moment.returns.T, ".", color=RETURN_COLOUR, markersize=5)
    axes.plot(*moment.path[:, :2].T, color=PATH_COLOUR, linewidth=2)
    axes.plot(*moment.truth[:2], "o", color="black", fillstyle="none", markersize=17, markeredgewidth=1.5)
    for (x, y, yaw), share in zip(moment.hypotheses, moment.percentages, strict=True):
        cos, sin = math.cos(yaw), math.sin(yaw)
        axes.arrow(x, y, 0.45 * cos, 0.45 * sin, width=0.12, head_length=0.4, color=colour, zorder=3)
        if len(moment.hypotheses) <= 8:
            axes.text(x, y + 0.65, f"{share}%", color=colour, ha="center", va="bottom", size=9, weight="bold")
    axes.text(*LANDMARK_LABEL, "landmark", color="grey", rotation=90, ha="center", va="bottom", size=8)
    axes.set(xlim=(0, width), ylim=(0, height))
    axes.set_title(f"{caption}\n{moment.summary}", color=colour, size=12)
    axes.set_axis_off()


def add_legend(figure):
    entries = {
        "true pose": {"marker": "o", "color": "black", "fillstyle": "none", "markersize": 10},
        "hypothesis": {"marker": r"$\rightarrow$", "color": STATE_COLOURS["ambiguous"], "markersize": 12},
        "particles": {"marker": ".", "color": PARTICLE_COLOUR},
        "scan": {"marker": ".", "color": RETURN_COLOUR},
    }
    handles = [Line2D([], [], linestyle="", label=label, **style) for label, style in entries.items()]
    figure.legend(
        handles=handles, loc="lower center", ncol=4, frameon=False, handletextpad=0.1, columnspacing=0.8
    )
