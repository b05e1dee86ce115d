import csv
import gzip
import io
import json
import random
import sys
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from verifier.files import source
from verifier.problem.errors import InputError
from verifier.problem.flags import SettingFlags
from verifier.tables import delimited, table
from verifier.tables.log import fit
from verifier.tables.options import ReadOptions
from verifier.tables.reader import read_rows

HEADER = ["amount", "region", "ok"]
ROWS = [(1250.5, "São Paulo", 1), (1800000, "NA", 0), (3, "01", 1), (12.25, "São Paulo", 0)]
OPTIONS = {"value": "amount", "label_columns": ["region"], "decision": "ok"}


def text(rows=ROWS, header=HEADER, delimiter=",", **dialect):
    csv.writer(out := io.StringIO(), delimiter=delimiter, **dialect).writerows([header, *rows])
    return out.getvalue()


def spelled(amounts=None, regions=None, decisions=None):
    columns = (
        given or usual for given, usual in zip((amounts, regions, decisions), zip(*ROWS, strict=True), strict=True)
    )
    return list(zip(*columns, strict=True))


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(out := io.BytesIO())
    return out.getvalue()


def read(tmp_path, content, **options):
    (path := tmp_path / "log").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_rows(path, ReadOptions(**OPTIONS | options))


def understood(rows):
    log = fit(rows, SettingFlags(budget=2))
    names = [log.setting.labels(block.labels)[0].removeprefix("region=") for block in log.arrivals.blocks()]
    return list(zip(rows.values.tolist(), names, rows.decisions.tolist(), strict=True))


FORMS = {
    "clean": text(),
    "tabs": text(delimiter="\t"),
    "gzip": gzip.compress(text().encode()),
    "byte-order mark": text().encode("utf-8-sig"),
    "utf-16": text(delimiter="\t").encode("utf-16"),
    "utf-16 unmarked": text().encode("utf-16-be"),
    "cp1252": text().encode("cp1252"),
    "old Mac lines": text(lineterminator="\r"),
    "all quoted": text(quoting=csv.QUOTE_ALL),
    "decimal commas": text(spelled(["1.250,50", "1.800.000", "3", "12,25"]), delimiter=";"),
    "thousands": text(spelled(["1,250.50", "1,800,000", "3", "12.25"])),
    "spaced thousands": text(spelled(["1\xa0250,5 €", "1 800 000 €", "3 €", "12,25 €"]), delimiter=";"),
    "dollars": text(spelled(["$1,250.50", "$1,800,000", "$3", "$ 12.25"])),
    "Indian and Swiss": text(spelled(["1'250.50", "18,00,000", "3", "12.25"])),
    "exponents": text(spelled(["1.2505E+03", "1.8E+06", "3e0", "12.25"])),
    "title and blank rows": "Loans, 2024\nsep=,\n\n" + text([ROWS[0], ("", "", ""), *ROWS[1:]]) + "\n \n",
    "padding and case": text(
        spelled([" 1250.5", "1800000 ", 3, 12.25], ["São Paulo", " NA", "01 ", "SÃO  PAULO"]),
        [" Amount", "REGION ", "Ok"],
    ),
    "padded quotes": 'amount, region, ok\n1250.5, "São Paulo" , 1\n1800000, "NA", 0\n3, "01", 1\n12.25, São Paulo, 0',
    "words": text(spelled(decisions=["Yes", "no", "TRUE", " false"])),
    "JSON Lines": "".join(
        json.dumps(dict(zip(HEADER, row, strict=True))) + "\n\n" for row in spelled(decisions=[True, False, 1, 0])
    ),
    "Excel": workbook(about=[["Notes"]], data=[["Loans"], [], HEADER, *spelled([1250.5, "1,800,000", 3, 12.25])]),
    "Parquet": pd.DataFrame(ROWS, columns=HEADER).astype({"region": "category", "ok": bool}).to_parquet(),
}


@pytest.mark.parametrize("arrow_from", [0, 1 << 20], ids=["arrow", "strict"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_file(tmp_path, monkeypatch, form, arrow_from):
    monkeypatch.setattr(delimited, "ARROW_FROM_BYTES", arrow_from)
    assert understood(read(tmp_path, FORMS[form])) == ROWS


def test_both_csv_routes_agree_on_damaged_files(tmp_path, monkeypatch):
    rng, outcomes = random.Random(0), []
    for _ in range(300):
        damaged = list(text(ROWS * 2, lineterminator=rng.choice(["\n", "\r\n"]), quoting=rng.choice([0, 1])))
        for _ in range(rng.randint(1, 3)):
            damaged.insert(rng.randrange(25, len(damaged) + 1), rng.choice(['"', ",", "\n", "\r", " ", ",,\n", "1"]))
        results = []
        for arrow_from in (0, 1 << 20):
            monkeypatch.setattr(delimited, "ARROW_FROM_BYTES", arrow_from)
            try:
                rows = read(tmp_path, "".join(damaged))
                results.append((understood(rows), rows.numbers.tolist()))
            except InputError:
                results.append(None)
        assert results[0] == results[1], "".join(damaged)
        outcomes.append(results[0] is None)
    assert 50 < sum(outcomes) < 290


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(FORMS["gzip"])))
    assert understood(read_rows("-", ReadOptions(**OPTIONS))) == ROWS


def test_one_unambiguous_cell_settles_a_columns_thousands(tmp_path):
    rows = read(tmp_path, text(spelled(["999.999", "7.028.400", "5", "1.000"]), delimiter=";"))
    assert rows.values.tolist() == [999_999, 7_028_400, 5, 1000]


