"""Write files atomically, so that a failure leaves every file as it was."""

import errno
import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path

from blockir.base import inputs, values
from blockir.base.errors import BlockirError

PathLike = str | os.PathLike[str]
Output = tuple[PathLike, Iterable[bytes]]
"""A file to write, and its content."""


def write_file(path: PathLike, chunks: Iterable[bytes]) -> None:
    write_files([(path, chunks)])


def write_files(outputs: Sequence[Output]) -> None:
    """Write all of the files or none of them.

    Each file is written as a draft beside its target. The drafts are renamed when all of them are
    complete, and a failure at that stage restores the files that were already replaced. A device or
    a pipe cannot be replaced, so it is written directly, just before the renaming.
    """
    check_outputs([path for path, _ in outputs])
    with ExitStack() as cleanup, ExitStack() as undo:
        drafts = []
        for path, chunks in sorted(outputs, key=lambda output: is_stream(output[0])):
            with _writing(path):
                if is_stream(path):
                    with Path(path).open("wb") as stream:
                        stream.writelines(chunks)
                else:
                    target = Path(os.path.realpath(path))
                    drafts.append((path, _draft(target, chunks, cleanup), target))
        for path, draft, target in drafts:
            with _writing(path):
                if len(drafts) > 1:
                    _prepare_undo(target, cleanup, undo)
                draft.replace(target)
        undo.pop_all()


def check_outputs(paths: Sequence[PathLike]) -> None:
    """Refuse a file that the command has read, that is named twice, or that cannot be written."""
    targets = set()
    for path in map(values.path, paths):
        if inputs.is_recorded(path):
            raise BlockirError(f"{path}: is an input of this problem; write to another file")
        if is_stream(path):
            continue
        target = Path(os.path.realpath(path))
        if target in targets:
            raise BlockirError(f"{path}: is named for two outputs; give them different files")
        targets.add(target)
        with _writing(path):
            target.parent.stat()
            if target.is_dir():
                raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
            if target.exists() and not os.access(target, os.W_OK):
                raise OSError(errno.EACCES, os.strerror(errno.EACCES))


@contextmanager
def _writing(path: PathLike) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise BlockirError(f"{path}: cannot be written: {error.strerror or error}") from None


def is_stream(path: PathLike) -> bool:
    given = Path(path)
    with _writing(path):
        return given.exists() and not (given.is_file() or given.is_dir())


def _temporary(target: Path, cleanup: ExitStack) -> Path:
    """Return an unused name beside `target`. `cleanup` removes any file that is left under it."""
    file = target.with_name(f".blockir-{os.urandom(6).hex()}.part")

    @cleanup.callback
    def remove() -> None:
        if file.exists():
            file.unlink()

    return file


def _draft(target: Path, chunks: Iterable[bytes], cleanup: ExitStack) -> Path:
    draft = _temporary(target, cleanup)
    with draft.open("xb") as stream:
        stream.writelines(chunks)
        stream.flush()
        os.fsync(stream.fileno())
    if target.exists():
        shutil.copymode(target, draft)
    return draft


def _prepare_undo(target: Path, cleanup: ExitStack, undo: ExitStack) -> None:
    """Arrange that `undo` puts `target` back in its present state."""
    if not target.exists():
        undo.callback(target.unlink, missing_ok=True)
        return
    backup = _temporary(target, cleanup)
    try:
        backup.hardlink_to(target)
    except OSError:  # Some file systems have no links.
        shutil.copy2(target, backup)
    undo.callback(backup.replace, target)


def encode_lines(lines: Iterable[str]) -> Iterator[bytes]:
    source = iter(lines)
    while batch := list(islice(source, 2**14)):
        yield "\n".join([*batch, ""]).encode()
