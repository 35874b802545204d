"""The HTML that a notebook shows for a result. All text is escaped here, and long lists are cut."""

import re
from collections.abc import Callable, Iterable, Sequence
from html import escape
from typing import TypeVar

_Item = TypeVar("_Item")
_MOST_ROWS, _MOST_COLUMNS = 20, 8
_LEFT = 'style="text-align:left;vertical-align:top"'
_NUMBERED_OR_LABELLED = re.compile(r"(\w+ \d+$|\S*) *(.*)", re.DOTALL)


def text_html(text: str) -> str:
    """Preformatted, which also keeps a notebook from reading dollar signs as mathematics."""
    return f'<pre style="margin:0;white-space:pre-wrap">{escape(text)}</pre>'


def summary_html(title: str, lines: Iterable[str]) -> str:
    """A table of lines as results print them: a label and its text, then any indented lines."""
    rows: list[tuple[str, list[str]]] = []
    for line in lines:
        if line.startswith(" ") and rows:
            rows[-1][1].append(line.strip())
        elif match := _NUMBERED_OR_LABELLED.match(line):
            rows.append((match[1], [match[2]] if match[2] else []))

    def shown(row: tuple[str, list[str]]) -> str:
        return _row(row[0], ["\n".join(_abridged(row[1], str, str, _MOST_ROWS))])

    return _table(title, _abridged(rows, shown, _note_row, _MOST_ROWS))


def grid_html(
    title: str, shape: tuple[int, int], label: Callable[[int], str], cell: Callable[[int, int], str]
) -> str:
    """A matrix with a label for each row. Only the cells that are shown are asked for."""
    rows, columns = map(range, shape)

    def shown(i: int) -> str:
        return _row(label(i), _abridged(columns, lambda j: cell(i, j), str, _MOST_COLUMNS))

    return _table(title, _abridged(rows, shown, _note_row, _MOST_ROWS))


def folded_html(title: str, html: str) -> str:
    return f"<details><summary>{escape(title)}</summary>{html}</details>"


def _abridged(
    items: Sequence[_Item], show: Callable[[_Item], str], note: Callable[[str], str], most: int
) -> list[str]:
    """Shows the first and the last few items, with a note of how many lie between."""
    if len(items) <= most + 1:
        return list(map(show, items))
    first, last = items[: most - most // 4], items[-(most // 4) :]
    return [*map(show, first), note(f"... {len(items) - most:,} more"), *map(show, last)]


def _row(label: str, cells: Iterable[str]) -> str:
    data = "".join(f"<td {_LEFT}>{text_html(cell)}</td>" for cell in cells)
    return f"<tr><th {_LEFT}>{escape(label)}</th>{data}</tr>"


def _note_row(note: str) -> str:
    return _row("", [note])


def _table(title: str, rows: Iterable[str]) -> str:
    caption = f'<caption style="caption-side:top;text-align:left">{escape(title)}</caption>'
    return f"<table>{caption if title else ''}{''.join(rows)}</table>"
