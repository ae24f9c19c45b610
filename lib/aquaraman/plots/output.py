"""A figure as pixels and as a PDF, laid out once and drawn once for each."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

_TYPESETTING = ["GDEF", "GPOS", "GSUB", "MATH", "kern"]
"""A font's tables for placing glyphs. In a PDF every glyph has its place already."""


def drawn(figure: Figure, dpi: float) -> Image.Image:
    """The pixels of a `figure`, whose layout is fixed from then on."""
    figure.set_dpi(dpi)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    # With "none" in place of None, each `savefig` would still begin with a trial drawing.
    with rc_context({"figure.constrained_layout.use": False, "figure.autolayout": False}):
        figure.set_layout_engine(None)
    return Image.frombytes("RGBA", canvas.get_width_height(), canvas.buffer_rgba()).convert("RGB")


def save_pdf(figure: Figure, path: Path) -> None:
    """Write a `figure` with no date, so that the same figure gives the same bytes."""
    with _lean_fonts():
        figure.savefig(path, format="pdf", metadata={"CreationDate": None})


@contextmanager
def _lean_fonts() -> Iterator[None]:
    """Embed fonts without `_TYPESETTING`, which takes longer to trim than a figure to draw."""
    from fontTools.subset import Options

    # Matplotlib has no setting for this. If fontTools drops the list, only the time is lost.
    dropped = getattr(Options, "_drop_tables_default", [])
    dropped += _TYPESETTING
    try:
        yield
    finally:
        del dropped[-len(_TYPESETTING) :]
