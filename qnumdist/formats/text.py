"""The one place where files become text, and text becomes files."""

import codecs
import gzip
import io
import os
import re
import uuid
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from qnumdist.errors import InputError, about

MAX_FILE_BYTES = 1024**3
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LAST_RESORT = "cp1252"


class UnknownEncoding(InputError):
    """Text could not be decoded. A command that has --encoding adds that to the message."""


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Put the name of a file or an entry in front of any complaint about it."""
    try:
        yield
    except InputError as error:
        raise about(str(source), error) from None


def read_text(path: Path) -> str:
    """A file's text with plain line ends, however it was saved. Call it inside `naming(path)`."""
    text, doubt = decode(read_bytes(path))
    if doubt:
        warnings.warn(f"{path}: {doubt}; if that is garbled, save it as UTF-8", stacklevel=1)
    return text


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            require_size(os.fstat(file.fileno()).st_size)
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(_cannot("read", error, "check the path")) from None
    require_size(len(data))  # A pipe has no size to ask for.
    return data


def require_size(size: int, what: str = "the file") -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"{what} is over the limit of {MAX_FILE_BYTES // 1024**3} GiB; split the problem")


def unpacked(data: bytes) -> bytes:
    """What a gzipped file holds. Other data comes back as it is."""
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            # It is measured before it is kept, so that a small file cannot fill the memory.
            while file.read(2**20):
                require_size(file.tell(), "unpacked, the file")
            size = file.tell()
            file.seek(0)
            return file.read(size)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"it is a damaged gzip file ({error}); get a whole copy") from None


def decode(data: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """Text with plain line ends, and words for the user if its encoding is a guess.

    A byte-order mark beats `encoding`.
    """
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is not None and marked is None:
        text, guessed = _as_stated(data, encoding), False
    else:
        text, guessed = _as_found(data, [marked] if marked else _encodings(data))
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError("it is not a text file; save it as text (CSV, for a spreadsheet)")
    word = guessed and re.search(r"[A-Za-z]{0,20}[^\x00-\x7f]\w{0,20}", text)
    doubt = word and f"it is not UTF-8, so its encoding is a guess: Windows-1252, which gives {word[0]!r}"
    return text.replace("\r\n", "\n").replace("\r", "\n"), doubt or None


def _as_stated(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeError:
        raise InputError(f"it is not text in {encoding}; give another encoding") from None
    except (LookupError, TypeError, ValueError):
        raise InputError(f"unknown encoding {encoding!r}; give one such as cp1251, latin2 or gbk") from None


def _as_found(data: bytes, encodings: list[str]) -> tuple[str, bool]:
    for encoding in encodings:
        try:
            return data.decode(encoding), encoding == _LAST_RESORT
        except UnicodeDecodeError as error:
            if encoding == "utf-8" and _mostly_utf8(data):
                line = data.count(b"\n", 0, error.start) + 1
                raise UnknownEncoding(
                    f"it is UTF-8 but for a stray byte on line {line}; retype that line"
                ) from None
        except (UnicodeError, LookupError):
            continue
    raise UnknownEncoding(
        "it is not text in a known encoding; save it as UTF-8 text (CSV, for a spreadsheet)"
    )


def _mostly_utf8(data: bytes) -> bool:
    """Whether most accents are valid UTF-8. Reading such a file in a code page would garble them all."""
    text = data.decode("utf-8", "replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - broken >= broken


def _encodings(data: bytes) -> list[str]:
    """The encodings to try: UTF-16 if zero bytes show it, else UTF-8, a declared one and Windows-1252."""
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if abs(even - odd) > len(data[:2000]) / 8:
        return ["utf-16-be" if even > odd else "utf-16-le"]
    declared = re.match(rb"\s*<\?xml[^>]{0,100}encoding=[\"']((?!utf)[\w.-]+)", data, re.IGNORECASE)
    return ["utf-8", *([declared[1].decode()] if declared else []), _LAST_RESORT]


def write_atomically(path: Path, content: str | bytes) -> None:
    """Leave either the old file or the whole new one, even if the process is killed."""
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(content.encode() if isinstance(content, str) else content)
            os.replace(draft, path)
        except BaseException:
            with suppress(OSError):  # The first error is the one to report.
                draft.unlink()
            raise
    except OSError as error:
        raise InputError(f"{path}: {_cannot('write', error, 'choose another place')}") from None


def remove_file(path: Path) -> None:
    """Delete a file, if it is there."""
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: {_cannot('remove', error, 'choose another place')}") from None


def move_file(path: Path, target: Path) -> None:
    """Rename a file or a folder. Moving a file onto itself only tests that no program holds it open."""
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        os.replace(path, target)
    except OSError as error:
        raise InputError(f"{path}: {_cannot('replace', error, 'choose another place')}") from None


def _cannot(verb: str, error: OSError, mend: str) -> str:
    """Windows reports a file that another program holds open as a lack of permission."""
    if isinstance(error, PermissionError):
        mend = f"if it is open in another program, such as Excel, close it and try again, or else {mend}"
    return f"cannot {verb} it ({error.strerror or error}); {mend}"
