"""Draws previews: a row each, with realizations, the mean and the standard deviation."""

import io
import warnings
from collections.abc import Sequence

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure, SubFigure
from matplotlib.image import AxesImage
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from fieldchain._checks import Doubles
from fieldchain._jobs.preview import Preview

MAX_ROWS = 12
_WIDTH = 16.0  # inches
_PLAIN_NUMBERS = FuncFormatter(lambda value, _: f"{value:.8g}")


def draw(previews: Sequence[Preview]) -> bytes:
    """The picture as PNG."""
    shown = previews[:MAX_ROWS]
    heights = [1.75 + 2.95 * _box_aspect(preview) for preview in shown]
    png = io.BytesIO()
    with matplotlib.rc_context({"font.size": 9}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(_WIDTH, sum(heights)), layout="constrained")
        rows = figure.subfigures(len(shown), 1, squeeze=False, height_ratios=heights)[:, 0]
        for row, preview in zip(rows, shown, strict=True):
            # A name is the user's text, never a formula.
            row.suptitle(
                preview.title, fontsize=12, fontweight="bold", parse_math=False, usetex=False
            )
            (_draw_maps if len(preview.axes) == 2 else _draw_lines)(row, preview)
        figure.savefig(png, format="png", dpi=100)
    return png.getvalue()


def _limits(preview: Preview) -> list[tuple[float, float]]:
    grid = preview.grid
    ends = [(o, o + n * d) for o, n, d in zip(grid.origin, grid.shape, grid.spacing, strict=True)]
    return [ends[axis] for axis in preview.axes]


def _box_aspect(preview: Preview) -> float:
    """True to scale, unless that would leave a sliver."""
    if len(preview.axes) == 1:
        return 0.7
    (left, right), (bottom, top) = _limits(preview)
    return float(np.clip((top - bottom) / (right - left), 0.5, 2))


def _wants_logarithms(preview: Preview) -> bool:
    """Whether the median lies nearer the middle of a logarithmic scale."""
    low, median, high = np.percentile(preview.realizations, [0.5, 50, 99.5])
    if not (preview.may_be_skewed and 0 < 3 * low < high):
        return False
    return bool(
        abs(np.log(median / low) / np.log(high / low) - 0.5)
        < abs((median - low) / (high - low) - 0.5)
    )


def _draw_maps(row: SubFigure, preview: Preview) -> None:
    panels = row.subplots(1, len(preview.realizations) + 2, sharex=True, sharey=True)
    low, high = np.percentile(preview.realizations, [0.5, 99.5])
    is_log = _wants_logarithms(preview)
    norm = LogNorm(low, high) if is_log else Normalize(low, high)
    titled = [(f"Realization {i}", values) for i, values in enumerate(preview.realizations)]
    titled.append((f"Mean of {preview.count}", preview.mean))
    size = float(np.clip(3000 / max(len(preview.well_values), 1), 3, 24))
    for panel, (title, values) in zip(panels, titled, strict=False):
        image = _draw_map(panel, preview, title, values, norm, "viridis")
        panel.scatter(
            *preview.well_points.T, size, preview.well_values,
            norm=norm, cmap="viridis", edgecolors="white", linewidths=size / 40,
        )  # fmt: skip
    bar = row.colorbar(image, ax=panels[:-1], location="bottom", shrink=0.5, aspect=50)
    if is_log:
        bar.ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1e3 * low else (1,)))
        bar.ax.xaxis.set_major_formatter(_PLAIN_NUMBERS)
        bar.ax.xaxis.set_minor_formatter(NullFormatter())

    norm = Normalize(0, np.percentile(preview.deviation, 99.5) or 1)
    image = _draw_map(panels[-1], preview, "Standard deviation", preview.deviation, norm, "magma")
    panels[-1].scatter(
        *preview.well_points.T, size, "none", edgecolors="white", linewidths=size / 40
    )
    row.colorbar(image, ax=panels[-1], location="bottom", aspect=20)
    panels[0].set_ylabel("xyz"[preview.axes[1]])


def _draw_map(
    panel: Axes, preview: Preview, title: str, values: Doubles, norm: Normalize, colours: str
) -> AxesImage:
    across, up = _limits(preview)
    image = panel.imshow(
        values.T, colours, norm, origin="lower", extent=(*across, *up), aspect="auto"
    )
    panel.set(title=title, xlabel="xyz"[preview.axes[0]], xlim=across, ylim=up)
    panel.set_box_aspect(_box_aspect(preview))
    for axis in (panel.xaxis, panel.yaxis):
        axis.set_major_locator(MaxNLocator(4))
        axis.set_major_formatter(_PLAIN_NUMBERS)
    return image


def _draw_lines(row: SubFigure, preview: Preview) -> None:
    (axis,) = preview.axes
    cells = np.arange(preview.grid.shape[axis])[preview.index[axis]]
    position = preview.grid.origin[axis] + (cells + 0.5) * preview.grid.spacing[axis]
    values, spread = row.subplots(1, 2, sharex=True, width_ratios=(2, 1))
    for number, realization in enumerate(preview.realizations):
        values.plot(position, realization, linewidth=0.8, label=f"Realization {number}")
    values.plot(position, preview.mean, "k", label=f"Mean of {preview.count}")
    if preview.well_values.size:
        values.plot(preview.well_points[:, 0], preview.well_values, "ko", mfc="white", label="Data")
    values.set(xlabel="xyz"[axis], yscale="log" if _wants_logarithms(preview) else "linear")
    values.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5, frameon=False)
    spread.plot(position, preview.deviation, "k")
    spread.set(title="Standard deviation", xlabel="xyz"[axis], ylim=(0, None))
