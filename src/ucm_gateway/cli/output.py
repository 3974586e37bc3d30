"""What commands print. Text from a server or an appliance cannot steer the terminal."""

import json
from collections.abc import Sequence
from typing import Any

import click


def printable(text: object) -> str:
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def say(text: str = "") -> None:
    click.echo(printable(text))


def tell(text: str) -> None:
    """Beside the output proper."""
    click.echo(printable(text), err=True)


def warn(text: str) -> None:
    tell(f"warning: {text}")


def print_json(document: Any) -> None:
    click.echo(json.dumps(document, indent=2, allow_nan=False))


def print_table(rows: Sequence[Sequence[object]], indent: str = "") -> None:
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        click.echo((indent + "  ".join(padded)).rstrip())
