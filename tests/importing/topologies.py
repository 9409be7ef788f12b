"""What the tests of importing share."""

import io
import json
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import openpyxl
import scipy.io

from qnumdist import Scenario, import_topology

TWO_LINKS = [("A", "B", 20), ("B", "C", 30)]


@dataclass
class Imported:
    scenario: Scenario
    notes: str
    warnings: str

    @property
    def links(self):
        return [(*link.nodes, link.length_km) for link in self.scenario.links]

    def of_links(self, key):
        return [getattr(link, key) for link in self.scenario.links]


def read(source, content=None, **options):
    """Import a file, after writing it if there is content: bytes, text, or something to become JSON."""
    if content is not None:
        text = content if isinstance(content, str | bytes) else json.dumps(content)
        Path(source).write_bytes(text if isinstance(text, bytes) else text.encode())
    notes = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        scenario = import_topology(source, note=notes.append, **options)
    return Imported(scenario, "\n".join(notes), "\n".join(str(each.message) for each in caught))


def workbook(formats=(), **sheets):
    """`formats` gives number formats by cell, for the last sheet."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    for cell, shown in dict(formats).items():
        sheet[cell].number_format = shown
    book.save(file := io.BytesIO())
    return file.getvalue()


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def mat(compress=False, **variables):
    scipy.io.savemat(file := io.BytesIO(), variables, do_compression=compress)
    return file.getvalue()
