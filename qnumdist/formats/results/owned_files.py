"""An output folder that may also hold the user's own files. It lists its files, and touches no others."""

import os
from collections.abc import Iterable
from pathlib import Path

from msgspec import Struct

from qnumdist.errors import InputError
from qnumdist.formats.documents import checked, read_versioned
from qnumdist.formats.results.json_output import RESULT_FORMAT, to_json
from qnumdist.formats.text import naming, write_atomically

MANIFEST = "qnumdist-files.json"


class _Manifest(Struct):
    files: set[str]


class OutputFolder:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)

    def claim(self, names: Iterable[str]) -> None:
        """Call before long work, so that a clash or a folder that cannot be written costs nothing."""
        owned, names = self.owned(), set(names)
        for name in sorted(names - owned):
            if os.path.lexists(self.path / name):
                raise InputError(
                    f"{self.path / name}: qnumdist did not write it; move it or use another folder"
                )
        if not names <= owned:
            self._list(owned | names)

    def write(self, name: str, content: str | bytes) -> Path:
        self.claim([name])
        write_atomically(self.path / name, content)
        return self.path / name

    def discard(self, names: Iterable[str]) -> None:
        """Remove outdated files, if they are its own, and give up their names."""
        owned = self.owned()
        if outdated := owned.intersection(names):
            for name in outdated:
                (self.path / name).unlink(missing_ok=True)
            self._list(owned - outdated)

    def owned(self) -> set[str]:
        if not os.path.exists(self.path / MANIFEST):
            return set()
        with naming(self.path / MANIFEST):
            return checked(read_versioned(self.path / MANIFEST, RESULT_FORMAT), _Manifest).files

    def _list(self, names: set[str]) -> None:
        write_atomically(self.path / MANIFEST, to_json({"format": RESULT_FORMAT, "files": sorted(names)}))
