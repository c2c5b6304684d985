"""The [property.NAME] tables of a job file."""

import dataclasses
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from fieldchain._anamorphosis import Anamorphosis
from fieldchain._checks import Doubles, as_doubles, as_number, brief, count_of, warn
from fieldchain._covariance import FAMILIES, Covariance, Nested, Structure
from fieldchain._field import GaussianField
from fieldchain._grid import Grid
from fieldchain._histograms import Hermite, NormalScores
from fieldchain._io.text import FileError
from fieldchain._jobs.toml import Section
from fieldchain._model import Model
from fieldchain._recipe import DTYPES, METHODS
from fieldchain._transforms import Lognormal, Transformed

_KEYS = (
    *("column", "transform", "mean", "std", "covariance", "error_variance"),
    *("method", "tolerance", "dtype", "weights", "bounds", "averages"),
)
HISTOGRAMS = {"normal_scores": NormalScores, "hermite": Hermite}
_RESERVED_NAMES = ("", "realization", "x", "y", "z")


@dataclass(frozen=True)
class Samples:
    """A property's data, before and after its transform."""

    points: Doubles
    raw: Doubles
    values: Doubles
    error_variance: Doubles
    # The cell of each row that will be used, else -1.
    cells: np.typing.NDArray[np.intp]


@dataclass(frozen=True)
class Property:
    name: str
    section: Section
    transform: str
    samples: Samples | None
    field_arguments: dict[str, Any]
    resolved: dict[str, Any]
    anamorphosis: Anamorphosis | None = None
    # Averages along the last axis. Their cells count on the grid without that axis.
    averages: Samples | None = None

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(str(self.resolved["dtype"]))

    def build(self, threads: int | None) -> tuple[Model, GaussianField]:
        """The model, and the Gaussian field behind it."""
        with self.section.blamed(), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            field = GaussianField(**self.field_arguments, threads=threads)
            if data := self.samples:
                field = field.condition(
                    data.points, data.values, data.error_variance, threads=threads
                )
            if data := self.averages:
                used = data.cells >= 0
                places = zip(
                    *np.unravel_index(data.cells[used], field.grid.shape[:-1]), strict=True
                )
                errors = np.broadcast_to(data.error_variance, used.shape)[used]
                field = field.condition_on_averages(
                    places, data.values[used], errors, threads=threads
                )
                if not used.all():
                    left_out = count_of(int(np.sum(~used)), "average")
                    warn(f"left out {left_out}: missing, or outside the grid")
        for warning in caught:
            warn(f"{self.name}: {warning.message}")
        if self.anamorphosis:
            return Transformed(field, self.anamorphosis), field
        return Lognormal(field) if self.transform == "log" else field, field


def read_property(parent: Section, name: str, stream: int, grid: Grid) -> Property:
    """Without its data, which take longer to read."""
    section = parent.table(name, _KEYS)
    if name in _RESERVED_NAMES or len(name.encode()) > 80:
        raise section.error("a name needs 1 to 80 bytes, and x, y, z and realization are taken")
    with section.blamed():
        options: dict[str, Any] = {
            "method": section.choice("method", METHODS, "fftma"),
            "dtype": section.choice("dtype", DTYPES, "float64"),
            "tolerance": as_number("tolerance", section.get("tolerance", 1e-3)),
        }
        covariance, structures = _read_covariance(section)
        trend: dict[str, Any] = {"mean": 0.0}
        trend |= {key: section.values[key] for key in ("mean", "std") if key in section.values}
        arrays = {key: _on_grid(section, key, value, grid) for key, value in trend.items()}
        # A field of one cell finds what is wrong with these before any long work.
        for extreme in (np.min, np.max):
            extremes: dict[str, Any] = {key: extreme(array) for key, array in arrays.items()}
            GaussianField(Grid([1] * grid.ndim), covariance=covariance, **extremes, **options)
    transform = section.choice("transform", ("none", "log", *HISTOGRAMS), "none")
    if transform not in HISTOGRAMS and (extra := {"weights", "bounds"} & set(section.values)):
        raise section.error(f"{min(extra)} needs the transform normal_scores or hermite")
    resolved = {"transform": transform, "covariance": structures, **trend, **options}
    arguments = {"grid": grid, "covariance": covariance, "stream": stream, **arrays, **options}
    return Property(name, section, transform, None, arguments, resolved)


def _read_covariance(section: Section) -> tuple[Covariance, list[dict[str, Any]]]:
    given = section.get("covariance")
    structures: list[Structure] = []
    for values in given if isinstance(given, list) else [given]:
        place = f"{section.name}.covariance"
        family = FAMILIES[
            Section(section.path, place, values, None).choice("model", list(FAMILIES))
        ]
        fields = dataclasses.fields(family)
        term = Section(section.path, place, values, ["model", *(field.name for field in fields)])
        with term.blamed():
            structures.append(family(**{key: values[key] for key in values if key != "model"}))
    covariance = Nested(tuple(structures))
    return covariance, [{"model": each._family, **each._parameters()} for each in structures]


def _on_grid(section: Section, key: str, value: object, grid: Grid) -> Doubles:
    """A number, or the array in a .npy file."""
    if not isinstance(value, str):
        return np.array(as_number(key, value))
    file = section.file(key)
    if file.suffix != ".npy":
        raise ValueError(f"{key} must be a number or the name of a .npy file, got {brief(value)}")
    try:
        # Mapped, so that a wrong shape is found before anything is loaded.
        array = np.lib.format.open_memmap(file, mode="r")
    except Exception as error:  # NumPy's header parser raises many kinds.
        raise FileError(file, f"cannot be read as a NumPy array: {error}") from None
    if array.shape != grid.shape:
        raise FileError(file, f"the shape is {array.shape}, and the grid's is {grid.shape}")
    return as_doubles(key, array)
