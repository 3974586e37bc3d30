"""What the commands' plots share. matplotlib is imported only when one is drawn."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ucm_gateway.files.text import InputError
from ucm_gateway.files.writing import cannot_write
from ucm_gateway.mapping.commands import Name

from .options import need_extra

# As on the status page.
WATER, POWER, PRICE = "#d9480f", "#1663b0", "#6741b8"
COMMAND_COLORS = {
    Name.GRID_EMERGENCY: "#b02a1e",
    Name.CRITICAL_PEAK: "#127a8a",
    Name.SHED: "#2f9e77",
    Name.NORMAL: "#7b8794",
    Name.LOAD_UP: "#e8a013",
    Name.ADVANCED_LOAD_UP: "#d9650f",
}


def check(path: Path) -> str:
    """Gives the format, and raises now what can be foreseen of saving a plot there."""
    need_extra("analysis", "matplotlib")
    from matplotlib.backend_bases import FigureCanvasBase

    kind = path.suffix[1:].lower() or "png"
    if kind not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(f"cannot write {path}: end its name in .png, .svg or .pdf")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: no such file or directory")
    return kind


@contextmanager
def figure(path: Path, rows: int) -> Iterator[list[Any]]:
    """Gives axes, one above the other and sharing x. Saves on exit, in the format of the suffix."""
    kind = check(path)
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    style: Any = {
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "grid.color": "#e6e4df",
        "date.converter": "concise",
        "legend.frameon": False,
        "text.parse_math": False,  # a `$` is money
    }
    with rc_context(style):
        drawing = Figure(figsize=(10, 1 + 2 * rows), dpi=120, layout="constrained")
        yield list(drawing.subplots(rows, sharex=True, squeeze=False)[:, 0])
        try:
            drawing.savefig(path, format=kind)
        except OSError as error:
            raise InputError(cannot_write(path, error)) from None
