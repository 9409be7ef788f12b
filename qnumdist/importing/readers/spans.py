"""Several spans of fibre that make one link."""

from collections.abc import Sequence

from qnumdist.importing.network import Attributes
from qnumdist.importing.units import rounded

Span = tuple[float | None, float | None]
"""A length and a loss per length, where the file states them."""


def joined(spans: Sequence[Span], length_heading: str, attenuation_heading: str) -> Attributes:
    """The total length, and the attenuation that gives the same total loss. Each needs every span's value."""
    lengths = [length for length, _ in spans if length is not None]
    rates = [rate for _, rate in spans if rate is not None]
    attributes: Attributes = {}
    if len(lengths) == len(spans):
        attributes[length_heading] = rounded(sum(lengths))
    elif lengths:
        attributes["the length of only some of a link's spans"] = lengths
    if rates and len(rates) == len(spans):
        shares = lengths if len(lengths) == len(spans) and any(lengths) else [1.0] * len(spans)
        loss = sum(rate * share for rate, share in zip(rates, shares, strict=True))
        attributes[attenuation_heading] = rounded(loss / sum(shares))
    elif rates:
        attributes["the attenuation of only some of a link's spans"] = rates
    return attributes
