"""Keys that tell scenarios apart by their content."""

import hashlib
import json
from collections.abc import Sequence

import numpy as np

from qnumdist.measures.measure import Measure


def digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def scenario_key(text: str, measures: Sequence[Measure] = ()) -> str:
    """A hash of the content. The text only names a user's measures, so their values are added."""
    werner = np.linspace(0, 1, 257)[1:-1]
    with np.errstate(all="ignore"):
        return digest([text, {each.name: [each.min_fidelity, *each(werner).tolist()] for each in measures}])
