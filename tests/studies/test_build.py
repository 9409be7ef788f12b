"""The part of a saved run's key that stands for qnumdist's own code."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import qnumdist


@pytest.mark.slow
def test_the_key_follows_every_source_file_that_can_shape_a_result():
    shutil.copytree(Path(qnumdist.__file__).parent, "qnumdist", ignore=shutil.ignore_patterns("__pycache__"))

    def build_after_editing(name):
        path = Path("qnumdist", name)
        path.parent.mkdir(exist_ok=True)
        with path.open("a") as file:
            file.write("# An edit.\n")
        script = "from qnumdist.studies.build import BUILD; print(BUILD)"
        return subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout

    shaping = ["elementwise.py", "engines/deeper/part.py", "studies/tasks.py"]
    builds = [build_after_editing(name) for name in ["cli/main.py", *shaping]]
    assert len(set(builds)) == len(builds)
    assert build_after_editing("plots/style.py") == builds[-1]
