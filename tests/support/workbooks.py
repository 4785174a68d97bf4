"""Workbooks with merged cells, hidden parts and formulas, in each format that planners send."""

import struct
import zipfile
from dataclasses import dataclass, field
from html import escape

import openpyxl
import xlwt
from odf import opendocument, style, table, text


@dataclass
class Page:
    """Rows and columns count from 0. A merged range is (top, left, bottom, right)."""

    rows: list
    merged: list = field(default_factory=list)
    hidden_rows: list = field(default_factory=list)
    hidden_columns: list = field(default_factory=list)
    is_hidden: bool = False

    def cells(self):
        for row, values in enumerate(self.rows):
            for column, value in enumerate(values):
                if value is not None:
                    yield row, column, value

    def size(self, row, column):
        """The height and width of the cell that starts here, or None if another covers it."""
        for top, left, bottom, right in self.merged:
            if (row, column) == (top, left):
                return bottom - top + 1, right - left + 1
            if top <= row <= bottom and left <= column <= right:
                return None
        return 1, 1


def is_formula(value):
    return isinstance(value, str) and value.startswith("=")


def _xlsx(path, pages):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, page in pages.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if page.is_hidden else "visible"
        for row, column, value in page.cells():
            sheet.cell(row + 1, column + 1, value)
        for top, left, bottom, right in page.merged:
            sheet.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
        for row in page.hidden_rows:
            sheet.row_dimensions[row + 1].hidden = True
        for column in page.hidden_columns:
            sheet.column_dimensions[chr(ord("A") + column)].hidden = True
    book.save(path)


def _xls(path, pages):
    book = xlwt.Workbook()
    for name, page in pages.items():
        sheet = book.add_sheet(name)
        sheet.visibility = int(page.is_hidden)
        for row, column, value in page.cells():
            sheet.write(row, column, xlwt.Formula(value[1:]) if is_formula(value) else value)
        for top, left, bottom, right in page.merged:
            sheet.merge(top, bottom, left, right)
        for row in page.hidden_rows:
            sheet.row(row).hidden = True
        for column in page.hidden_columns:
            sheet.col(column).hidden = True
    book.save(str(path))


def _ods(path, pages):
    book = opendocument.OpenDocumentSpreadsheet()
    unseen = style.Style(name="unseen", family="table")
    unseen.addElement(style.TableProperties(display="false"))
    book.automaticstyles.addElement(unseen)
    for name, page in pages.items():
        sheet = table.Table(name=name, **({"stylename": unseen} if page.is_hidden else {}))
        book.spreadsheet.addElement(sheet)
        for column in range(max(map(len, page.rows))):
            state = "collapse" if column in page.hidden_columns else "visible"
            sheet.addElement(table.TableColumn(visibility=state))
        for row, values in enumerate(page.rows):
            line = table.TableRow(visibility="filter" if row in page.hidden_rows else "visible")
            sheet.addElement(line)
            for column, value in enumerate(values):
                line.addElement(_ods_cell(value, page.size(row, column)))
    book.save(str(path))


def _ods_cell(value, size):
    if size is None:
        return table.CoveredTableCell()
    if is_formula(value):
        return table.TableCell(formula=f"of:{value}")
    cell = table.TableCell()
    if size != (1, 1):
        cell = table.TableCell(numberrowsspanned=size[0], numbercolumnsspanned=size[1])
    if value is not None:
        cell.setAttribute("valuetype", "string" if isinstance(value, str) else "float")
        if not isinstance(value, str):
            cell.setAttribute("value", value)
        cell.addElement(text.P(text=str(value)))
    return cell


def _record(kind, content=b""):
    def varint(number):
        return bytes([number]) if number < 128 else bytes([number & 127 | 128, number >> 7])

    return varint(kind) + varint(len(content)) + content


