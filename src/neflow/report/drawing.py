"""What every figure shares: its canvas, its marks, and how it is saved."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from neflow.core.records import FEMALE, MALE
from neflow.report.document import Figure
from neflow.report.style import BLUE, GREY, VERMILION, use_style

WIDTH_INCHES = 7.0  # a journal's full page width
PRINT_DPI = 300
SEX_STYLES: dict[str, dict[str, Any]] = {
    FEMALE: {"color": VERMILION, "marker": "o"},
    MALE: {"color": BLUE, "marker": "s"},
}


def panels(count: int = 1, height: float = 2.6, **options: Any) -> tuple[Canvas, list[Axes]]:
    use_style()
    canvas = Canvas(figsize=(WIDTH_INCHES, height))
    return canvas, list(canvas.subplots(ncols=count, squeeze=False, **options).flat)


def finish(canvas: Canvas, name: str, caption: str, label: str = "") -> Figure:
    """`label` names the population in the figure itself, which may be used far from the report."""
    if label:
        canvas.suptitle(label, x=0.005, ha="left", fontsize=8, color=GREY)
    svg, png = io.BytesIO(), io.BytesIO()
    # With no date in them, the same results give the same files.
    canvas.savefig(png, format="png", dpi=PRINT_DPI, metadata={"Software": None})
    canvas.set_layout_engine(None)
    canvas.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return Figure(name, caption, svg.getvalue(), png.getvalue())


def column(table: pd.DataFrame, name: str) -> np.ndarray:
    """As floats, with a gap for anything that cannot be drawn."""
    values = table[name].to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.isfinite(values), values, np.nan)


def _limits(table: pd.DataFrame, name: str) -> tuple[np.ndarray, np.ndarray]:
    prefix = f"{name}_" if f"{name}_lower" in table else ""
    return column(table, f"{prefix}lower"), column(table, f"{prefix}upper")


def points(axes: Axes, x: Any, table: pd.DataFrame, name: str = "estimate", **style: Any) -> None:
    """Estimates with upright intervals."""
    style = {"marker": "o", "ms": 3.5, "lw": 1, **style}
    (line,) = axes.plot(x, column(table, name), **style)
    axes.vlines(x, *_limits(table, name), color=line.get_color(), lw=1, alpha=0.6)


def band(axes: Axes, x: Any, table: pd.DataFrame, name: str = "estimate", **style: Any) -> None:
    """A line in its shaded interval."""
    (line,) = axes.plot(x, column(table, name), **style)
    axes.fill_between(x, *_limits(table, name), color=line.get_color(), alpha=0.18, lw=0)


def rows(axes: Axes, table: pd.DataFrame, name: str, scale: float = 1, **style: Any) -> None:
    """Estimates with level intervals, the first row on top."""
    places, style = np.arange(len(table)) + style.pop("shift", 0), {"color": BLUE} | style
    lower, upper = _limits(table, name)
    axes.hlines(places, scale * lower, scale * upper, color=style["color"], lw=1.2)
    axes.scatter(scale * column(table, name), places, s=18, zorder=3, **style)
    axes.set_ylim(len(table) - 0.4, -0.6)


def label_rows(axes: Axes, labels: Sequence[str], width: int = 60) -> None:
    half = width // 2  # both ends are kept, as either may be what tells two rows apart
    shortened = [text if len(text) <= width else f"{text[:half]}…{text[-half:]}" for text in labels]
    axes.set_yticks(range(len(labels)), shortened)
    axes.tick_params(axis="y", length=0)


def height_for(row_count: int) -> float:
    return 0.9 + 0.2 * max(row_count, 3)


def whole_ticks(axes: Axes) -> None:
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))


def log_scale(axes: Axes, direction: str, low: float, high: float) -> None:
    axes.set(**{f"{direction}scale": "log", f"{direction}lim": (low, high)})
    axis = getattr(axes, f"{direction}axis")
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low < 2000 else (1,)))
    axis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    axis.set_minor_formatter(NullFormatter())


def age_ticks(axes: Axes, oldest: int) -> None:
    whole_ticks(axes)
    axes.set(xlabel="Age", xlim=(0.5, oldest + 0.5))


def legend_below(canvas: Canvas, axes: Axes, columns: int = 4) -> None:
    handles, labels = axes.get_legend_handles_labels()
    if handles:
        canvas.legend(handles, labels, loc="outside lower center", ncols=columns)
