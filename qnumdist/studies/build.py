"""The part of a saved run's key that stands for qnumdist's own code."""

import hashlib
from pathlib import Path

from qnumdist.version import __version__

PACKAGE = Path(__file__).resolve().parents[1]
# These folders only show results. Every other source file counts as able to shape one, wherever it is.
_SHOW_RESULTS = ("cli", "plots", "reports")


def _sources_hash() -> str:
    total = hashlib.sha256()
    for file in sorted(PACKAGE.rglob("*.py"), key=lambda file: file.as_posix()):
        if file.relative_to(PACKAGE).parts[0] not in _SHOW_RESULTS:
            total.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return total.hexdigest()[:8]


# Taken as the package is imported, so that it describes the code in memory even if a file is edited later.
BUILD = f"{__version__}+{_sources_hash()}"
