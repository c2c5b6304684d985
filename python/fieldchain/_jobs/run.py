import math
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from tqdm import tqdm

from fieldchain import _core
from fieldchain._checks import as_threads
from fieldchain._field import GaussianField
from fieldchain._jobs.job import Job
from fieldchain._jobs.picture import draw
from fieldchain._jobs.preview import Preview, previews_of
from fieldchain._jobs.properties import Property
from fieldchain._jobs.store import EnsembleWriter, check_destination, staged, write_batch
from fieldchain._model import Model

_MAX_BATCH_BYTES = 256_000_000


def run_job(
    job: Job, *, overwrite: bool, threads: int | None, progress: bool, say: Callable[[str], None]
) -> None:
    """Writes the ensemble and its picture."""
    check_destination(job, overwrite)
    with staged(job.output) as folder:
        job.picture.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=job.picture.parent).close()  # fails now, if the picture would
        say(f"Setting up {' x '.join(map(str, job.grid.shape))} cells")
        # All are built first, so that a mistake in the last costs no realizations of the first.
        models = [prop.build(threads) for prop in job.properties]
        writer = EnsembleWriter(job, folder)
        previews: list[Preview] = []
        for prop, (model, field) in zip(job.properties, models, strict=True):
            say(f"{prop.name}: {_describe(prop, field)}")
            previews += _write_property(job, prop, model, field, writer, threads, progress)
        png = draw(previews)
        writer.finish()
    _write_whole(job.picture, png)
    say(f"Wrote {job.output} (seed {job.seed}) and {job.picture}")


def _describe(prop: Property, field: GaussianField) -> str:
    parts = [f"{field._native.report.cells} cells with data"] if prop.samples else []
    if prop.samples and not prop.anamorphosis and "mean" not in prop.section.values:
        parts.append(f"mean {prop.resolved['mean']:.5g} from the data")
    parts.append(f"padded to {' x '.join(map(str, field.padded_shape))}")
    return ", ".join([*parts, f"covariance error {field.covariance_error:.1e}"])


def _write_property(
    job: Job,
    prop: Property,
    model: Model,
    field: GaussianField,
    writer: EnsembleWriter,
    threads: int | None,
    progress: bool,
) -> list[Preview]:
    attributes = {
        "covariance_error": field.covariance_error,
        "regularization": field.regularization,
    }
    array = writer.add_property(prop.name, model.dtype, attributes)
    # Whole chunks, and a realization for each thread if that is not too much memory.
    fitting = _MAX_BATCH_BYTES // (job.grid.size * model.dtype.itemsize)
    wanted = max(min(_core.thread_count(as_threads(threads)), fitting), 1)
    batch_size = min(math.ceil(wanted / array.chunks[0]) * array.chunks[0], job.realizations)
    buffer = np.empty((batch_size, *job.grid.shape), model.dtype)
    previews = previews_of(prop, job.grid)
    bar = tqdm(
        total=job.realizations,
        unit=" realizations",
        file=sys.stderr,
        disable=not progress,
        mininterval=0.1 if sys.stderr.isatty() else 30,
    )
    with bar, prop.section.blamed():
        for start in range(0, job.realizations, batch_size):
            batch = buffer[: job.realizations - start]
            model.sample(len(batch), job.seed, start, threads, out=batch)
            write_batch(array, start, batch)
            for preview in previews:
                preview.add(batch)
            bar.update(len(batch))
    return previews


def _write_whole(path: Path, content: bytes) -> None:
    draft = path.with_name(f".{path.name}.partial")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