def _wide(words):
    encoded = words.encode("utf-16-le")
    return struct.pack("<I", len(encoded) // 2) + encoded


def _xlsb_sheet(page):
    extent = struct.pack("<4I", 0, len(page.rows) - 1, 0, max(map(len, page.rows)) - 1)
    records = [_record(129), _record(148, extent), _record(390)]
    records += [
        _record(60, struct.pack("<4IH", each, each, 0, 0, 1)) for each in page.hidden_columns
    ]
    records += [_record(391), _record(145)]
    for row, values in enumerate(page.rows):
        flags = 0x10 * (row in page.hidden_rows)
        records.append(_record(0, struct.pack("<2IH3BI", row, 0, 300, 0, flags, 0, 0)))
        for column, value in enumerate(values):
            cell = struct.pack("<2I", column, 0)
            if value == "#N/A":
                records.append(_record(3, cell + b"\x2a"))
            elif isinstance(value, str):
                records.append(_record(6, cell + _wide(value)))
            elif value is not None:
                records.append(_record(5, cell + struct.pack("<d", value)))
    records.append(_record(146))
    for top, left, bottom, right in page.merged:
        records.append(_record(176, struct.pack("<4I", top, bottom, left, right)))
    return b"".join([*records, _record(130)])


def _xlsb(path, pages):
    entries = b""
    relations = ""
    with zipfile.ZipFile(path, "w") as archive:
        for number, (name, page) in enumerate(pages.items(), 1):
            state = struct.pack("<2I", page.is_hidden, number)
            entries += _record(156, state + _wide(f"rId{number}") + _wide(name))
            relations += f'<Relationship Id="rId{number}" Target="worksheets/sheet{number}.bin"/>'
            archive.writestr(f"xl/worksheets/sheet{number}.bin", _xlsb_sheet(page))
        workbook = (
            _record(131) + _record(143) + entries + _record(144) + _record(157) + _record(132)
        )
        archive.writestr("xl/workbook.bin", workbook)
        archive.writestr(
            "xl/_rels/workbook.bin.rels", f"<Relationships>{relations}</Relationships>"
        )
        kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"
        root = f'<Relationship Id="rId1" Type="{kind}" Target="xl/workbook.bin"/>'
        archive.writestr("_rels/.rels", f"<Relationships>{root}</Relationships>")


def _xml(path, pages):
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    parts = [f'<?xml version="1.0"?>\n<Workbook xmlns="{space}" xmlns:ss="{space}">']
    for name, page in pages.items():
        parts.append(f'<Worksheet ss:Name="{name}"><Table>')
        parts += [f'<Column ss:Index="{each + 1}" ss:Hidden="1"/>' for each in page.hidden_columns]
        for row in range(len(page.rows)):
            parts.append(f'<Row ss:Hidden="{int(row in page.hidden_rows)}">')
            for _, column, value in (cell for cell in page.cells() if cell[0] == row):
                height, width = page.size(row, column)
                start = f'<Cell ss:Index="{column + 1}" ss:MergeDown="{height - 1}"'
                start += f' ss:MergeAcross="{width - 1}"'
                kind = "String" if isinstance(value, str) else "Number"
                data = f'<Data ss:Type="{kind}">{escape(str(value))}</Data>'
                parts.append(
                    f'{start} ss:Formula="{value}"/>'
                    if is_formula(value)
                    else f"{start}>{data}</Cell>"
                )
            parts.append("</Row>")
        state = "<Visible>SheetHidden</Visible>" * page.is_hidden
        parts.append(f"</Table><WorksheetOptions>{state}</WorksheetOptions></Worksheet>")
    path.write_text("".join([*parts, "</Workbook>"]), "utf-8")


def _html(path, pages):
    """End tags are left out where HTML allows it."""
    unseen = ' style="display: none"'
    parts = ["<html><head><title>Export</title><style>td {color: red}</style></head><body>"]
    for page in pages.values():
        parts.append("<table>")
        parts += [
            f"<col{unseen * (each in page.hidden_columns)}>" for each in range(len(page.rows[0]))
        ]
        for row, values in enumerate(page.rows):
            parts.append(f"<tr{unseen * (row in page.hidden_rows)}>")
            for column, value in enumerate(values):
                if size := page.size(row, column):
                    shown = "&nbsp;" if value is None else escape(str(value))
                    parts.append(f"<td rowspan={size[0]} colspan={size[1]}>{shown}")
        parts.append("</table>")
    path.write_text("\n".join(parts), "utf-8")


WRITERS = {"xlsx": _xlsx, "xls": _xls, "ods": _ods, "xlsb": _xlsb, "xml": _xml, "html": _html}


def write_pages(folder, form, **pages):
    """The file is named after its first sheet. XML and HTML are saved as .xls, as exports are."""
    path = folder / f"{next(iter(pages))}.{'xls' if form in ('xml', 'html') else form}"
    WRITERS[form](path, pages)
    return path
