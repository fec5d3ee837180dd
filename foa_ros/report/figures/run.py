"""Draw a run: its tracks as one picture, or its pairs as an animation."""

import math
import warnings
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from PIL import Image

from foa_ros.core.geometry import Floats, Pose
from foa_ros.files.atomic import replacing
from foa_ros.report._presence import on_site
from foa_ros.report.colours import colour
from foa_ros.report.figures import site
from foa_ros.report.scores import interpolate_truth, score, scoring_start
from foa_ros.team.log import RunLog

_TRAIL_BUDGET = 6.0  # of all trails together, in widths of the site; more is a tangle
_GRANT_SHOWN = 2.0  # s for which a target's latest grants are drawn; after that it is unserved
_FRAMES = 67
_FRAME_STEP = 0.3  # s of the run
_FRAME_TRAIL = 6.0  # s


class _Scene:
    """A log, ready to be drawn as it was at any time. The position of an absent target is NaN."""

    def __init__(self, log: RunLog) -> None:
        self.scenario = log.scenario
        self._estimates = {name: rows for name, rows in log.estimates().items() if len(rows)}
        truth, present = log.truth(), on_site(log)
        for name, rows in self._estimates.items():
            rows[~present[name], 1:3] = np.nan
        self._truth = {name: interpolate_truth(truth[name], r[:, 0]) for name, r in self._estimates.items()}
        self._plan_times, self._links = log.links()
        self._has_grants = len(log.grants()[1]) > 0
        self.end = max((rows[-1, 0] for rows in self._estimates.values()), default=0.0)
        self.start = scoring_start(log) if scoring_start(log) < self.end else self.end
        self.has_truth = any(np.isfinite(track).any() for track in self._truth.values())

    def figure(self, width: float, times: Iterable[float]) -> tuple[Figure, Axes]:
        """Return the empty map for these `times`. It follows truth off the site, but no runaway estimate."""
        if self.has_truth:
            points = np.concatenate(list(self._truth.values()))
            points = points[np.isfinite(points[:, 0])]
        else:
            points = np.vstack([self.scenario.floor.center, *(r[:, 1:3] for r in self._estimates.values())])
            points = np.nanpercentile(points, (2, 98), axis=0)
        figure, axes = site.site_figure(self.scenario, points, width)
        keys = [site.key("estimate", linewidth=1.8)]
        if len(self._links):
            keys.insert(0, site.key("latest grant" if self._has_grants else "pair", **site.PAIR))
        if self.has_truth:
            keys.append(site.key("truth", linewidth=6, alpha=0.3))
        if self.scenario.allocation.algorithm != "all" and any(map(self._has_unserved, times)):
            keys.append(site.key("unserved", **site.UNSERVED))
        site.add_legend(axes, keys)
        return figure, axes

    def trail_start(self) -> float:
        """Return the earliest time from which the trails stay readable."""
        times = np.linspace(self.start, self.end, 400)
        travelled = np.zeros(len(times) - 1)
        for rows in self._estimates.values():
            steps = np.hypot(*(np.diff(np.interp(times, rows[:, 0], rows[:, k])) for k in (1, 2)))
            travelled += np.nan_to_num(steps)
        remaining = np.append(np.cumsum(travelled[::-1])[::-1], 0)
        return float(times[min(np.argmax(remaining <= _TRAIL_BUDGET * max(self.scenario.floor.size)), 397)])

    def draw(self, axes: Axes, since: float, time: float) -> list[Artist]:
        """Draw the trails from `since`, and the links at `time`. Return what was added."""
        estimated: list[Floats] = []
        true: list[Floats] = []
        colours = []
        for k, name in enumerate(self.scenario.target_by_id):
            rows = self._estimates.get(name, np.empty((0, 7)))
            first, last = np.searchsorted(rows[:, 0], (since - 1e-6, time + 1e-6))
            if last:
                estimated.append(rows[first:last, 1:3])
                true.append(self._truth[name][first:last])
                colours.append(colour(k))
        trails = (
            LineCollection(true, colors=colours, linewidth=6, alpha=0.22, capstyle="round", zorder=2),
            LineCollection(estimated, colors=colours, linewidth=1.5, zorder=5),
        )
        added = [axes.add_collection(trail, autolim=False) for trail in trails]
        return [*added, *site.draw_links(axes, self.scenario, self._poses(time), self._serving(time))]

    def _poses(self, time: float) -> dict[str, Pose]:
        """Return where the targets are that are on the site."""
        poses = {}
        for name, rows in self._estimates.items():
            if (last := np.searchsorted(rows[:, 0], time + 1e-6)) and np.isfinite(rows[last - 1, 1]):
                poses[name] = Pose(*rows[last - 1, 1:4])
        return poses

    def _serving(self, time: float) -> list[tuple[str, str]]:
        """Return the links of the pairs in force, or of each target's latest grants."""
        plan = int(np.searchsorted(self._plan_times, time + 1e-6)) - 1
        oldest = min(int(np.searchsorted(self._plan_times, time - _GRANT_SHOWN)), plan)
        first, last = np.searchsorted(self._links[:, 0], (oldest if self._has_grants else plan, plan + 1))
        links = self._links[first:last].tolist()
        latest = {k: made for made, k, _ in links}
        sensors, targets = self.scenario.sensors, self.scenario.targets
        return [(sensors[s].id, targets[k].id) for made, k, s in links if made == latest[k]]

    def _has_unserved(self, time: float) -> bool:
        return bool(self._poses(time).keys() - {target for _, target in self._serving(time)})


