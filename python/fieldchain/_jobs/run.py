import math
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from fieldchain import _core
from fieldchain._checks import Doubles, about, as_threads, count_of, warn
from fieldchain._correlated import CorrelatedFields
from fieldchain._field import GaussianField
from fieldchain._hierarchy import Hierarchy
from fieldchain._jobs.assembly import Block, build_blocks
from fieldchain._jobs.flow import WellTest
from fieldchain._jobs.job import Job
from fieldchain._jobs.picture import draw
from fieldchain._jobs.preview import Preview, previews_of
from fieldchain._jobs.store import EnsembleWriter, check_destination, staged, write_batch
from fieldchain._jobs.well_plot import SHOWN_CURVES, WellCurves
from fieldchain._transforms import Pointwise
from fieldchain._uncertain import Uncertain

_MAX_BATCH_BYTES = 256_000_000
# A few seconds of work, so that the progress shows.
_CELLS_PER_TEST_BATCH = 1_000_000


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
        blocks = build_blocks(job, threads)
        writer = EnsembleWriter(job, folder)
        previews: list[Preview] = []
        parameters: dict[str, list[float]] = {}
        for block in blocks:
            for name in block.names:
                say(f"{name}: {_describe(job, block, name)}")
            previews += _write_block(job, block, writer, threads, progress)
            parameters |= _parameters(job, block, threads)
        if parameters:
            writer.add_structure(parameters)
        curves = None
        if job.flow:
            say(f"Running the well test of {count_of(len(job.flow.wells), 'well')}")
            curves = _write_well_test(job, job.flow, writer, threads, progress)
        png = draw(previews, curves)
        writer.finish()
    _write_whole(job.picture, png)
    say(f"Wrote {job.output} (seed {job.seed}) and {job.picture}")


def _fields_behind(model: object, name: str) -> list[GaussianField]:
    if isinstance(model, Hierarchy):
        sources = [part.source for part in model._parts if name in part.names]
        return [field for source in sources for field in _fields_behind(source, name)]
    if isinstance(model, Uncertain):
        return _fields_behind(model.model, name)
    if isinstance(model, CorrelatedFields):
        return [model._joint]
    if isinstance(model, Pointwise):
        return [model.field]
    return [model] if isinstance(model, GaussianField) else []


def _attributes(job: Job, block: Block, name: str) -> dict[str, Any]:
    if level := job.levels.get(name):
        return {
            "codes": list(level.codes.values()),
            "labels": [str(label) for label in level.codes],
        }
    fields = _fields_behind(block.model, name)
    return {
        key: max((getattr(field, key) for field in fields), default=0.0)
        for key in ("covariance_error", "regularization")
    }


def _describe(job: Job, block: Block, name: str) -> str:
    if level := job.levels.get(name):
        return ", ".join(
            str(label) if label == code else f"{label} = {code}"
            for label, code in level.codes.items()
        )
    prop = next(prop for prop in job.properties if prop.name == name)
    fields = _fields_behind(block.model, name)
    if not fields:
        return "fixed"
    parts = []
    if prop.samples:
        parts.append(f"{sum(field._native.report.cells for field in fields)} cells with data")
        if len(prop.variants) == 1 and (variant := next(iter(prop.variants.values()))):
            is_default = not variant.anamorphosis and "mean" not in variant.section.values
            parts += [f"mean {variant.resolved['mean']:.5g} from the data"] if is_default else []
    if len(fields) > 1:
        parts.append(f"{len(fields)} fields")
    elif fields[0]._recipe.method == "fftma" and not isinstance(block.model, Uncertain):
        parts.append(f"padded to {' x '.join(map(str, fields[0].padded_shape))}")
    return ", ".join(
        [*parts, f"covariance error {_attributes(job, block, name)['covariance_error']:.1e}"]
    )


