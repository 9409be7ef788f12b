import pytest
from matplotlib.figure import Figure

from qnumdist import plots
from qnumdist.plots import figures
from qnumdist.plots.style import render


@pytest.fixture
def ax():
    return Figure(layout="constrained").subplots()


@pytest.fixture
def drawn(monkeypatch):
    """Gives a folder's figures by name. Unless `laid_out`, they are saved empty, which is much quicker."""

    def draw(folder, *, laid_out=False, **options):
        made = []
        with monkeypatch.context() as patch:
            patch.setattr(
                figures,
                "render",
                lambda *given: made.append(given[0]) or (render(*given) if laid_out else b""),
            )
            paths = plots.save_figures(folder, **options)
        return {path.stem: figure for path, figure in zip(paths, made, strict=True)}

    return draw
