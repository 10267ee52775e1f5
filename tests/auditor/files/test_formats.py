"""Compressed files, JSON Lines, Parquet and CATS; and the formats that are refused by name."""

import bz2
import datetime
import gzip
import io
import lzma
import pickle
import sqlite3
import sys
import tarfile
import tracemalloc
import zipfile
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow
import pytest

from auditor import Agent, AuditError
from auditor.common import limits
from tests.auditor.files.saving import parquet, workbook, zipped

HUGE = 10**20 + 1
CSV = b"bidder,bid,quality\na,3.5,7\nb,2,9\n"
LINES = b'{"bidder": "a", "bid": 3.5, "quality": 7}\n{"bidder": "b", "bid": 2, "quality": 9}\n'
COLUMNS = {"bidder": ["a", "b"], "bid": [3.5, 2], "quality": [7, 9]}
BOOK = workbook(bids=[list(COLUMNS), *zip(*COLUMNS.values(), strict=True)])
CATS = "% made by hand\n\ngoods 3\nbids 2\ndummy 1\n\n0\t40.125\t0\t3\t#\n1\t25\t2\t1\t3\t#\n"
FORMS = {
    "gzip": gzip.compress(CSV),
    "gzip in two parts": gzip.compress(CSV[:9]) + gzip.compress(CSV[9:]),
    "bzip2": bz2.compress(CSV),
    "xz": lzma.compress(CSV),
    "zip": zipped({"b.csv": CSV.decode().encode("utf-16")}),
    "zip from a Mac": zipped({"x/": "", "x/b.csv": CSV, "__MACOSX/x/._b.csv": "\0", "x/.DS_Store": "\0"}),
    "zip with papers": zipped({"README.txt": "Hello", "terms.pdf": "%PDF", "b.csv.gz": gzip.compress(CSV)}),
    "zipped workbook": zipped({"b.xlsx": BOOK}),
    "JSON Lines": LINES,
    "JSON Lines from Windows": b"\xef\xbb\xbf" + LINES.replace(b"\n", b"\r\n\r\n"),
    "JSON Lines over several lines": LINES.replace(b", ", b",\n  "),
    "JSON Lines with extra": LINES.replace(b'"quality"', b'"extra": {"quality"').replace(b"}", b"}}"),
    "JSON Lines with strings": LINES.replace(b"3.5", b'"3.500"'),
    "gzipped JSON Lines": gzip.compress(LINES),
    "Parquet": parquet(COLUMNS),
    "Parquet from pandas": pd.DataFrame(COLUMNS).astype({"bidder": "category"}).set_axis([7, 4]).to_parquet(),
    "Parquet with an index": pd.DataFrame(COLUMNS).set_index("bidder").rename_axis(None).to_parquet(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_format_is_recognised_by_its_content(markets, form):
    (found,), _ = markets(FORMS[form], "download")
    assert found.agents == (
        Agent("a", 1, 1, 1, 3.5, extra={"quality": 7}),
        Agent("b", 1, 1, 1, 2, extra={"quality": 9}),
    )


def test_sheet_chooses_a_file_in_a_zip(costs):
    archive = zipped({"2025/a.csv": "bid\n1\n", "2026/a.csv": "bid\n2\n", "2026/b.csv": "bid\n3\n"})
    assert (costs(archive, sheet="2026/a.csv"), costs(archive, sheet="b.csv")) == ([[2]], [[3]])
    with pytest.raises(AuditError, match=r"'2025/a\.csv', '2026/a\.csv' could each"):
        costs(archive, sheet="a.csv")
    with pytest.raises(AuditError, match="unknown file"):
        costs(archive, sheet="c.csv")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (f'{{"bid": {HUGE}}}\n', [[HUGE]]),
        ('["id", "bid"]\n["a", 3]\n["b", 2]\n', [[3, 2]]),
        ('{"agents": [{"cost": 1}, {"cost": 2}]}\n{"agents": [{"cost": 3}]}\n', [[1, 2], [3]]),
        ('[{"cost": 1}, {"cost": 2}]\n[{"cost": 3}]\n', [[1, 2], [3]]),
    ],
)
def test_a_line_of_json_is_a_row_or_a_market(costs, content, expected):
    assert costs(content, "bids.jsonl") == expected


