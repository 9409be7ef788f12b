"""Formats that are known but not read, each with the way to convert it."""

import re

from qnumdist.errors import InputError

_BY_NETWORKX = "in Python, give qnumdist.import_topology the graph from networkx.{}"
_AS_TABLE = "export a CSV with the columns source, target and length_km"
_AS_TEXT = "save its sheet as .xlsx or CSV"
# A name, file name endings, how its content starts, and the mend.
_FORMATS = (
    (
        "Graphviz DOT",
        "dot gv",
        r"(?:\s|//.*+|#.*+|/\*(?s:.*?)\*/)*+(?:strict\s++)?(?:di)?graph\b[^\n\[{]*+\s*+\{",
        "convert it with: gv2gml FILE > net.gml",
    ),
    ("Pajek", "paj", r"(?i:(?:\s|%.*+)*+\*(?:network|vertices))", _BY_NETWORKX.format("read_pajek")),
    ("LEDA", "gw lgr", r"(?:\s|#.*+)*+LEDA\.GRAPH", _BY_NETWORKX.format("read_leda")),
    (
        "graph6 or sparse6",
        "g6 s6",
        ">>(?:graph|sparse)6<<",
        _BY_NETWORKX.format("read_graph6 or read_sparse6"),
    ),
    ("an adjacency list", "adjlist", "(?!)", _BY_NETWORKX.format("read_adjlist")),
    (
        "DIMACS",
        "dimacs",
        r"(?:c\b.*+\n|\n)*+p (?:sp|edge|max|min|col) \d",
        "keep the lines of arcs, without their letter",
    ),
    ("BRITE", "brite", r"Topology: \( ?\d+ Nodes", _AS_TABLE),
    ("TNTP", "tntp", "<NUMBER OF ", _AS_TABLE),
    ("Trivial Graph Format", "tgf", "(?!)", "save it from yEd as GraphML"),
    ("OMNeT++ NED", "ned", "(?!)", _AS_TABLE),
    (
        "a dense Matrix Market array",
        "",
        "%%MatrixMarket matrix array",
        "save scipy.io.mmread(FILE) with numpy.save",
    ),
    ("YAML", "yaml yml", "(?!)", "convert it to JSON with nodes and edges"),
    (
        "GeoJSON",
        "geojson",
        r'(?s:\s*+\{.{0,500}?"type"\s*+:\s*+"FeatureCollection")',
        f"from a GIS, {_AS_TABLE}",
    ),
    (
        "a map (KML, a shapefile or a GeoPackage)",
        "kml kmz shp dbf gpkg",
        r"\x00\x00\x27\x0a|SQLite format",
        f"from a GIS, {_AS_TABLE}",
    ),
    ("OpenStreetMap data", "osm pbf", "(?!)", "convert it with OSMnx's graph_from_xml and save_graphml"),
    ("an old Excel workbook (.xls), or one with a password", "xlsb", "\xd0\xcf\x11\xe0", _AS_TEXT),
    (
        "an OpenDocument or Numbers spreadsheet",
        "ods numbers",
        "(?s:PK.{28}mimetypeapplication/vnd.oasis)",
        _AS_TEXT,
    ),
    ("a Gephi project", "gephi", "(?!)", "export the graph as GEXF"),
    ("a NumPy archive (.npz)", "npz", "(?!)", "save its matrix with numpy.save"),
    (
        "a pickle",
        "pkl pickle gpickle",
        "\x80[\x02-\x05]",
        "that can run code; if you trust it, load it in Python and give the graph to import_topology",
    ),
    ("HDF5, or a MATLAB 7.3 file", "", "\x89HDF|MATLAB 7.3", "in MATLAB, save its matrix with -v7"),
    ("Parquet or Arrow", "", r"PAR1[\x00-\x1f]|ARROW1\x00", _AS_TABLE),
    (
        "an archive",
        "tar tgz",
        r"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|(?s:.{257}ustar)",
        "unpack it (only gzip is read as it is)",
    ),
)


def refuse_known_format(suffix: str, data: bytes) -> None:
    start = data[:4000].removeprefix(b"\xef\xbb\xbf").decode("latin-1")
    for name, suffixes, opening, mend in _FORMATS:
        if suffix.lstrip(".") in suffixes.split() or re.match(opening, start):
            raise InputError(f"it is {name}, which is not read; {mend}")
