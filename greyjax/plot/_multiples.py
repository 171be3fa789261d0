"""A page of small, titled axes under one legend. Lengths are in inches.

The layout is fixed, because one that measures every label would draw each chart twice.
"""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.figure import Figure
from rich.cells import cell_len

from greyjax.plot._canvas import INK, MUTED, Destination, begin, label

_CELL_BY_COLUMNS = {1: (8.0, 4.0), 2: (4.4, 2.7), 3: (3.1, 2.0)}
_SMALLEST_CELL = (2.5, 1.65)
_LEFT, _RIGHT, _TOP, _TICKS = 0.62, 0.22, 0.14, 0.34
_TITLE, _LEGEND_ROW, _NAME_ROW, _REMARK = 0.34, 0.24, 0.18, 0.25
_LETTER, _LEGEND_KEY = 0.078, 0.6
_MOST_NAME_ROWS = 3


def small_multiples(
    names: Sequence[Any], legend: Mapping[str, Any], title: str | None, remark: str, path: Destination
) -> Figure:
    columns = len(names) if len(names) <= 3 else math.ceil(math.sqrt(len(names)))
    wide, tall = _CELL_BY_COLUMNS.get(columns, _SMALLEST_CELL)
    rows = [
        [_wrapped(name, wide - _LEFT) for name in names[first : first + columns]]
        for first in range(0, len(names), columns)
    ]
    heights = [tall + 0.08 + _NAME_ROW * (1 + max(name.count("\n") for name in row)) for row in rows]
    width = columns * wide + _RIGHT
    keys_in_row = max(1, int((width - _LEFT) / (_LEGEND_KEY + _LETTER * max(map(cell_len, legend)))))
    head = _TOP + _TITLE * bool(title) + _LEGEND_ROW * math.ceil(len(legend) / keys_in_row)
    height = head + sum(heights) + _REMARK * bool(remark) + 0.05

    figure = begin(width, height, path)
    inches = figure.dpi_scale_trans
    if title:
        figure.text(_LEFT, height - _TOP, label(title, 120), transform=inches, va="top", size=13, color=INK)
    if remark:
        figure.text(_LEFT, 0.1, remark, transform=inches, size=9, color=MUTED)
    figure.legend(
        legend.values(),
        legend.keys(),
        loc="upper left",
        bbox_to_anchor=(_LEFT, height - _TOP - _TITLE * bool(title)),
        bbox_transform=inches,
        ncols=keys_in_row,
        frameon=False,
        fontsize=9,
        borderaxespad=0,
        borderpad=0,
        labelcolor=INK,
    )
    floor = height - head
    for row, row_height in zip(rows, heights, strict=True):
        floor -= row_height
        for column, name in enumerate(row):
            corner = (column * wide + _LEFT) / width, (floor + _TICKS) / height
            axes = figure.add_axes((*corner, (wide - _LEFT) / width, (tall - _TICKS) / height))
            axes.set_title(name, loc="left", size=9.5 + 1.5 * (len(names) == 1), color=INK, y=1, pad=5)
    return figure


def _wrapped(name: object, room: float) -> str:
    text = label(name, 200)
    # A Chinese character is as wide as two letters.
    letters = int(room / _LETTER * len(text) / max(cell_len(text), 1)) or 1
    return textwrap.fill(label(text, int((_MOST_NAME_ROWS - 0.6) * letters)), letters)
