"""Tables with time down the rows: long tables, a series in each column, and bare columns of numbers."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from greyjax._errors import DataError
from greyjax._io import words
from greyjax._io.grid import Cells, Grid, Mask, Positions, sample
from greyjax._io.header import Header, has_figures
from greyjax._io.numerals import is_missing, is_number, mostly_numbers
from greyjax._io.options import Options, Report, option
from greyjax._io.records import (
    SECTION,
    Records,
    as_labels,
    fill_forward,
    fill_merged,
    is_row_number,
    rows_where,
    section_headings,
    unique_names,
)
from greyjax._io.time_column import TimeColumn, find_time_column
from greyjax._io.timeline import mark_times, read_times
from greyjax._suggest import listing, suggestion

_INTERVAL_BOUND = re.compile(r"-(lo|hi)-[\d.]+$")

Columns = Mapping[str, Cells]


def read_down(grid: Grid, header: Header, options: Options, report: Report) -> Records:
    body = grid.cells[header.body :]
    if header.row is None and (body != "").any(axis=1).sum() == 1 and all(map(is_number, sample(body[0]))):
        return _read_single_row(body[0], header.body, report)
    positions = _name_columns(grid.cells, header)
    columns = {name: body[:, position] for name, position in positions.items()}
    time = find_time_column(columns, options)
    is_data = _rows_of_data(body, header.body, time, columns, report)
    rows = header.body + np.flatnonzero(is_data)
    columns = {
        name: cells[is_data] for name, cells in columns.items() if not time or name not in time.sources
    }

    labels, numeric = _labels_and_numbers(columns, options)
    if time and (sections := section_headings(body, is_data)) is not None:
        labels.setdefault(SECTION, sections[is_data])
    if options.where:
        conditions = {**columns, **labels} | ({time.name: time.cells[is_data]} if time else {})
        chosen = rows_where(conditions, options.where, len(rows))
    else:
        chosen = np.ones(len(rows), bool)
    if time:
        timeline = read_times(time.cells[is_data][chosen], time.name, options, report)
        if not timeline.readable.all():
            row = rows[chosen][~timeline.readable][0]
            raise _unreadable_time(time, row - header.body, header.body)
        chosen[chosen], times = timeline.kept, timeline.times[timeline.kept]
        report.clauses.append(f"time from {' and '.join(map(repr, time.sources[: time.parts]))}")
    else:
        times = _count_rows({name: cells[chosen] for name, cells in labels.items()}, int(chosen.sum()))
        report.clauses.append("no time column, so rows count from 1")

    labels = {name: cells[chosen] for name, cells in labels.items()}
    numeric = {name: cells[chosen] for name, cells in numeric.items()}
    if code := _numeric_code(labels, numeric, times, options):
        labels[code] = numeric.pop(code)
    return _with_values(as_labels(labels, len(times)), times, rows[chosen], numeric, options, report)


def _read_single_row(cells: Cells, row: int, report: Report) -> Records:
    report.clauses.append("one row of numbers, counted from 1")
    count = len(cells)
    return Records(
        as_labels({}, count), np.arange(1, count + 1), np.full(count, row), cells, {}, "series", True
    )


def _name_columns(cells: Cells, header: Header) -> dict[str, int]:
    used = (cells[header.body :] != "").any(axis=0)
    if header.row is None:
        return unique_names(dict.fromkeys(np.flatnonzero(used).tolist(), ""))
    names = cells[header.row]
    shown = np.flatnonzero(used | (names != "")).tolist()
    if len({names[column] for column in shown[1:]} - {""}) < len(shown) - 1:
        # Blank or repeated names belong to a header of several rows, whose merged cells span columns.
        tiers = [row for row in cells[max(0, header.row - 2) : header.body] if any(row[shown[1:]])]
        tiers = [row for row in tiers if (row == names).all() or not has_figures(row)]
        tiers = [*map(fill_forward, tiers[:-1]), *tiers[-1:]]
        joined = [" ".join(dict.fromkeys(filter(None, parts))) for parts in zip(*tiers, strict=True)]
        keeps_name = [words.gist(name) in words.TIME | words.SERIES | words.VALUE for name in names]
        names = np.where(keeps_name, names, np.array(joined or names, dtype=object))
    return unique_names({column: names[column] for column in shown})


def _rows_of_data(
    body: Cells, offset: int, time: TimeColumn | None, columns: Columns, report: Report
) -> Mask:
    """Tell the table's rows from headings, totals and notes, and refuse one whose time is lost."""
    if time is None:
        return _undated_rows(body, report)
    is_data = mark_times(time.cells)
    if not is_data.any():
        raise _unreadable_time(time, 0, offset)
    last = np.flatnonzero(is_data)[-1]
    others = [cells for name, cells in columns.items() if name not in time.sources]
    summaries = []
    for row in np.flatnonzero(~is_data):
        if not any(is_number(cells[row]) for cells in others):
            continue
        if row < last and not any(words.SUMMARY.match(cell) for cell in body[row]):
            raise _unreadable_time(time, row, offset)
        summaries.append(f"{time.cells[row] or next(filter(None, body[row]))} (row {offset + row + 1})")
    if summaries:
        report.notices.append(f"Rows with numbers but no time were left out: {listing(summaries, 5)}.")
    return is_data


