"""Files that another program holds open, and text whose encoding is a guess."""

import os
from pathlib import Path

import pytest

from qnumdist import InputError, load
from qnumdist.formats.text import remove_file


@pytest.fixture
def hold(monkeypatch):
    """Makes a function refuse one file, as Windows does while Excel has it open."""

    def holding(owner, function, name):
        real = getattr(owner, function)

        def refuse(*arguments, **keys):
            if name in map(str, arguments):
                raise PermissionError(13, "Permission denied")
            return real(*arguments, **keys)

        monkeypatch.setattr(owner, function, refuse)
        return lambda: monkeypatch.setattr(owner, function, real)

    return holding


@pytest.mark.parametrize(("owner", "function", "name"), [(os, "replace", "a.toml"), (Path, "open", "a.csv")])
def test_a_file_held_open_gets_one_line_and_loses_nothing(cli, hold, owner, function, name):
    Path("a.csv").write_text("source,target,km\nA,B,20\n")
    Path("a.toml").write_text("old")
    close = hold(owner, function, name)
    result = cli("import", "a.csv", "--out", "a.toml")
    (line,) = (line for line in result.err.splitlines() if not line.startswith("note:"))
    assert (result.code, line.startswith(f"error: {name}: "), "close it and try again" in line) == (
        2,
        True,
        True,
    )
    assert (Path("a.toml").read_text(), sorted(os.listdir())) == ("old", ["a.csv", "a.toml"])
    close()
    assert cli("import", "a.csv", "--out", "a.toml").code == 0


def test_a_file_held_open_is_not_removed(hold):
    (path := Path("a.csv")).write_text("old")
    close = hold(Path, "unlink", "a.csv")
    with pytest.raises(InputError, match=r"a\.csv: cannot remove it.*close it"):
        remove_file(path)
    assert path.read_text() == "old"
    close()
    remove_file(path)
    remove_file(path)
    assert not path.exists()


def test_a_guessed_encoding_is_owned_up_to(cli):
    text = 'links = [{id = 1, nodes = ["Уфа", "Оса"], length_km = 10}]\nroutes = [{id = 1, links = [1]}]\n'
    Path("a.toml").write_bytes(text.encode("cp1251"))
    result = cli("solve", "a.toml")
    assert (result.code, result.err.count("is a guess: Windows-1252, which gives 'Óôà'")) == (0, 1)
    assert "save it as UTF-8" in result.err
    Path("a.toml").write_bytes(text.encode())
    assert (cli("solve", "a.toml").err, load("a.toml").links[0].nodes) == ("", ("Уфа", "Оса"))
