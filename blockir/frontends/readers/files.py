"""Opening the user's files: the one place that checks their size and decodes their text."""

import codecs
import stat
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from blockir.ir.errors import BlockirError
from blockir.ir.limits import Limit

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def reading(file: str | Path, limit: Limit) -> Iterator[Path]:
    """Check the file's size, and name the file in whatever goes wrong while it is read."""
    try:
        status = Path(file).stat()
        if stat.S_ISDIR(status.st_mode):
            raise BlockirError("is a folder, not a file")
        limit.check(status.st_size)
        yield Path(file)
    except BlockirError as error:
        raise type(error)(f"{file}: {error}") from None
    except OSError as error:
        raise BlockirError(f"{file}: cannot be read: {error.strerror or error}") from None


@contextmanager
def decoding(kind: str) -> Iterator[None]:
    """Decoders fail on damaged files in every way there is; all of them are bad input."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except BlockirError:
        raise
    except Exception as error:
        raise BlockirError(f"is not a readable {kind} file: {str(error)[:200]}") from None


def read_text(file: Path, limit: Limit) -> str:
    """UTF-8, or UTF-16 or 32, with any line ends."""
    with file.open("rb") as stream:
        data = stream.read(limit.most + 1)
    limit.check(len(data))
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and data[:2].count(0) == 1:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise BlockirError(f"line {line} is not UTF-8 or UTF-16 text; save it as UTF-8") from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
