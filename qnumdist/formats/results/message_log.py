"""The CSV file of `--log`."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from qnumdist.engines.event.log import HEADER, MessageLog
from qnumdist.errors import InputError
from qnumdist.formats.results.csv_columns import to_csv
from qnumdist.formats.text import move_file, remove_file, write_atomically


@contextmanager
def logging_to(path: str | os.PathLike[str] | None) -> Iterator[MessageLog | None]:
    """A file that is in the way, or cannot be written, is reported before the run."""
    if path is None:
        yield None
        return
    path, start = Path(path), ",".join(HEADER)
    if path.is_file() and path.stat().st_size:
        move_file(path, path)
        with path.open("rb") as file:
            if file.read(len(start)) != start.encode():
                raise InputError(f"{path}: it is not a message log; move it or give the log another name")
    else:
        write_atomically(path, "")
        remove_file(path)
    yield (log := MessageLog())
    header, *rows = log.rows()
    write_atomically(path, to_csv(map(str, header), zip(*rows, strict=True)))
