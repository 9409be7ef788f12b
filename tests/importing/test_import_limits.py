"""Small files that claim or unpack to too much, and damaged ones."""

import gzip
import io
import struct
import zipfile
import zlib
from pathlib import Path
from random import Random

import numpy as np
import pytest
from scipy.sparse import csc_array
from topologies import mat, npy, read, workbook

from qnumdist import InputError
from qnumdist.formats import text
from qnumdist.importing import importer, network

SAMPLES = Path(__file__).parent / "samples"


def with_sheet(rows, before=""):
    file = io.BytesIO()
    with (
        zipfile.ZipFile(SAMPLES / "fibres.xlsx") as old,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            content = old.read(name).decode()
            if "sheet1" in name:
                content = before + content.replace("</sheetData>", f"{rows}</sheetData>")
                content = content.replace("<sheetData>", '<dimension ref="A1:XFD1048576"/><sheetData>')
            new.writestr(name, content)
    return file.getvalue()


def test_the_size_limit_holds_for_what_is_unpacked(monkeypatch):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 2**20)
    for name, content in (
        ("a.csv.gz", gzip.compress(b" " * 2**21)),
        ("a.mat", mat(True, D=np.zeros((600, 600)))),
    ):
        with pytest.raises(InputError, match="unpacked, the file is over the limit"):
            read(name, content)


def test_the_limit_on_edges(monkeypatch):
    monkeypatch.setattr(network, "MAX_EDGES", 10)
    for name, content in (
        ("a.npy", npy(np.ones((6, 6)))),
        ("a.txt", "a b 1\n" * 20),
        ("a.txt", "2 2 2 2 2 2\n" * 6),
    ):
        with pytest.raises(InputError, match="over the limit of 10;"):
            read(name, content)


def test_too_many_routes_are_refused_before_any_link_is_made(monkeypatch):
    monkeypatch.setattr(importer, "make_links", None)
    with pytest.raises(InputError, match="routes are over the limit"):
        read("a.txt", "".join(f"n{at} n{at + 1} 5\n" for at in range(4000)), routes="all")
    with pytest.raises(InputError, match="routes are over the limit"):
        read("not even read", routes=10**7)


def test_too_many_crossings_are_refused_from_a_sample():
    with pytest.raises(InputError, match=r"cross about .* over the limit"):
        read("a.txt", "".join(f"n{at} n{at + 1} 5\n" for at in range(3000)), routes="all")


def test_declared_shapes_are_not_believed():
    assert len(read("a.xlsx", with_sheet("")).links) == 2
    with pytest.raises(InputError, match="declares shape"):
        read("a.npy", npy(np.eye(2)).replace(b"(2, 2), }" + b" " * 16, b"(900000000, 900000000), }"))
    header = mat(D=np.eye(2))[:128]
    packed = zlib.compress(struct.pack("<II", 14, 2**32 - 8))
    with pytest.raises(InputError, match="over the limit"):
        read("a.mat", header + struct.pack("<II", 15, len(packed)) + packed)


@pytest.mark.parametrize(
    ("rows", "before", "complaint"),
    [
        (" " * 2**20, "", "over the limit of 1 MiB"),
        ('<row r="2000000000"><c><v>1</v></c></row>', "", "cells, the limit"),
        ('<row><c r="XFD9"><v>1</v></c></row>' * 1000, "", "cells, the limit"),
        ("<row><c><v>&a;</v></c></row>", '<!DOCTYPE worksheet [<!ENTITY a "1">]>', "entities"),
    ],
    ids=["bytes", "rows", "columns", "entity"],
)
def test_workbooks_past_a_limit(rows, before, complaint, monkeypatch):
    monkeypatch.setattr("qnumdist.importing.readers.workbook.MAX_UNPACKED_BYTES", 2**20)
    monkeypatch.setattr("qnumdist.importing.readers.workbook.MAX_CELLS", 100_000)
    with pytest.raises(InputError, match=complaint):
        read("a.xlsx", with_sheet(rows, before))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.gexf", '<!DOCTYPE gexf [<!ENTITY a SYSTEM "other.txt">]><gexf>&a;</gexf>'),
        ("a.graphml", "<graphml>" + '<graph><node id="a">' * 500 + "</node></graph>" * 500 + "</graphml>"),
    ],
    ids=["entity", "nesting"],
)
def test_xml_past_a_limit(name, content):
    with pytest.raises(InputError, match=r"entities|nested too deeply"):
        read(name, content)


def test_a_damaged_file_is_read_or_refused_but_never_crashes():
    lengths = np.array([[0, 20.5, 0], [20.5, 0, 30], [0, 30, 0]])
    files = {path.name: path.read_bytes() for path in sorted(SAMPLES.iterdir())}
    files |= {"a.npy": npy(lengths), "a.mat": mat(D=lengths), "b.mat": mat(D=csc_array(lengths))}
    files |= {"a.gz": gzip.compress(b"A B 20\n", mtime=0), "a.xlsx": workbook(S=lengths.tolist())}
    random, refused = Random(0), 0
    for name, whole in [*files.items()] * 12:
        start = random.randrange(len(whole))
        patch = random.choice([b"", random.randbytes(1), whole[random.randrange(len(whole)) :][:6]])
        try:
            read(name, whole[:start] + patch + whole[start + random.choice([len(patch), 1, 9]) :], routes=1)
        except InputError:
            refused += 1
    assert 0 < refused < 12 * len(files)
