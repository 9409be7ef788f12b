"""Puts the report together: its tables, its data, its script and Plotly, in one file."""

import json
import os
from collections.abc import Mapping
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template

from qnumdist.errors import InputError
from qnumdist.formats.results.owned_files import OutputFolder
from qnumdist.formats.scenarios.reader import load
from qnumdist.network.scenario import Scenario

REPORT = "report.html"


def save_report(folder: str | os.PathLike[str], *, names: Mapping[str, str] | None = None) -> Path:
    """Write `report.html` in a folder of results, and return its path.

    The page opens offline. It has the ranking, charts to explore, a map of the network, and what reproduces
    the results. Nothing is run again. It warns of runs that are unfinished, crashed or damaged.

    Args:
        folder: Where `save_run`, `sweep` or `compare` saved the results.
        names: Display names for scenarios and methods, by the names that the report would show otherwise.
    """
    # These are imported late, so that importing qnumdist does not import Matplotlib.
    from plotly.offline import get_plotlyjs

    from qnumdist.plots.labels import conditions_of, in_common
    from qnumdist.plots.saved import open_saved
    from qnumdist.reports import chart_data, sections
    from qnumdist.reports.reproduction import reproduction

    saved, output = open_saved(folder, names), OutputFolder(folder)
    output.claim([REPORT])
    charts = chart_data.everything(saved, _scenario_in(output.path))
    data = json.dumps(charts, allow_nan=False, separators=(",", ":"))
    page = Template(_part("page.html")).substitute(
        title=escape(in_common(saved.groups) or output.path.resolve().name),
        extent=escape(sections.extent(saved)),
        conditions=escape(conditions_of(saved.groups, by=saved.results.by)),
        warnings=sections.warnings(saved),
        ranking=sections.ranking(saved),
        reproduction=reproduction(saved.results),
        data=data.replace("<", "\\u003c"),  # No name can end the script that holds it.
        style=_part("page.css"),
        plotly=get_plotlyjs(),
        script=_part("page.js") + _part("map.js"),
    )
    return output.write(REPORT, page.encode("utf-8", "backslashreplace"))


def _scenario_in(folder: Path) -> Scenario | None:
    """Read a single run's scenario. A study has none, and one with a user's measure cannot be read."""
    try:
        return load(folder / "scenario.json")
    except InputError:
        return None


def _part(name: str) -> str:
    return files("qnumdist.reports").joinpath(name).read_text("utf-8")
