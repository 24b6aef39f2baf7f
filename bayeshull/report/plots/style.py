"""What the plots share. They use Matplotlib's objects only, so they need no screen and leave pyplot alone."""

import io

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

INK, BLUE, RED, GREY = "#1a1a1a", "#14548c", "#b3261e", "#8a8a8a"


class _ShownFigure(Figure):
    """A notebook shows a plain Figure only once pyplot is in use."""

    def _repr_png_(self) -> bytes:
        return png_of(self)


def new_figure(width_in: float, height_in: float) -> Figure:
    return _ShownFigure(figsize=(width_in, height_in), dpi=130, layout="constrained")


def tidy(axes: Axes, x_label: str = "", y_label: str = "") -> None:
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e8e8e8", linewidth=0.6)
    axes.set_axisbelow(True)


def literal(text: str) -> str:
    """A user's text, kept from being read as Matplotlib's mathematics."""
    return text.replace("$", r"\$")


def add_title(figure: Figure, title: str, trusted: bool = True) -> None:
    warning = "" if trusted else "NOT TO BE TRUSTED: sampling did not converge\n"
    figure.suptitle(warning + literal(title), color=INK if trusted else RED, fontweight="bold")


def png_of(figure: Figure) -> bytes:
    picture = io.BytesIO()
    # `savefig` would draw it all once more, just to lay it out.
    FigureCanvasAgg(figure).print_png(picture, pil_kwargs={"compress_level": 3})
    return picture.getvalue()
