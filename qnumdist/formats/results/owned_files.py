"""An output folder that may also hold the user's own files. It lists its files, and touches no others."""

import os
from collections.abc import Iterable
from itertools import count
from pathlib import Path

from msgspec import Struct

from qnumdist.errors import InputError
from qnumdist.formats.documents import checked, read_versioned
from qnumdist.formats.results.json_output import RESULT_FORMAT, to_json
from qnumdist.formats.text import move_file, naming, remove_file, write_atomically

MANIFEST = "qnumdist-files.json"


class _Manifest(Struct):
    files: set[str]


class OutputFolder:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)

    def claim(self, names: Iterable[str]) -> None:
        """Call before long work, so that a clash or a folder that cannot be written costs nothing."""
        owned, names = self.owned(), set(names)
        self.check(names)
        if not names <= owned:
            self._list(owned | names)

    def check(self, names: Iterable[str]) -> None:
        """Refuse names that the user's own files have, or that another program holds open."""
        owned = self.owned()
        for name in sorted(names):
            if not os.path.lexists(path := self.path / name):
                continue
            if name not in owned:
                raise InputError(f"{path}: qnumdist did not write it; move it or use another folder")
            move_file(path, path)

    def write(self, name: str, content: str | bytes) -> Path:
        self.claim([name])
        write_atomically(self.path / name, content)
        return self.path / name

    def discard(self, names: Iterable[str]) -> None:
        """Remove outdated files, if they are its own, and give up their names."""
        owned = self.owned()
        if outdated := owned.intersection(names):
            self.check(outdated)
            for name in outdated:
                remove_file(self.path / name)
            self._list(owned - outdated)

    def put_away(self, names: Iterable[str]) -> tuple[Path, list[str]]:
        """Move its own files of these names to a new folder in earlier/. Returns that and their names."""
        places = (self.path / "earlier" / str(number) for number in count(1))
        place = next(each for each in places if not os.path.lexists(each))
        moved = [name for name in sorted(self.owned().intersection(names)) if (self.path / name).is_file()]
        self.check(moved)
        for name in moved:
            move_file(self.path / name, place / name)
        self.discard(moved)
        return place, moved

    def drawings(self) -> list[str]:
        """Its figures and reports, which are out of date when the results change."""
        return [name for name in self.owned() if name.endswith((".png", ".pdf", ".svg", ".html"))]

    def owned(self) -> set[str]:
        if not os.path.exists(self.path / MANIFEST):
            return set()
        with naming(self.path / MANIFEST):
            files = checked(read_versioned(self.path / MANIFEST, RESULT_FORMAT), _Manifest).files
        return {name for name in files if Path(name).name == name}  # Nothing outside the folder is its own.

    def _list(self, names: set[str]) -> None:
        write_atomically(self.path / MANIFEST, to_json({"format": RESULT_FORMAT, "files": sorted(names)}))
