"""Writes qnumdist/engines/keywords.py, from the fields of `Options`. `make keywords` runs it."""

from dataclasses import fields
from pathlib import Path

from qnumdist.engines.options import VARIED_BY_COMPARE, Options

FILE = Path(__file__).parents[1] / "qnumdist" / "engines" / "keywords.py"
# What a user may give, where that is more than a checked `Options` holds.
WIDER = {
    "algorithm": "str | Algorithm",
    "rule": "str | Rule",
    "parameters": "Mapping[str, float | bool | str]",
    "start_from": "object",
}
TOP = '''"""The options as typed keywords. Do not edit: `make keywords` writes it from `Options`."""

from collections.abc import Mapping
from typing import TypedDict

from qnumdist.algorithms.agent import Algorithm
from qnumdist.algorithms.step_rule import Rule
'''


def text():
    classes = {"CompareKeywords(TypedDict, total=False)": "", "RunKeywords(CompareKeywords, total=False)": ""}
    for option in fields(Options):
        kind = WIDER.get(option.name, option.metadata["kind"].__name__ + " | None" * (option.default is None))
        name = list(classes)[option.name in VARIED_BY_COMPARE]
        classes[name] += f'    {option.name}: {kind}\n    """{option.metadata["help"]}"""\n'
    return TOP + "".join(f"\n\nclass {name}:\n{body}" for name, body in classes.items())


if __name__ == "__main__":
    FILE.write_text(text(), "utf-8")