def save_tracks(log: RunLog, path: Path) -> None:
    """Write a PNG of the site, the true and estimated tracks, and the last pairs or grants."""
    scene, rmse = _Scene(log), score(log).rmse
    figure, axes = scene.figure(7.5, [scene.end])
    since = scene.trail_start()
    scene.draw(axes, since, scene.end)
    axes.set_title(_title(log) + ("" if rmse is None else f", RMSE {rmse:.3f} m"), loc="left", color=site.INK)
    if since > scene.start:
        axes.set_title(f"tracks of the last {scene.end - since:.0f} s", loc="right", color=site.FAINT, size=9)
    site.save(figure, path)


def save_animation(log: RunLog, path: Path) -> None:
    """Write a GIF of the last 20 s, at three times its speed."""
    scene = _Scene(log)
    count = min(_FRAMES, math.floor((scene.end - scene.start) / _FRAME_STEP) + 1)
    times = scene.end - _FRAME_STEP * np.arange(count)[::-1]
    figure, axes = scene.figure(6, times)
    axes.set_title(_title(log), loc="left", color=site.INK)
    figure.set_dpi(100)
    canvas = FigureCanvasAgg(figure)
    frames = []
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        canvas.draw()
        background = canvas.copy_from_bbox(figure.bbox)  # drawing the site anew would take most of the time
        for time in times:
            canvas.restore_region(background)
            clock = axes.text(
                1, 1.01, f"{time:.1f} s", transform=axes.transAxes, ha="right", va="bottom", color=site.FAINT
            )
            added = [clock, *scene.draw(axes, max(scene.start, time - _FRAME_TRAIL), time)]
            for artist in sorted(added, key=Artist.get_zorder):
                axes.draw_artist(artist)
                artist.remove()
            frames.append(Image.fromarray(np.array(canvas.buffer_rgba())).convert("RGB"))
    _save_gif(frames, path)


def _save_gif(frames: list[Image.Image], path: Path) -> None:
    """Write frames whose corner is white with one palette, so that what stands still compresses."""
    palette = frames[-1].quantize(128)
    undithered = getattr(Image, "Dither", Image).NONE  # Ubuntu 22.04's Pillow has no such class
    frames = [frame.quantize(palette=palette, dither=undithered) for frame in frames]
    shades = np.reshape(palette.getpalette() or [], (-1, 3))
    shades[frames[0].getpixel((0, 0))] = 255  # Pillow matches coarsely, and would turn white to grey
    for frame in frames:
        frame.putpalette(shades.ravel().tolist())
    with replacing(path) as scratch:
        frames[0].save(scratch, save_all=True, append_images=frames[1:], duration=100, loop=0)


def _title(log: RunLog) -> str:
    return f"{_count(len(log.scenario.sensors), 'sensor')}, {_count(len(log.scenario.targets), 'target')}"


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
