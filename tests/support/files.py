"""Planners' files, written with other libraries than the product reads them with."""

import openpyxl
import xlwt
from odf import opendocument, table, text

from depotwise.engine import load


def read(tmp_path, role, content, name="data.csv", **options):
    (path := tmp_path / name).write_bytes(
        content if isinstance(content, bytes) else content.encode()
    )
    return load(tables={role: path}, **options)


def column(scenario, role, name):
    return scenario.table(role).columns[name].tolist()


def write_workbook(path, sheets):
    """A cell "#N/A" becomes an error value."""
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
    elif path.suffix == ".xls":
        book = xlwt.Workbook()
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for number, row in enumerate(rows):
                for place, cell in enumerate(row):
                    (
                        sheet.row(number).set_cell_error
                        if cell == "#N/A"
                        else sheet.row(number).write
                    )(place, 42 if cell == "#N/A" else cell)
    else:
        book = opendocument.OpenDocumentSpreadsheet()
        for name, rows in sheets.items():
            book.spreadsheet.addElement(sheet := table.Table(name=name))
            for row in rows:
                sheet.addElement(line := table.TableRow())
                for cell in row:
                    line.addElement(_ods_cell(cell))
    book.save(str(path))
    return path


def _ods_cell(value):
    if value is None:
        return table.TableCell()
    cell = (
        table.TableCell(valuetype="string")
        if isinstance(value, str)
        else table.TableCell(valuetype="float", value=value)
    )
    if value == "#N/A":  # As LibreOffice writes it.
        cell.setAttribute("stringvalue", "")
        cell.setAttrNS(
            "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0",
            "value-type",
            "error",
        )
    cell.addElement(text.P(text=str(value)))
    return cell
