"""A self-contained HTML page: a verdict, key figures, and sections of text, tables, code and plots."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import jinja2

from ..base.ownership import BLANK_SEAL, seal
from ..base.version import VERSION

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000", "#999999")


@dataclass(frozen=True)
class Stat:
    label: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True, eq=False)
class Section:
    """Shown in this order: text, plot, table, code. All strings are escaped."""

    title: str
    text: str = ""
    plot: "Figure | None" = None
    table: Table | None = None
    code: str = ""


def new_figure(height: float, width: float = 9.6) -> "Figure":
    """A figure that needs no display and leaves pyplot's state alone."""
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def png(figure: "Figure") -> bytes:
    """The figure in the project's style. The same figure gives the same bytes."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    buffer = io.BytesIO()
    figure.set_dpi(110)
    # `savefig` would draw it twice, once for the layout.
    FigureCanvasAgg(figure).print_png(buffer, metadata={"Software": None})  # type: ignore[no-untyped-call]
    return buffer.getvalue()


def render_page(
    title: str, verdict: str, stats: Sequence[Stat], sections: Sequence[Section], warnings: Sequence[str] = ()
) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("joulewise.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["png"] = lambda figure: base64.b64encode(png(figure)).decode()
    page = environment.get_template("page.html.jinja2").render(
        title=title,
        verdict=verdict,
        stats=stats,
        sections=sections,
        warnings=warnings,
        version=VERSION,
        seal=BLANK_SEAL,
    )
    return seal(page)