def _undated_rows(body: Cells, report: Report) -> Mask:
    """With no times, a blank row between values is a missing value: dropping it would shift the rest."""
    has_number = np.array([any(map(is_number, row)) for row in body], bool)
    if not has_number.any():
        raise DataError("The table has no values under its header.")
    numbered = np.flatnonzero(has_number)
    is_blank = (body == "").all(axis=1)
    if body.shape[1] > 1 or (len(numbered) > 2 and (np.diff(numbered) > 1).all()):
        is_data = ~is_blank
    else:
        is_data = np.ones(len(body), bool)
    is_data[numbered[-1] + 1 :] = False
    if words.SUMMARY.match(name := next(filter(None, body[numbered[-1]]))):
        report.notices.append(f"The last row, {name!r}, was left out.")
        is_data[numbered[-1]] = False
    return is_data


def _unreadable_time(time: TimeColumn, row: int, offset: int) -> DataError:
    return DataError(
        f"{time.cells[row]!r} in row {offset + row + 1} of {time.name!r} is not a time like the others. "
        f"Correct it, or name the column of times with {option('time')}."
    )


def _labels_and_numbers(columns: Columns, options: Options) -> tuple[dict[str, Cells], dict[str, Cells]]:
    ids = {words.matching(name, columns) for name in options.id} | {"unique_id"}
    asked = {words.matching(name, columns) for name in (options.value, *options.drivers) if name}
    labels, numeric = {}, {}
    for name, cells in columns.items():
        texts = sample(cells)
        if name in asked:
            numeric[name] = cells
        elif name in ids or words.CODE.search(name) or words.gist(name) in words.SERIES:
            is_measured = name not in ids and mostly_numbers(texts) and any("." in text for text in texts)
            (numeric if is_measured else labels)[name] = cells
        elif len(columns) > 1 and is_row_number(name, cells) and name == next(iter(columns)):
            continue
        elif mostly_numbers(texts) or words.gist(name) in words.VALUE:
            numeric[name] = cells
        elif not all(map(is_missing, texts)) or "NA" in texts:
            labels[name] = cells
    return fill_merged(labels), numeric


def _count_rows(labels: Columns, length: int) -> np.ndarray:
    """Number the rows of each series, in a table that has no times."""
    if not labels:
        return np.arange(1, length + 1)
    name, cells = next(iter(labels.items()))
    if 2 * len(set(cells)) > length:
        raise DataError(
            f"No column or row holds times, and {name!r} has entries such as {cells[0]!r}. Write times as "
            f"2020, 2020Q1, 2020-01 or 2020-01-31, or name their column with {option('time')}."
        )
    return pd.Series(cells).groupby(cells).cumcount().to_numpy(np.int64) + 1


def _numeric_code(labels: Columns, numeric: Columns, times: np.ndarray, options: Options) -> str | None:
    """Find a column of whole numbers, such as shop numbers, without which times would repeat."""
    if len(numeric) < 2 or options.id:
        return None
    keys = as_labels(labels, len(times)).set_axis(range(len(labels)), axis=1).assign(time=times)
    if keys.duplicated().mean() < 0.25:
        return None
    asked = {words.matching(name, numeric) for name in (options.value, *options.drivers) if name}
    for name, cells in numeric.items():
        is_code = (
            name not in asked and all(map(str.isdigit, sample(cells))) and 2 * len(set(cells)) <= len(cells)
        )
        if is_code and words.gist(name) not in words.VALUE and not keys.assign(code=cells).duplicated().any():
            return name
    return None


def _with_values(
    labels: pd.DataFrame,
    times: np.ndarray,
    rows: Positions,
    numeric: Columns,
    options: Options,
    report: Report,
) -> Records:
    """Choose the value column, or take each column as a series where no label names the series."""
    drivers = {name: found for name in options.drivers if (found := words.matching(name, numeric))}
    spare = [name for name in numeric if name not in drivers.values() and not _INTERVAL_BOUND.search(name)]
    value = words.matching(options.value, numeric) if options.value else None
    if value is None:
        if not spare:
            raise DataError(f"No column of numbers is left to forecast. Name one with {option('value')}.")
        usual = [name for name in spare if words.gist(name) in words.VALUE]
        if len(spare) == 1 or len(usual) == 1:
            value = (usual or spare)[0]
            if len(spare) > 1:
                report.clauses.append(f"not using {listing((name for name in spare if name != value), 3)}")
        elif options.value:
            raise DataError(f"There is no column {options.value!r}.{suggestion(options.value, spare)}")
        elif options.drivers or options.id or "unique_id" in labels or _has_several_series(labels, times):
            raise DataError(
                f"Several columns hold numbers: {listing(spare, 12)}. Choose one with {option('value')}."
            )
        else:
            report.clauses.append("a series in each column")
            names = as_labels(
                {"unique_id": np.array(spare, dtype=object).repeat(len(times))}, len(spare) * len(times)
            )
            values = np.concatenate([numeric[name] for name in spare])
            return Records(
                names, np.tile(times, len(spare)), np.tile(rows, len(spare)), values, {}, "series", True
            )
    measure = "series" if re.fullmatch("column [A-Z]+", value) else value
    report.clauses.append(f"values from {value!r}")
    return Records(
        labels,
        times,
        rows,
        numeric[value],
        {name: numeric[found] for name, found in drivers.items()},
        measure,
        columns=tuple(numeric),
    )


def _has_several_series(labels: pd.DataFrame, times: np.ndarray) -> bool:
    varying = [name for name in labels if labels[name].nunique() > 1]
    return bool(varying) and (
        len(set(times)) < len(times) or any(words.gist(n) in words.SERIES for n in varying)
    )
