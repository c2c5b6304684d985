import dataclasses
import math
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from fieldchain import _core
from fieldchain._checks import Doubles, about, as_threads, count_of, warn
from fieldchain._inference.workers import Progress
from fieldchain._io.output import write_whole
from fieldchain._jobs.assembly import Block, build_blocks
from fieldchain._jobs.calibration import checkpoint_files
from fieldchain._jobs.flow import WellTest
from fieldchain._jobs.inversion import Outcome, invert, remove_checkpoints
from fieldchain._jobs.job import Job
from fieldchain._jobs.picture import Row, draw
from fieldchain._jobs.preview import Preview, previews_of
from fieldchain._jobs.store import EnsembleWriter, check_destination, staged, write_batch
from fieldchain._jobs.summary import attributes_of, describe
from fieldchain._jobs.well_plot import SHOWN_CURVES, WellCurves, draw_wells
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
        for block in blocks:
            for name in block.names:
                say(f"{name}: {describe(job, block, name)}")
        outcome = None
        if job.calibration:
            outcome = invert(job, blocks[0].model, threads, progress)
            say(outcome.summary)
            job = dataclasses.replace(job, realizations=len(outcome.noise))
            if outcome.interrupted:
                _write_interrupted(job, blocks, outcome, threads, say)
                raise KeyboardInterrupt
        png = _write(job, folder, blocks, outcome, threads, progress, say)
    write_whole(job.picture, png)
    if outcome and outcome.attributes.get("converged") is False and checkpoint_files(job.output):
        say("The checkpoint stays: raise max_forward_runs, and run with --overwrite to go on.")
    elif outcome:
        remove_checkpoints(job)
    say(f"Wrote {job.output} (seed {job.seed}) and {job.picture}")


def _write(
    job: Job,
    folder: Path,
    blocks: list[Block],
    outcome: Outcome | None,
    threads: int | None,
    progress: bool,
    say: Callable[[str], None],
) -> bytes:
    """Fills the store, and returns the picture."""
    writer = EnsembleWriter(job, folder)
    previews: list[Preview] = []
    parameters: dict[str, list[float]] = {}
    for block in blocks:
        previews += _write_block(job, block, outcome, writer, threads, progress)
        parameters |= _parameters(job, block, outcome, threads)
    if parameters:
        writer.add_structure(parameters)
    rows = []
    if outcome:
        attributes = outcome.attributes | {"interrupted": outcome.interrupted}
        writer.add_calibration(outcome.predicted, outcome.columns, attributes)
        rows += outcome.rows
    if job.flow:
        say(f"Running the well test of {count_of(len(job.flow.wells), 'well')}")
        curves = _write_well_test(job, job.flow, writer, threads, progress)
        title = f"Well test on {count_of(len(curves.drawdowns), 'realization')}"
        rows.append(Row(3.8 * curves.rows, title, lambda row: draw_wells(row, curves)))
    png = draw(previews, rows)
    writer.finish()
    return png


def _write_interrupted(
    job: Job, blocks: list[Block], outcome: Outcome, threads: int | None, say: Callable[[str], None]
) -> None:
    """What there is so far goes beside the output, under a name that says so."""
    output = job.output.with_name(f"{job.output.name}.interrupted")
    partial = dataclasses.replace(job, output=output)
    with staged(output) as folder:
        _write(partial, folder, blocks, outcome, threads, False, say)
    say(f"Wrote what there is so far to {output}. The same command goes on from here.")


def _parameters(
    job: Job, block: Block, outcome: Outcome | None, threads: int | None
) -> dict[str, list[float]]:
    """The uncertain parameters of each realization."""
    model = block.model
    prefix = f"{' and '.join(block.names)}: " if isinstance(model, Uncertain) else ""
    columns: dict[str, list[float]] = {}
    for index in range(job.realizations if model._structure_components() else 0):
        noise = outcome.noise[index] if outcome else model.noise(job.seed, index, threads=threads)
        for name, value in model.parameters(noise).items():
            columns.setdefault(prefix + name, []).append(value)
    return columns


def _write_block(
    job: Job,
    block: Block,
    outcome: Outcome | None,
    writer: EnsembleWriter,
    threads: int | None,
    progress: bool,
) -> list[Preview]:
    dtypes = dict(zip(block.names, block.model._dtypes, strict=True))
    sizes = [dtype.itemsize for dtype in dtypes.values()]
    arrays = {
        name: writer.add_property(name, dtype, max(sizes), attributes_of(job, block, name))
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
    with (
        Progress(progress, job.realizations, "realizations") as bar,
        job.top.blamed(),
        about(" and ".join(block.names)),
    ):
        for start in range(0, job.realizations, batch_size):
            count = min(batch_size, job.realizations - start)
            batches = {name: buffer[:count] for name, buffer in buffers.items()}
            if outcome is None:
                block.model.sample(count, job.seed, start, threads, out=block.part_of(batches))
            for i, noise in enumerate(outcome.noise[start : start + count] if outcome else ()):
                block.model.realize(noise, threads=threads, out=block.part_of(batches, i))
            for name, batch in batches.items():
                write_batch(arrays[name], start, batch)
                for preview in previews[name]:
                    preview.add(batch)
            bar.advance(count)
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
    with Progress(progress, job.realizations, "realizations") as bar:
        for start in range(0, job.realizations, per_batch):
            data = run(start, min(per_batch, job.realizations - start), "nan")
            array[start : start + len(data)] = data
            failed += (start + np.flatnonzero(np.isnan(data[:, 0, 0]))).tolist()
            bar.advance(len(data))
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
