"""Draws a well test: drawdown and its logarithmic derivative, on log–log axes."""

from dataclasses import dataclass

import numpy as np
from matplotlib.figure import SubFigure
from matplotlib.lines import Line2D

from fieldchain._checks import Doubles
from fieldchain._plots.common import BLUE, COLUMNS, ORANGE, label_plainly, opacity, rows_for

SHOWN_CURVES = 50
_MAX_WELLS = 10
# Smaller values, beside the greatest, are mostly the solver's tolerance.
_FLOOR = 1e-4
_COLOURS = (BLUE, ORANGE)


@dataclass(frozen=True)
class WellCurves:
    quantity: str
    wells: list[str]
    times: Doubles
    # (realization, well, time)
    drawdowns: Doubles

    @property
    def rows(self) -> int:
        return rows_for(min(len(self.wells), _MAX_WELLS))


def draw_wells(row: SubFigure, curves: WellCurves) -> None:
    later = curves.times > 0
    times, drawdowns = curves.times[later], curves.drawdowns[..., later]
    derivatives = (
        np.gradient(drawdowns, np.log(times), axis=-1, edge_order=2)
        if len(times) > 2
        else drawdowns * np.nan
    )
    top = (
        np.max(
            np.abs([drawdowns, derivatives]), initial=0, where=np.isfinite([drawdowns, derivatives])
        )
        or 1
    )
    wells = curves.wells[:_MAX_WELLS]
    panels = row.subplots(curves.rows, min(len(wells), COLUMNS), sharey=True, squeeze=False)
    for number, panel in enumerate(panels.flat):
        if number >= len(wells):
            panel.set_visible(False)
            continue
        panel.set(
            title=wells[number][:40],
            xlabel="Time",
            xscale="log",
            yscale="log",
            ylim=(_FLOOR * top, 2 * top),
        )
        for values, colour in zip((drawdowns, derivatives), _COLOURS, strict=True):
            magnitudes = np.maximum(np.abs(values[:, number].T), _FLOOR * top / 10)
            panel.plot(
                times,
                magnitudes,
                ".-" if len(times) < 3 else "-",
                color=colour,
                linewidth=0.8,
                alpha=opacity(len(values)),
            )
        label_plainly(panel.xaxis)
        label_plainly(panel.yaxis)
        panel.grid(alpha=0.3)
    panels[0, 0].set_ylabel(f"Change of {curves.quantity}")
    lines = [Line2D([], [], color=colour) for colour in _COLOURS]
    row.legend(
        lines, ["|Drawdown|", "|Its derivative by ln t|"], loc="upper right", ncols=2, frameon=False
    )
