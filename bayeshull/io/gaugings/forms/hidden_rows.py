"""The hidden rows of a class form. One that a visible row has superseded is left out, and any other is read."""

from dataclasses import replace

from bayeshull.io.gaugings.form_headers import FormHeader, headers_on
from bayeshull.io.sources import note
from bayeshull.io.tables.member_names import MemberNames
from bayeshull.io.tables.sheets import Sheet, cell_at, filled_cells


def with_lone_hidden_rows(sheet: Sheet, names: MemberNames) -> Sheet:
    """Return the sheet with those hidden rows that are the only readings of a member of the section."""
    if not sheet.hidden or not (headers := headers_on(sheet)):
        return sheet
    shown = []
    for line, cells in sheet.hidden:
        header = next((header for header in reversed(headers) if header.rows[-1][0] < line), None)
        if header and header.holds_readings(cells, names.knows) and (steel := _steel_named(header, cells, names)):
            visible = (other for _, other in sheet.lines)
            if not any(other[0] == cells[0] != "" or steel & _steel_named(header, other, names) for other in visible):
                shown.append((line, cells))
    if shown:
        note(
            f"{sheet.label}: hidden, yet read, since no visible row gives these members: "
            f"{sheet.quoted(filled_cells(shown))}. Delete any row that should not count."
        )
    hidden = [row for row in sheet.hidden if row not in shown]
    return replace(sheet, lines=sorted([*sheet.lines, *shown]), hidden=hidden)


def _steel_named(header: FormHeader, cells: list[str], names: MemberNames) -> set[tuple[str, ...]]:
    """A name of several parts comes with its original thickness, which tells a web from its flange."""
    found = set()
    for block in header.blocks:
        for text in filter(names.knows, (cell_at(cells, index) for index in block.names)):
            name = names.without_part(text)
            originals = [cell_at(cells, index) for index in block.originals if len(names.parts_of(name)) > 1]
            found.add((block.label, name.casefold(), *originals))
    return found
