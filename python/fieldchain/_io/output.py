"""Files that appear whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fieldchain._io.text import FileError


class ExistingFileError(FileError, FileExistsError):
    pass


def refuse_existing(path: Path, how: str) -> None:
    if os.path.lexists(path):
        raise ExistingFileError(path, f"exists already; {how} to replace it")


@contextmanager
def drafted(path: Path) -> Iterator[Path]:
    """A name to write a file or folder under. It becomes ``path`` if all goes well."""
    draft = path.with_name(f".{path.name[:50]}.{secrets.token_hex(4)}.partial")
    old = draft.with_suffix(".old")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        if draft.is_dir() and path.is_dir():
            path.rename(old)
        try:
            draft.replace(path)
        finally:
            if old.exists() and not path.exists():
                old.rename(path)
        _remove(old)
    except FileError:
        raise
    except OSError as error:
        raise FileError(path, f"cannot be written: {error.strerror or error}") from None
    finally:
        _remove(draft)


def write_whole(path: Path, content: bytes) -> None:
    with drafted(path) as draft:
        draft.write_bytes(content)


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    elif os.path.lexists(path):
        path.unlink()