def test_parquet_keeps_its_types(markets):
    columns = {
        "bid": pyarrow.array([Decimal(HUGE), Decimal("-2.5")], pyarrow.decimal128(38, 2)),
        "id": [b"a", b"\xff\x01"],
        "qty": pyarrow.array([0.1, None], pyarrow.float32()),
        "time": pyarrow.array([1, 7200 * 10**9 + 1], pyarrow.timestamp("ns", "UTC")),
        "goods": [["x", "y"], ["x"]],
        "day": [datetime.date(2026, 1, 30), None],
    }
    (found,), _ = markets(parquet(columns, row_group_size=1), step="1h", min_bid=-3)
    assert found.agents == (
        Agent("a", 1, 1, 0.1, HUGE, extra={"goods": ["x", "y"], "day": "2026-01-30"}),
        Agent("0xff01", 3, 3, 1, -2.5, extra={"goods": ["x"], "day": None}),
    )


def test_parquet_without_its_library_gives_the_install_command(costs, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(AuditError, match=r"bids\.csv: reading Parquet .* pip install '\.\[parquet\]'"):
        costs(FORMS["Parquet"])


@pytest.mark.parametrize("text", [CATS, CATS.replace("\n", "\r\n"), CATS.replace("\t", "  ").upper()])
def test_cats_gives_buyers_with_bundles(markets, text):
    (found,), said = markets(text)
    assert found.agents == (
        Agent("0", 1, 1, 1, 40.125, "buy", {"bundle": [0, 3]}),
        Agent("1", 1, 1, 1, 25, "buy", {"bundle": [1, 2, 3]}),
    )
    assert found.market.units == 4 and "from 3 up are dummies" in said


def with_byte(data, position, value):
    return data[:position] + bytes([value]) + data[position + 1 :]


ZIP = zipped({"b.csv": CSV})
DIRECTORY = ZIP.index(b"PK\x01\x02")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (FORMS["gzip"][:-9], "not a readable gzip file: it is cut short or damaged"),
        (with_byte(FORMS["gzip"], 20, 0), "not a readable gzip"),
        (FORMS["bzip2"][:-9], "not a readable bz2"),
        (FORMS["xz"][:-9], "not a readable xz"),
        (ZIP[:-30], "zip archive: it is cut short"),
        (with_byte(ZIP, 40, 0), "bids.csv/b.csv: not a readable zip"),
        (with_byte(ZIP, DIRECTORY + 8, 1), "encrypted"),
        (with_byte(ZIP, DIRECTORY + 10, 9), "another method than deflate"),
        (zipped({}), "holds no file"),
        (gzip.compress(b""), "is empty"),
        (gzip.compress(gzip.compress(gzip.compress(FORMS["gzip"]))), "packed more than 3 times"),
        (FORMS["Parquet"][:-20], "not a readable Parquet file"),
        (parquet({"bid": [1, None]}), "row 2, column 'bid': the cost is missing"),
        (LINES[:-9], "line 2, column"),
        (LINES + b"\n7\n", "line 4: must be an object"),
        (LINES + b'{"bid": 1, "bid": 2}', "line 3: the key 'bid' appears twice"),
        (LINES + b'{"bid": "soon"}', "line 3, column 'bid'"),
        (CATS.replace("bids 2", "bids 3"), "announces 3 bids, but holds 2"),
        (CATS[:-3], "line 8: a CATS bid is"),
        (CATS.replace("dummy 1", "dummy 0"), "line 7: there is no good 3"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_damaged_file_is_named(costs, content, cause):
    with pytest.raises(AuditError, match=cause):
        costs(content)


def written_by(save):
    save(buffer := io.BytesIO())
    return buffer.getvalue()


def tar(buffer):
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("b.csv"))


def database(buffer):
    connection = sqlite3.connect(":memory:")
    connection.execute("create table bids (bid)")
    buffer.write(connection.serialize())
    connection.close()


OTHER_FORMATS = {
    "Feather": written_by(pd.DataFrame(COLUMNS).to_feather),
    "Stata": written_by(pd.DataFrame(COLUMNS).to_stata),
    "pickle": pickle.dumps(COLUMNS),
    "Python pickle": pickle.dumps(COLUMNS, protocol=0),
    "npz": written_by(lambda buffer: np.savez(buffer, bids=[1.0])),
    "tar": written_by(tar),
    "SQLite": written_by(database),
    "HTML": pd.DataFrame(COLUMNS).to_html(),
    "XML": '<bids>\n<bid by="a, b">3</bid>\n</bids>',
    "ods": zipped({"mimetype": "", "content.xml": ""}),
    "xlsb": zipped({"[Content_Types].xml": "", "xl/workbook.bin": ""}),
    "docx": zipped({"[Content_Types].xml": "", "word/document.xml": ""}),
    "Numbers": zipped({"Index/Document.iwa": ""}),
    "PDF": zipped({"bids.pdf": "%PDF-1.7"}),
    "RData": gzip.compress(b"RDX3\nX\n\0\0\0\3"),
    "HDF5": b"\x89HDF\r\n\x1a\n\0",
    "SPSS": b"$FL2@(#) SPSS DATA FILE\0",
    "7z": b"7z\xbc\xaf\x27\x1c\0\4",
    "zstd": b"\x28\xb5\x2f\xfd\x04",
    "PrefLib": "# FILE NAME: a.soc\n# DATA TYPE: soc\n3: 2,1,3\n",
    "Pabulib": "META\r\nkey;value\r\nbudget;9\r\nPROJECTS\r\nproject_id;cost\r\n1;4\r\n",
    "Git LFS": "version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 9\n",
}


@pytest.mark.parametrize("name", OTHER_FORMATS)
def test_another_format_is_refused_by_its_name(costs, name):
    with pytest.raises(AuditError, match=f"this is [^;]*{name}"):
        costs(OTHER_FORMATS[name])


def test_an_ending_names_a_format_only_where_the_content_cannot(costs):
    with pytest.raises(AuditError, match="this is a YAML file"):
        costs("agents:\n  - {id: a, cost: 1}\n", "bids.yaml")
    assert costs("<TICKER>,<PRICE>\nx,5\n", "bids.xml") == [[5]]


def padded_workbook(padding):
    with zipfile.ZipFile(io.BytesIO(BOOK)) as book:
        return zipped({name: book.read(name) + padding * ("sheet2" in name) for name in book.namelist()})


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        lambda data: zipped({"b.csv": data}),
        lambda data: zipped({"b.gz": gzip.compress(data)}),
        padded_workbook,
        lambda data: parquet({"bid": np.zeros(len(data) // 64), "more": np.zeros(len(data) // 64)}),
        lambda data: parquet({"bid": [1] * 1024, "note": [data[: len(data) // 1024]] * 1024}),
        lambda data: parquet({"bid": [1] * 1024, "notes": [[data[: len(data) // 1024]]] * 1024}),
    ],
)
def test_a_file_that_unpacks_too_far_is_refused_without_being_held(costs, monkeypatch, pack):
    monkeypatch.setattr(limits, "FILE_BYTES", 2 * limits.MIB)
    size = 16 * limits.MIB
    content = pack(b" " * size)
    tracemalloc.start()
    try:
        with pytest.raises(AuditError, match="unpacks to more than the limit of 2 MiB"):
            costs(content)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < size / 2
