"""The spare pairs/s that a link makes so that its queue settles. docs/queues.md has the model."""

import math
from collections.abc import Sequence

import numpy as np

from qnumdist.elementwise import Array
from qnumdist.errors import InputError
from qnumdist.network.keys import AUTO
from qnumdist.network.link import Link
from qnumdist.network.names import Name
from qnumdist.network.node import Node, decay_rate_of


def headrooms_of(links: Sequence[Link], nodes: Sequence[Node]) -> Array:
    """Each link's headroom in pairs/s, with "auto" worked out. It is 0 for a link that has none."""
    headrooms = np.zeros(len(links))
    if queued := [(place, link) for place, link in enumerate(links) if link.headroom is not None]:
        decay_rates: dict[Name, float] = {str(node.id): decay_rate_of(node) for node in nodes}
        for place, link in queued:
            headrooms[place] = _automatic(link, decay_rates) if link.headroom == AUTO else link.headroom
    return headrooms


def _automatic(link: Link, decay_rates: dict[Name, float]) -> float:
    """h = √(γ² + γd) − γ, which maximises (1 − h/d) h/(h + γ). It is written so as to lose no digits."""
    decay_rate = sum(decay_rates.get(end, 0.0) for end in link.nodes or ())
    if not decay_rate:
        mend = "give the link its nodes, and one of them a coherence_time_s"
        if link.nodes:
            mend = f"give node {link.nodes[0]!r} or {link.nodes[1]!r} a coherence_time_s"
        raise InputError(
            f"link {link.id!r}: headroom is 'auto', but neither end has a coherence time; "
            f"{mend}, or give headroom in pairs/s"
        )
    rate_constant = link.effective_rate_constant
    return rate_constant / (1 + math.sqrt(1 + rate_constant / decay_rate))
