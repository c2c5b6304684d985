"""Redraws figures 5 to 7 of Le Ravalec, Noetinger and Hu (2000), as perturbations.png.

Their correlation lengths are taken as practical ranges. The window's place is our choice.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Rectangle
from numpy.typing import ArrayLike
from scipy.stats import norm

import fieldchain as fc

FIELD = fc.GaussianField(fc.Grid((200, 200)), fc.Gaussian(range=20))
FACIES = fc.TruncatedGaussian(FIELD, {0: 0.4, 1: 0.6})


def show(panel: Axes, facies: ArrayLike, title: str) -> None:
    colours = ListedColormap(["#0072b2", "#f0e442"])
    panel.imshow(
        np.transpose(facies),
        colours,
        origin="lower",
        extent=(0, 200, 0, 200),
        interpolation_stage="rgba",
    )
    panel.set(title=title, xticks=[0, 100, 200], yticks=[0, 100, 200])


def redraw_a_window(row: SubFigure) -> None:
    window = np.zeros(FACIES.grid.shape, bool)
    window[70:130, 70:130] = True
    inside, start = FACIES.noise_mask(window), FACIES.noise(seed=1)
    for index, panel in enumerate(row.subplots(1, 3)):
        noise = np.where(inside, FACIES.noise(seed=1, index=index), start)
        show(panel, FACIES.realize(noise), f"New noise {index} in the window" if index else "Start")
        panel.add_patch(Rectangle((70, 70), 60, 60, fill=False, edgecolor="black", linewidth=2))
    row.suptitle("Figure 5: a local perturbation", fontweight="bold")


def change_one_component(row: SubFigure) -> None:
    field = fc.GaussianField(fc.Grid(100, origin=0.5), fc.Gaussian(range=30))
    cells, noise = np.arange(1, 101), field.noise(seed=1)
    panel = row.subplots()
    panel.plot(cells, field.realize(noise), "k", label="Start")
    panel.plot(
        cells,
        field.realize(noise + 3 * field.noise_mask(cells == 50)),
        "--",
        label="Component 50 raised by 3",
    )
    panel.set(xlabel="Cell", ylabel="Value", xlim=(1, 100))
    panel.legend()
    row.suptitle("Figure 6: one component, with a range of 30", fontweight="bold")


def stretch_the_range(row: SubFigure) -> None:
    model = fc.Uncertain(FACIES, range=(10, 50))
    noise = model.noise(seed=1)
    for fraction, panel in zip((0.25, 0.5, 0.75), row.subplots(1, 3), strict=True):
        noise[-1] = norm.ppf(fraction)
        show(panel, model.realize(noise), f"Range {model.parameters(noise)['range']:.0f}")
    row.suptitle("Figure 7: the same noise under a growing range", fontweight="bold")


figure = Figure(figsize=(11, 11), layout="constrained")
rows = figure.subfigures(3, 1, squeeze=False, height_ratios=(4, 2.6, 4))[:, 0]
for draw, row in zip((redraw_a_window, change_one_component, stretch_the_range), rows, strict=True):
    draw(row)
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).with_suffix(".png"), dpi=90)
