import argparse
import logging
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from fieldchain import _core
from fieldchain._checks import ConvergenceWarning, DataWarning, as_threads

_INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", DataWarning)
            warnings.simplefilter("always", ConvergenceWarning)
            warnings.showwarning = lambda message, *_, **__: _complain(f"warning: {message}")
            _run(options)
    except KeyboardInterrupt:
        _complain("interrupted; an unfinished store has a name that ends in .partial")
        return _INTERRUPTED
    except (ValueError, OSError) as error:
        _complain(f"error: {error}")
        return 1
    except MemoryError:
        _complain("error: out of memory; use fewer cells or threads, or a larger tolerance")
        return 1
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fieldchain",
        description="Geostatistical reservoir and aquifer models that honour well data.",
    )
    parser.add_argument("--version", action="version", version=f"fieldchain {_core.version}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    summary = "write the ensemble that a job file describes to Zarr, with a picture"
    run = commands.add_parser("run", help=summary, description=summary, allow_abbrev=False)
    run.add_argument("job", type=Path, help="a TOML job file; its paths start from its own folder")
    run.add_argument("--overwrite", action="store_true", help="replace an earlier output")
    run.add_argument("--threads", type=int, metavar="N", help="default: every CPU")
    run.add_argument("--quiet", action="store_true", help="print only warnings and errors")
    return parser


def _run(options: argparse.Namespace) -> None:
    # Imported late, so that --help and mistakes in the job do not wait for Zarr and Matplotlib.
    from fieldchain._jobs.job import read_job

    as_threads(options.threads)
    job = read_job(options.job)
    # After a failed write, Zarr's other tasks would each log the same failure.
    logging.getLogger("asyncio").setLevel(logging.CRITICAL)
    from fieldchain._jobs.run import run_job

    def say(message: str) -> None:
        if not options.quiet:
            print(_printable(message), flush=True)

    run_job(
        job,
        overwrite=options.overwrite,
        threads=options.threads,
        progress=not options.quiet,
        say=say,
    )


def _complain(message: str) -> None:
    print(f"fieldchain: {_printable(message)}", file=sys.stderr)


def _printable(message: str) -> str:
    """Names from files must neither steer the terminal nor fail to encode."""
    plain = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in message)
    encoding = sys.stdout.encoding or "utf-8"
    return plain.encode(encoding, "backslashreplace").decode(encoding)