def _parameters(job: Job, block: Block, threads: int | None) -> dict[str, list[float]]:
    """The uncertain parameters of each realization."""
    model = block.model
    prefix = f"{' and '.join(block.names)}: " if isinstance(model, Uncertain) else ""
    columns: dict[str, list[float]] = {}
    for index in range(job.realizations if isinstance(model, Uncertain | Hierarchy) else 0):
        for name, value in model.parameters(model.noise(job.seed, index, threads=threads)).items():
            columns.setdefault(prefix + name, []).append(value)
        if not columns:
            break
    return columns


def _write_block(
    job: Job, block: Block, writer: EnsembleWriter, threads: int | None, progress: bool
) -> list[Preview]:
    dtypes = dict(zip(block.names, block.model._dtypes, strict=True))
    sizes = [dtype.itemsize for dtype in dtypes.values()]
    arrays = {
        name: writer.add_property(name, dtype, max(sizes), _attributes(job, block, name))
        for name, dtype in dtypes.items()
    }
    # Whole chunks, and a realization for each thread if that is not too much memory.
    fitting = _MAX_BATCH_BYTES // (job.grid.size * sum(sizes))
    wanted = max(min(_core.thread_count(as_threads(threads)), fitting), 1)
    per_chunk = arrays[block.names[0]].chunks[0]
    batch_size = min(math.ceil(wanted / per_chunk) * per_chunk, job.realizations)
    buffers = {
        name: np.empty((batch_size, *job.grid.shape), dtype) for name, dtype in dtypes.items()
    }
    previews = {name: previews_of(job, name) for name in block.names}
    with _progress_bar(job, progress) as bar, job.top.blamed(), about(" and ".join(block.names)):
        for start in range(0, job.realizations, batch_size):
            count = min(batch_size, job.realizations - start)
            batches = {name: buffer[:count] for name, buffer in buffers.items()}
            out = batches if block.model.names else batches[block.names[0]]
            block.model.sample(count, job.seed, start, threads, out=out)
            for name, batch in batches.items():
                write_batch(arrays[name], start, batch)
                for preview in previews[name]:
                    preview.add(batch)
            bar.update(count)
    return [preview for each in previews.values() for preview in each]


def _write_well_test(
    job: Job, test: WellTest, writer: EnsembleWriter, threads: int | None, progress: bool
) -> WellCurves:
    """From the stored properties. A realization that fails gets NaN, unless all do."""
    stored = {
        name: writer.open_property(name) for name in test.rock.values() if isinstance(name, str)
    }

    def run(start: int, count: int, on_failure: str) -> Doubles:
        batch = {name: np.asarray(array[start : start + count]) for name, array in stored.items()}
        return test.run(batch, count, threads, on_failure)

    array, failed = writer.add_well_test(test), []
    fitting = max(_MAX_BATCH_BYTES // (8 * (4 * job.grid.size + test.forward.size)), 1)
    per_batch = min(
        max(_core.thread_count(as_threads(threads)), _CELLS_PER_TEST_BATCH // job.grid.size),
        fitting,
    )
    with _progress_bar(job, progress) as bar:
        for start in range(0, job.realizations, per_batch):
            data = run(start, min(per_batch, job.realizations - start), "nan")
            array[start : start + len(data)] = data
            failed += (start + np.flatnonzero(np.isnan(data[:, 0, 0]))).tolist()
            bar.update(len(data))
    try:
        for index in failed[:1]:
            run(index, 1, "raise")
    except ValueError as error:
        count = count_of(len(failed), "realization")
        message = f"the well test failed on {count}, first on number {failed[0]}: {error}"
        if len(failed) == job.realizations:
            raise test.section.error(message) from None
        warn(f"{message}. They hold NaN.")
    return WellCurves(
        test.quantity, test.wells, test.times, test.initial - np.asarray(array[:SHOWN_CURVES])
    )


def _progress_bar(job: Job, progress: bool) -> "tqdm[Any]":
    return tqdm(
        total=job.realizations,
        unit=" realizations",
        file=sys.stderr,
        disable=not progress,
        mininterval=0.1 if sys.stderr.isatty() else 30,
    )


def _write_whole(path: Path, content: bytes) -> None:
    draft = path.with_name(f".{path.name}.partial")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
