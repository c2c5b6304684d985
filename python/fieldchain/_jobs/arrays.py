"""The .npy files that a job file names."""

from dataclasses import dataclass

import numpy as np

from fieldchain._checks import Doubles, as_doubles, as_number, brief
from fieldchain._grid import Domain
from fieldchain._io.text import FileError
from fieldchain._jobs.toml import Section
from fieldchain._model import Values


@dataclass(frozen=True)
class Space:
    """Where a job's values lie."""

    grid: Domain
    active: Values | None

    def filled(self, values: Doubles) -> Doubles:
        """Inactive cells, which may hold anything, take their layer's first active value."""
        if self.active is None or values.shape != self.active.shape:
            return values
        layers = values.shape[-1]
        table, active = values.reshape(-1, layers), self.active.reshape(-1, layers)
        donors = table[active.argmax(axis=0), np.arange(layers)]
        return np.where(self.active, values, np.where(active.any(axis=0), donors, table[active][0]))


def number_or_array(section: Section, key: str, value: object, space: Space) -> Doubles:
    if not isinstance(value, str):
        return np.array(as_number(key, value))
    return space.filled(as_doubles(key, read_array(section, key, [space.grid.shape])))


def read_array(section: Section, key: str, shapes: list[tuple[int, ...]]) -> Values:
    """The array in a .npy file. The first of the possible shapes is the grid's."""
    file = section.file(key)
    if file.suffix != ".npy":
        raise section.error(f"{key} takes the name of a .npy file, got {brief(section.get(key))}")
    try:
        # Mapped, so that a wrong shape is found before anything is loaded.
        array = np.lib.format.open_memmap(file, mode="r")
    except Exception as error:  # NumPy's header parser raises many kinds.
        raise FileError(file, f"cannot be read as a NumPy array: {error}") from None
    if array.shape not in shapes:
        raise FileError(file, f"the shape is {array.shape}, and the grid's is {shapes[0]}")
    return np.asarray(array)


def read_mask(section: Section, key: str, grid: Domain) -> Values:
    flags = read_array(section, key, [grid.shape])
    if flags.dtype.kind not in "biuf" or not (np.isin(flags, (0, 1)).all() and flags.any()):
        raise section.error(
            f"{key} must hold 0 and 1, or false and true, and some cell must be "
            f"{'active' if key == 'active' else 'in it'}"
        )
    return flags.astype(bool)
