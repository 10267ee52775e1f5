"""Saves small tables in the binary formats."""

import io
import zipfile

import openpyxl
import pyarrow
import pyarrow.parquet


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def parquet(columns, **options):
    pyarrow.parquet.write_table(pyarrow.table(columns), buffer := io.BytesIO(), **options)
    return buffer.getvalue()


def preferences_in(instances):
    return [[agent.preference for agent in one.agents] for one in instances]
