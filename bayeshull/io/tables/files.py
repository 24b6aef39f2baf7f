"""Any table file as sheets of text cells: delimited text, xlsx, xls or ods. The content tells which, not the name."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from bayeshull.errors import InputError
from bayeshull.io.sources import decoded, read_bytes
from bayeshull.io.tables.sheets import MOST_ROWS, TIDIED, Sheet, text_cell
from bayeshull.io.tables.workbooks import is_workbook, workbook_sheets

DELIMITERS = "\t;|,"

type SheetChoice = str | Sequence[str] | None


def readings_of(path: Path, chosen: SheetChoice = None) -> Iterator[list[Sheet]]:
    """A workbook's visible sheets, or those `chosen`. Text comes once for each delimiter that it may have."""
    content = read_bytes(path)
    wanted = [chosen] if isinstance(chosen, str) and chosen else list(chosen or ())
    if is_workbook(content):
        yield workbook_sheets(path, content, wanted)
        return
    if wanted:
        raise InputError(f"{path}: this is no workbook, so it has no sheet '{wanted[0]}'. Remove the key sheet.")
    text = decoded(path, content).translate(TIDIED)
    if max(text.count("\n"), text.count("\r")) > MOST_ROWS:
        raise InputError(f"{path}: it has more than the limit of {MOST_ROWS:,} rows. Split it, or reduce it.")
    if declared := re.match(r'"?sep=(.)"?[^\r\n]*', text, re.IGNORECASE):
        yield [_delimited(path, text[declared.end() :], declared[1])]
        return
    start = re.sub(r'"[^"]*"', "", text[:20_000]).splitlines()
    counts = {delimiter: sum(delimiter in line for line in start) for delimiter in DELIMITERS}
    usual = [delimiter for delimiter, count in counts.items() if count and count >= max(counts.values()) / 2]
    for delimiter in dict.fromkeys([*usual, *(delimiter for delimiter, count in counts.items() if count), ","]):
        yield [_delimited(path, text, delimiter)]


def _delimited(path: Path, text: str, delimiter: str) -> Sheet:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    lines, first = [], 1
    try:
        for cells in reader:
            # An open quote swallows the rows after it.
            if reader.line_num > first and any(
                cell.count(delimiter) > 1 and len(cell.splitlines()) > 1 for cell in cells
            ):
                raise csv.Error("a quote is not closed")
            if any(texts := [text_cell(cell) for cell in cells]):
                lines.append((first, texts))
            first = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {first}: not valid CSV ({error}). Check its quotes.") from None
    return Sheet(path, lines, delimiter=delimiter)
