"""Files from which a chain goes on. docs/matching.md describes the format."""

import hashlib
import json
import os
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from fieldchain import _core
from fieldchain._checks import ArgumentError, Doubles, brief
from fieldchain._inference.problem import Problem
from fieldchain._io.text import FileError
from fieldchain._model import Values, as_seed

CHECKPOINT_VERSION = 1
SECONDS_BETWEEN_SAVES = 10.0
_VERSION_KEY = "fieldchain_checkpoint"
_PROJECTIONS = 3
# Loose enough for the rounding of float32, and tight enough for one changed datum.
_PROBE_TOLERANCE = 2e-6

PathLike = str | os.PathLike[str]


def as_path(name: str, value: object) -> Path:
    if not isinstance(value, str | os.PathLike) or not Path(value).name:
        raise ArgumentError(f"{name} must be a path, got {brief(value)}")
    return Path(value).absolute()


def digest(*arrays: Values) -> str:
    hashed = hashlib.sha256()
    for array in arrays:
        hashed.update(np.nan_to_num(np.asarray(array, "<f8") + 0.0, nan=-1e300).tobytes())
    return hashed.hexdigest()[:16]


def seed_for(seed: int | None, checkpoint: PathLike | None) -> int:
    """Without a seed, a chain goes on with that of its checkpoint."""
    if seed is None and checkpoint is not None and as_path("checkpoint", checkpoint).exists():
        return as_seed(_read(Path(checkpoint), ())[0].get("seed"))
    return as_seed(seed)


class Checkpoint:
    """A file for one problem and its settings. Any other is neither resumed nor replaced."""

    def __init__(self, path: PathLike, problem: Problem, settings: Mapping[str, Any]) -> None:
        self.path = as_path("checkpoint", path)
        errors = [array for each in problem._data for array in (each.error, each.covariance)]
        self._settings = {
            **settings,
            "set of observations": digest(problem.observed),
            "error": digest(*errors),
            "noise size": problem.model.noise_size,
        }
        self._probe, self._scales = _probe(problem)
        self._due = time.monotonic() + SECONDS_BETWEEN_SAVES
        self.path.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=self.path.parent).close()  # fails now, if saving would

    def load(self) -> dict[str, Doubles] | None:
        if not os.path.lexists(self.path):
            return None
        settings, arrays = _read(self.path, None)
        differences = [key for key, value in self._settings.items() if settings.get(key) != value]
        probe = arrays.pop("probe", np.empty(0))
        if not differences and not (
            probe.shape == self._probe.shape
            and np.all(np.abs(probe - self._probe) <= _PROBE_TOLERANCE * self._scales)
        ):
            differences = ["model or forward model"]
        if differences:
            raise self.error(
                f"it belongs to a run with another {differences[0]}; delete it, or name another"
            )
        return arrays

    @property
    def is_due(self) -> bool:
        return time.monotonic() >= self._due

    def save(self, arrays: Mapping[str, Values]) -> None:
        """The old file stays until the new one is whole."""
        start = time.monotonic()
        header = {_VERSION_KEY: CHECKPOINT_VERSION, "fieldchain_version": _core.version}
        text = json.dumps(header | {"settings": self._settings})
        members: dict[str, Any] = {"header": np.array(text), "probe": self._probe, **arrays}
        draft = self.path.with_name(f".{self.path.name}.{os.getpid()}.partial")
        try:
            with draft.open("wb") as file:
                np.savez(file, **members)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self.path)
        finally:
            draft.unlink(missing_ok=True)
        now = time.monotonic()
        self._due = now + max(SECONDS_BETWEEN_SAVES, 20 * (now - start))

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """For taking the arrays apart."""
        try:
            yield
        except (LookupError, ValueError, TypeError) as error:
            raise self.error(f"it is damaged: {error}") from None

    def error(self, cause: str) -> FileError:
        return FileError(self.path, f"cannot go on from this checkpoint: {cause}")


def _probe(problem: Problem) -> tuple[Doubles, Doubles]:
    """Some values that tell one model and native forward model from another, and their scales."""
    model = problem.model
    noise = model.noise(0)
    stacked = np.nan_to_num(model._layout.stacked(model.realize(noise)))
    parts = list(stacked.reshape(-1, model.grid.size))
    if problem._is_native:
        predicted, _ = problem._native.predict(noise, 0)
        parts.append(np.nan_to_num(problem.residuals(predicted)))
    values = [_core.normals(0, 0, (_PROJECTIONS, len(part))) @ part for part in parts]
    scales = np.array([[np.linalg.norm(part)] for part in parts])
    if problem._is_native:
        scales[-1] *= 100  # the solver's tolerance
    return np.array(values), scales


def _read(path: Path, names: tuple[str, ...] | None) -> tuple[dict[str, Any], dict[str, Doubles]]:
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file) as archive:
            assert archive.zip is not None
            if sum(each.file_size for each in archive.zip.infolist()) > path.stat().st_size:
                raise ValueError("it is compressed")
            header = json.loads(str(archive["header"]))
            version, settings = int(header[_VERSION_KEY]), dict(header["settings"])
            wanted = (
                [name for name in archive.files if name != "header"] if names is None else names
            )
            arrays = {name: np.asarray(archive[name], np.float64) for name in wanted}
    except Exception as error:  # Zip, NumPy and JSON raise many kinds.
        raise FileError(
            path, f"is no whole fieldchain checkpoint, and will not be replaced ({error})"
        ) from None
    if version > CHECKPOINT_VERSION:
        raise FileError(path, f"checkpoints of version {version} need a newer fieldchain")
    return settings, arrays
