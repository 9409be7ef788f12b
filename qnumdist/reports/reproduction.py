"""The report's last section: the commands, options and versions that reproduce the results."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import fields
from html import escape

from qnumdist.algorithms.method import NO_RULE
from qnumdist.algorithms.parameters import PARAMETER_PREFIX
from qnumdist.engines.options import Options
from qnumdist.formats.results.conditions import value_in_words
from qnumdist.formats.results.run_folder import Record
from qnumdist.formats.results.study_folder import Results
from qnumdist.reports.markup import folded, table
from qnumdist.version import __version__

_LISTED_VALUES = 24


def reproduction(results: Results) -> str:
    runs, parts = list(results.runs.values()), []
    for entry in results.commands:
        parts.append(f"<pre>{escape(entry['command'])}</pre>")
        parts += [folded(name, f"<pre>{escape(text)}</pre>") for name, text in entry["files"].items()]
        parts.append(f'<p class="note">With {escape(_versions(entry["versions"]))}.</p>')
    if not results.commands:
        if list(results.runs) == ["run"]:
            parts.append(f"<p>In the folder of results:</p><pre>{escape(_command(runs[0]))}</pre>")
        else:
            parts.append("<p>The release that made these runs did not record its command.</p>")
    made = ", ".join(dict.fromkeys(str(run.summary.get("version")) for run in runs))
    parts.append(f'<p class="note">Runs by qnumdist {escape(made)}; report by qnumdist {__version__}.</p>')
    options: dict[str, dict[str, None]] = {}
    for run in runs:
        for key, value in run.settings.items():
            options.setdefault(key, {})[value_in_words(value)] = None
    rows = [[key, _listed(list(values))] for key, values in options.items()]
    return "".join([*parts, "<h3>Options</h3>", table(["option", "values"], rows)])


def _versions(versions: Mapping[str, str]) -> str:
    return ", ".join(f"{name} {version}" for name, version in versions.items())


def _command(run: Record) -> str:
    """The command that repeats a run, with its step, its parameters and any option that was set."""
    words, settings = ["qnumdist", "run", "scenario.json"], run.summary["options"]
    defaults = {option.name: option.default for option in fields(Options)}
    for key, value in settings.items():
        flag = key.replace("_", "-")
        if key.startswith(PARAMETER_PREFIX):
            spelt = str(value).lower() if isinstance(value, bool) else value
            words += ["--param", f"{key.removeprefix(PARAMETER_PREFIX)}={spelt}"]
        elif value == defaults.get(key, value) or (key == "rule" and value in NO_RULE):
            continue
        elif isinstance(value, bool):
            words.append(f"--{'no-' * (not value)}{flag}")
        else:
            words += [f"--{flag}", str(value)]
    if "confirm" not in settings:  # The first release stopped at the first dip.
        words += ["--confirm", "0"]
    return shlex.join(words) + "  # and the --plugin that holds your code" * bool(run.code_key)


def _listed(values: Sequence[str]) -> str:
    more = len(values) - _LISTED_VALUES
    return ", ".join(values[:_LISTED_VALUES]) + f" and {more:,} more" * (more > 0)
