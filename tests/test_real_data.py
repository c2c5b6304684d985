"""Whole jobs on the demo and on public data."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray

import fieldchain as fc
from fieldchain._cli import main


def check_honoured(ensemble, points, values, origin, spacing):
    known = np.isfinite(values)
    cells = np.floor((points[known] - origin) / spacing + 1e-9).astype(int)
    unique, which, counts = np.unique(cells, axis=0, return_inverse=True, return_counts=True)
    averages = np.bincount(which, values[known]) / counts
    drawn = ensemble[(slice(None), *unique.T)]
    np.testing.assert_allclose(drawn, np.broadcast_to(averages, drawn.shape), atol=1e-9)
    assert np.median(ensemble.std(axis=0)) > 0.2 * averages.std()


@pytest.mark.parametrize(
    ("file", "columns", "shape", "spacing", "origin", "transform", "covariance"),
    [
        ("meuse.csv", "x y zinc", [70, 100], 40, [178600, 329700], "log", "897, variance = 0.59"),
        ("ZoneA.dat", "X Y Por", [100, 80], 200, 0, "none", "4000, variance = 0.78"),
        ("ZoneA.dat", "X Y Perm", [100, 80], 200, 0, "log", "4000, variance = 0.7"),
        (
            "ccg_point3d_ind_mv.dat",
            "Easting Northing Elevation Phi",
            *([50, 55, 36], [20, 20, 2], [100, 1200, 315], "none"),
            "[200, 200, 12], variance = 0.006",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::fieldchain.DataWarning")
def test_public_data_are_honoured(
    wells, tmp_path, file, columns, shape, spacing, origin, transform, covariance
):
    *coordinates, column = columns.split()
    (tmp_path / "job.toml").write_text(f"""
        grid = {{ shape = {shape}, spacing = {spacing}, origin = {origin} }}
        data = {{ file = '{wells / file}', coordinates = {coordinates} }}
        ensemble = {{ realizations = 8, seed = 1 }}
        [property.{column}]
        transform = "{transform}"
        covariance = {{ model = "spherical", range = {covariance} }}
    """)
    assert main(["run", str(tmp_path / "job.toml")]) == 0
    table = fc.read_points(wells / file)
    scale = np.log if transform == "log" else np.asarray
    ensemble = scale(xarray.open_zarr(tmp_path / "job.zarr")[column].values)
    check_honoured(ensemble, table.points(*coordinates), scale(table[column]), origin, spacing)


def test_the_demo(tmp_path):
    for name in ("job.toml", "wells.csv"):
        shutil.copy(Path(__file__).parents[1] / "examples" / "demo" / name, tmp_path)
    assert main(["run", str(tmp_path / "job.toml")]) == 0
    table, result = (
        fc.read_points(tmp_path / "wells.csv"),
        xarray.open_zarr(tmp_path / "reservoir.zarr"),
    )
    for name in ("porosity", "permeability"):
        ensemble = result[name][-10:].values
        check_honoured(ensemble, table.points(*"xyz"), table[name], (0, 0, -1524), (40, 40, 1))
    shutil.rmtree(tmp_path / "reservoir.zarr")
