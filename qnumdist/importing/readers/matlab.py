"""MATLAB's .mat files, of versions 5 to 7.

SciPy's reader unpacks without limit, and a damaged file can crash it, so the few types needed are read here.
"""

import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array

from qnumdist.errors import InputError
from qnumdist.formats.text import require_size
from qnumdist.importing.headings import LENGTH
from qnumdist.importing.named_columns import NamedColumns
from qnumdist.importing.network import Network
from qnumdist.importing.readers.arrays import Matrix, entries_of, from_array, is_edge_list
from qnumdist.importing.readers.matrix import from_entries

_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_ARRAY, _PACKED = 14, 15
_SPARSE, _DENSE, _OPAQUE, _COMPLEX = 5, range(6, 16), 17, 0x800


def parse_matlab(data: bytes) -> dict[str, Matrix | str]:
    """The file's variables by name. One that is no real matrix has the value "other"."""
    try:
        return dict(_variables(memoryview(data)[128:], ">" if data[126:128] == b"MI" else "<"))
    except InputError:
        raise
    except (struct.error, zlib.error, ValueError, LookupError, TypeError, StopIteration, RuntimeError):
        raise InputError("it is a damaged .mat file; save it again") from None


def read_matlab(found: dict[str, Matrix | str], columns: NamedColumns) -> Network:
    """The only square matrix, or the one named. An adjacency matrix beside it says which pairs are links."""
    matrices = {
        name: each for name, each in found.items() if not isinstance(each, str) and min(each.shape) > 1
    }
    square = {name: each for name, each in matrices.items() if each.shape[0] == each.shape[1]}
    masks = [name for name, each in square.items() if set(entries_of(each).values()) == {1}]
    lists = [name for name, each in matrices.items() if isinstance(each, np.ndarray) and is_edge_list(each)]
    choices = [name for name in square if name not in masks] or masks or lists
    variable = columns.find(LENGTH.key, matrices)
    columns.require_found(matrices, [LENGTH.key])
    columns.forget(LENGTH.key)
    if not variable and len(choices) != 1:
        mend = (
            f"name one, as in --length-attribute {choices[0]}"
            if choices
            else "save one outside any struct, cell or graph"
        )
        raise InputError(
            f"it holds {len(choices)} square matrices, among {', '.join(found) or 'nothing'}; {mend}"
        )
    name = variable or choices[0]
    chosen = matrices[name]
    masks = [mask for mask in masks if mask != name and square[mask].shape == chosen.shape]
    if len(masks) == 1:
        linked = entries_of(square[masks[0]])
        entries = {
            at: value for at, value in entries_of(chosen).items() if at in linked or at[::-1] in linked
        }
        if any(at not in entries and at[::-1] not in entries and at[0] != at[1] for at in linked):
            raise InputError(
                f"{masks[0]!r} has links for which {name!r} has no length; save only one of them"
            )
        network = from_entries(entries, range(1, chosen.shape[0] + 1), name)
        source = f"{name!r}, where {masks[0]!r} is 1"
    else:
        network, source, masks = from_array(chosen, 1, name), repr(name), []
    for each in (name, *masks):
        del found[each]
    return network.noting(f"the links are from {source}")


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Each element's type and bytes. A small one has a shorter tag; all but packed ones pad to 8 bytes."""
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:
            yield kind & 0xFFFF, data[at + 4 : at + 4 + (kind >> 16)]
            at += 8
            continue
        if at + 8 + size > len(data):
            raise ValueError
        yield kind, data[at + 8 : at + 8 + size]
        at += 8 + size + (0 if kind == _PACKED else -size % 8)


def _variables(data: memoryview, order: str) -> Iterator[tuple[str, Matrix | str]]:
    total = 0
    for kind, body in _elements(data, order):
        if kind == _PACKED:
            size = 8 + struct.unpack(f"{order}II", zlib.decompressobj().decompress(body, 8))[1]
            require_size(total := total + size, "unpacked, the file")
            unpacker = zlib.decompressobj()
            unpacked = unpacker.decompress(body, size + 8)
            if not unpacker.eof:
                raise ValueError
            kind, body = next(_elements(memoryview(unpacked), order))
        if kind == _ARRAY:
            yield _variable(_elements(body, order), order)


def _variable(parts: Iterator[tuple[int, memoryview]], order: str) -> tuple[str, Matrix | str]:
    """A variable's name, and its values if it is a real matrix."""

    def numbers() -> NDArray[Any]:
        kind, body = next(parts)
        return np.frombuffer(body, order + _NUMBERS[kind])

    flags = int(numbers()[0])
    form = flags & 0xFF
    shape = () if form == _OPAQUE else tuple(numbers().tolist())
    name = bytes(next(parts)[1]).decode("latin-1")
    if len(shape) != 2 or min(shape) < 1 or flags & _COMPLEX or not name:
        return name or "(objects)", "other"
    if form in _DENSE:
        return name, numbers().reshape(shape, order="F")
    if form != _SPARSE:
        return name, "other"
    rows, starts = numbers(), numbers()
    kind, body = next(parts)
    count = int(starts[-1])
    if len(starts) != shape[1] + 1 or starts[0] or count > len(rows) or np.any(starts[1:] < starts[:-1]):
        raise ValueError
    # MATLAB stores a logical sparse matrix as bytes, whatever type it states.
    values = np.frombuffer(body, "u1" if len(body) == len(rows) else order + _NUMBERS[kind])[:count]
    columns = np.repeat(np.arange(shape[1]), np.diff(starts))
    return name, coo_array((values.astype(float), (rows[:count], columns)), shape=shape)