TIMED = "amount,region,ok,when\n1,a,1,{}\n2,a,1,{}\n3,a,1,{}\n"
AMBIGUOUS = [
    (
        text(spelled(["1.250", "18", "3", "12.500"]), delimiter=";"),
        "row 2.*--decimal",
        {"decimal": ","},
        [1250, 18, 3, 12500],
    ),
    (text(spelled(["1,250", "18", "3", "12"])), "row 2.*--decimal", {"decimal": "."}, [1250, 18, 3, 12]),
    (
        text(spelled(decisions=["granted", "denied", "Granted", "withdrawn"])),
        "row 2.*--accepted",
        {"accepted": ["granted"]},
        None,
    ),
    (workbook(a=[HEADER, ROWS[0]], b=[HEADER, *ROWS]), "--sheet", {"sheet": "B"}, None),
    (text(spelled(regions=["北京", "NA", "01", "北京"])).encode("gbk"), "--encoding", {"encoding": "gbk"}, None),
]


@pytest.mark.parametrize(("content", "message", "flag", "values"), AMBIGUOUS, ids=range(len(AMBIGUOUS)))
def test_an_ambiguous_file_names_the_flag_that_settles_it(tmp_path, content, message, flag, values):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)
    rows = read(tmp_path, content, **flag)
    assert rows.values.tolist() == (values or [row[0] for row in ROWS]) and rows.decisions.tolist() == [1, 0, 1, 0]


@pytest.mark.parametrize(
    "times",
    [
        ("10", "9", "9.5"),
        ("1700000000000000003", "1700000000000000001", "1700000000000000002"),
        ("2024-03-01", "2024-01-13", "2024-02-01 08:00"),
        ("01/03/2024", "13/01/2024", "01/02/2024"),
        ("3/1/2024 9:00", "1/13/2024 10:00", "2/1/2024 9:00"),
        ("01.03.24", "13.01.24", "01.02.24"),
        ("2024-01-01T09:00-05:00", "2024-01-01T11:00+01:00", "2024-01-01T11:00Z"),
        ("10:00", "9:05", "9:30"),
        ("1 Mar 2024", "13 Jan 2024", "1 Feb 2024"),
    ],
)
def test_order_by(tmp_path, times):
    rows = read(tmp_path, TIMED.format(*times), order_by="when")
    assert (rows.values.tolist(), rows.numbers.tolist()) == ([2, 3, 1], [3, 4, 2])


def test_dates_that_order_two_ways_need_a_format(tmp_path):
    content = TIMED.format("01/03/2024", "03/01/2024", "02/02/2024")
    with pytest.raises(InputError, match="--date-format"):
        read(tmp_path, content, order_by="when")
    assert read(tmp_path, content, order_by="when", date_format="%d/%m/%Y").values.tolist() == [2, 3, 1]


@pytest.mark.parametrize(
    "row", [("", "a", 1), (-4, "a", 1), ("n/a", "a", 1), ("inf", "a", 1), (5, "", 1), (5, "a", "")]
)
def test_an_invalid_row_is_named_or_counted(tmp_path, row):
    content = "Title\n" + text([ROWS[0], ("", "", ""), row, *ROWS[1:]])
    with pytest.raises(InputError, match=r"log, row 5, column .*--skip-invalid"):
        read(tmp_path, content)
    rows = read(tmp_path, content, skip_invalid=True)
    assert (understood(rows), rows.skipped) == (ROWS, 1) and "rows 5" in rows.notes[0]


BROKEN = [
    ("", "is empty"),
    ("amount,region,ok\n1,250.5,a,1", "row 2: 4 cells under a header of 3"),
    ('amount,region,ok\n1,"a,1\n2,b,1', "row 2: a quote"),
    ('amount,region,ok\n1,"a,1\n2,b",1', "swallow the next row"),
    ("amount,Amount ,region,ok,AMOUNT,amount\n1,1,a,1,1,1", "columns named 'amount'"),
    (text(spelled(["1,5", "2.5", 3, 4])), "different decimal marks"),
    (text(spelled(["$1", "€2", 3, 4])), "another currency"),
    (text([*ROWS, (1801265.75, "Total", 1)]), "row 6.*a total"),
    (text().encode() + "5,São Paulo,1".encode("cp1252"), "row 6: the file mixes"),
    ("amount,region,ok\n1,Sã".encode() + "o é,1".encode("cp1252"), "row 2: the file mixes"),
    (FORMS["gzip"][:-9], "damaged gzip"),
    (FORMS["Excel"][:-99], "no readable .xlsx"),
    (FORMS["Parquet"][:-99], "no readable Parquet"),
    ('{"amount": 1, "region": "a", "ok": 1}\n{"amount": ', "row 2: this is not a JSON object"),
    (bytes(range(256)), "not a text file"),
]


@pytest.mark.parametrize(("content", "message"), BROKEN, ids=range(len(BROKEN)))
def test_a_broken_file_is_refused_even_when_skipping(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content, skip_invalid=True)


def test_limits_are_stated(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "MAX_ROWS", 100)
    with pytest.raises(InputError, match="more than 100 rows"):
        read(tmp_path, text(ROWS * 50))
    monkeypatch.setattr(source, "MAX_BYTES", 1 << 20)
    with pytest.raises(InputError, match="limit of 1 MiB, unpacked"):
        read(tmp_path, gzip.compress(b"0" * (2 << 20)))


def test_labels_match_the_settings_names_whatever_their_case(cli):
    Path("a.csv").write_text("value,labels\n2,EAST | West\n3,east\n")
    done = cli("run", "a.csv", "--algo", "greedy", "--theta", "East=5,west=5", "--json")
    assert done.json["utilities"] == {"East": 5, "west": 2}
