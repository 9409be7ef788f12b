"""Puts the report together: its tables, its data, its script and Plotly, in one file."""

import json
import os
import warnings
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template

from qnumdist.formats.results.owned_files import OutputFolder
from qnumdist.formats.results.study_folder import load_results
from qnumdist.formats.text import naming

REPORT = "report.html"


def save_report(folder: str | os.PathLike[str]) -> Path:
    """Write `report.html` in the folder of a run, sweep or comparison. It warns of missing runs."""
    # Late, so that importing this function does not import Matplotlib.
    from plotly.offline import get_plotlyjs

    from qnumdist.plots.selection import shortfalls
    from qnumdist.plots.traits import grouped, in_common, records
    from qnumdist.reports import chart_data, sections
    from qnumdist.reports.reproduction import reproduction

    results, output = load_results(folder), OutputFolder(folder)
    missing = [f"{words}: {advice}" for words, advice in shortfalls(results).items()]
    for words in missing:
        warnings.warn(f"{folder}: {words}", stacklevel=2)
    with naming(folder):
        groups = grouped(records(results))
    output.claim([REPORT])
    data = json.dumps(chart_data.everything(results, groups), allow_nan=False, separators=(",", ":"))
    page = Template(_part("page.html")).substitute(
        title=escape(in_common(groups) or output.path.resolve().name),
        extent=escape(sections.extent(results, groups)),
        warnings="".join(f'<p class="warning">{escape(words)}</p>' for words in missing),
        ranking=sections.ranking(results, groups),
        reproduction=reproduction(results),
        data=data.replace("<", "\\u003c"),  # No name can end the script that holds it.
        style=_part("page.css"),
        plotly=get_plotlyjs(),
        script=_part("page.js"),
    )
    return output.write(REPORT, page.encode("utf-8", "backslashreplace"))


def _part(name: str) -> str:
    return files("qnumdist.reports").joinpath(name).read_text("utf-8")
