"""The [match] table of a job file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fieldchain._grid import Domain
from fieldchain._jobs.arrays import read_array, read_mask
from fieldchain._jobs.toml import Section

_MATCH_DEFAULTS = {"method": "auto", "max_iterations": 1000, "enhanced": False}
_MATCH_KEYS = (*_MATCH_DEFAULTS, "target_chi2", "combined", "region", "zones", "pilots")
# What the store holds of a calibration.
STORED_NAMES: tuple[str, ...] = ("chi2", "forward_runs", "predicted", "observed", "observation")
STORED_NAMES += tuple(f"observed_{what}" for what in ("well", "time", "error"))


@dataclass(frozen=True)
class Calibration:
    section: Section
    # The library's keyword arguments.
    options: dict[str, Any]
    resolved: dict[str, Any]


def read_calibration(top: Section, grid: Domain) -> Calibration:
    section = Section(top.path, "match", top.get("match", {}), _MATCH_KEYS)
    resolved = _MATCH_DEFAULTS | section.values
    options = resolved | {"method": section.text("method", "auto").strip().casefold()}
    if "region" in options:
        options["region"] = read_mask(section, "region", grid)
    if "zones" in options:
        options["zones"] = np.array(read_array(section, "zones", [grid.shape]))
    if isinstance(options.get("pilots"), dict):
        section.table("pilots", ("lattice", "count"))
    return Calibration(section, options, resolved)


def checkpoint_folder(output: Path) -> Path:
    return output.with_name(f"{output.name}.checkpoint")


def checkpoint_files(output: Path) -> list[Path]:
    return sorted(checkpoint_folder(output).glob("match-*.npz"))
