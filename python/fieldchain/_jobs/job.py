"""What a job file asks for, checked and with defaults filled in. docs/jobs.md lists the keys."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fieldchain._checks import as_integer
from fieldchain._grid import Grid
from fieldchain._jobs.data import TABLE_KEYS, read_wells, with_averages, with_data
from fieldchain._jobs.properties import Property, read_property
from fieldchain._jobs.toml import Section, read_toml
from fieldchain._model import draw_seed

JOB_VERSION = 1
MAX_PROPERTIES = 100
MAX_REALIZATIONS = 10_000_000


@dataclass(frozen=True)
class Job:
    grid: Grid
    properties: list[Property]
    realizations: int
    seed: int
    output: Path
    picture: Path
    # The job file as it would read with nothing left to defaults.
    resolved: dict[str, Any]


def read_job(path: Path) -> Job:
    top = read_toml(path, ("version", "grid", "data", "property", "ensemble"))
    with top.blamed():
        version = as_integer("version", top.get("version", JOB_VERSION), 1)
    if version > JOB_VERSION:
        raise top.error(f"version {version} needs a newer fieldchain, which reads {JOB_VERSION}")

    grid = _read_grid(top.table("grid", ("shape", "spacing", "origin")))
    ensemble = top.table("ensemble", ("realizations", "seed", "output", "picture"))
    with ensemble.blamed():
        count = as_integer("realizations", ensemble.get("realizations"), 1, MAX_REALIZATIONS)
        seed = as_integer("seed", ensemble.get("seed", draw_seed()))
    output_name = ensemble.text("output", f"{path.stem}.zarr")
    if Path(output_name).name in ("", ".."):
        raise ensemble.error('output must name a new folder, such as "ensemble.zarr"')
    picture_name = ensemble.text("picture", f"{output_name.rstrip('/').removesuffix('.zarr')}.png")
    output, picture = ensemble.file("output", output_name), ensemble.file("picture", picture_name)
    if picture.suffix.lower() != ".png" or picture.is_relative_to(output):
        raise ensemble.error("picture must name a .png file outside the output")

    properties = _read_properties(top.table("property", None), grid)
    data = top.table("data", TABLE_KEYS) if "data" in top.values else None
    wells = read_wells(data, grid) if data else None
    properties = [with_averages(with_data(each, grid, wells), grid) for each in properties]
    resolved = {
        "version": JOB_VERSION,
        "grid": {"shape": grid.shape, "spacing": grid.spacing, "origin": grid.origin},
        **({"data": data.values} if data else {}),
        "property": {each.name: each.resolved for each in properties},
        "ensemble": {
            "realizations": count,
            "seed": seed,
            "output": output_name,
            "picture": picture_name,
        },
    }
    return Job(grid, properties, count, seed, output, picture, resolved)


def _read_grid(section: Section) -> Grid:
    with section.blamed():
        return Grid(section.get("shape"), section.get("spacing", 1), section.get("origin", 0))


def _read_properties(section: Section, grid: Grid) -> list[Property]:
    if not 1 <= len(section.values) <= MAX_PROPERTIES:
        raise section.error(f"give 1 to {MAX_PROPERTIES} tables such as [property.porosity]")
    return [
        read_property(section, name, stream, grid) for stream, name in enumerate(section.values)
    ]
