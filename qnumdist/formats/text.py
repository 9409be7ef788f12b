"""The one place where files become text, and text becomes files."""

import codecs
import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from qnumdist.errors import InputError

MAX_FILE_BYTES = 1024**3
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Put the name of a file or an entry in front of any complaint about it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def read_text(path: Path) -> str:
    """A file's text with plain line ends, however it was saved. Call it inside `naming(path)`."""
    try:
        with path.open("rb") as file:
            # A pipe has no size to ask for, so the limit is also held while reading.
            too_large = os.fstat(file.fileno()).st_size > MAX_FILE_BYTES
            data = b"" if too_large else file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read it ({error.strerror}); check the path") from None
    if too_large or len(data) > MAX_FILE_BYTES:
        raise InputError(f"the file is over the limit of {MAX_FILE_BYTES // 1024**3} GiB; split the problem")
    text = _decode(data).lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError("it is not a text file; save it as text (CSV, for a spreadsheet)")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes) -> str:
    for encoding in _encodings(data):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError as error:
            if encoding == "utf-8" and _mostly_utf8(data):
                line = data.count(b"\n", 0, error.start) + 1
                raise InputError(
                    f"it is UTF-8 but for a stray byte on line {line}; retype that line"
                ) from None
        except (UnicodeError, LookupError):
            continue
    raise InputError("it is not text in a known encoding; save it as UTF-8 text (CSV, for a spreadsheet)")


def _mostly_utf8(data: bytes) -> bool:
    """Reading such a file in a code page would garble all its other accents without a word."""
    text = data.decode("utf-8", "replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - broken >= broken


def _encodings(data: bytes) -> list[str]:
    """What the file marks or shows, else UTF-8, else the code page of Western Windows."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if abs(even - odd) > len(data[:2000]) / 8:
        return ["utf-16-be" if even > odd else "utf-16-le"]
    declared = re.match(rb"\s*<\?xml[^>]{0,100}encoding=[\"']((?!utf)[\w.-]+)", data, re.IGNORECASE)
    return ["utf-8", *([declared[1].decode()] if declared else []), "cp1252"]


def write_atomically(path: Path, content: str | bytes) -> None:
    """Leave either the old file or the whole new one, even if the process is killed."""
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(content.encode() if isinstance(content, str) else content)
            os.replace(draft, path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot write it ({error.strerror}); choose another place") from None
