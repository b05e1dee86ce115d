"""Ordinary shapes of file: each is read rightly, or refused with its true cause."""

import gzip
import io
import json
import random
import shlex
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from oracle import ROOT
from pytest import approx

import verifier
from verifier.paper.traces import read_trace
from verifier.tables.options import ReadOptions
from verifier.tables.reader import read_rows

CASES = ROOT / "tests" / "fixtures" / "logs"
USUAL = "--value amount --label-columns region --decision approved"
FRAME = pd.DataFrame(
    {"amount": [120, 200, 90, 40], "region": ["east", "west", "east", "west"], "approved": [1, 1, 0, 0]}
)


def audited(source, **flags):
    return verifier.audit(source, "approved", **({"value": "amount", "label_columns": ["region"]} | flags))


@pytest.mark.parametrize(
    ("file", "flags", "figures"),
    [
        ("zero-values.csv", USUAL, {"welfare": 400, "opt": 490}),
        ("no-header.csv", "--no-header --value 1 --label-columns 2 --decision 3", {"welfare": 320}),
        (
            "spaces.data",
            "--no-header --value 3 --label-columns 4 --decision 5 --accepted 1",
            {"welfare": 11147, "opt": 18703},
        ),
        ("percent.csv", "--value score --label-columns region --decision admitted", {"welfare": 176}),
        ("comma-in-name.csv", f"{USUAL} --label-columns 'Region, as filed'", {"welfare": 320}),
        ("unrelated-count.csv", f"{USUAL} --count none", {"welfare": 320}),
        ("wrapped.json", USUAL, {"welfare": 320}),
        ("look-alike-labels.csv", USUAL, {"classes": 4, "beta": "inf"}),
        (
            "blank-means-no.csv",
            "--value cpu --label-columns tier --decision scheduled_at --accepted-if-filled",
            {"welfare": 13000, "opt": 14000},
        ),
    ],
)
def test_these_are_read_and_the_command_gives_them_again(cli, file, flags, figures):
    done = cli("audit", CASES / file, *shlex.split(flags), "--json")
    assert done.status == 0 and {key: done.json[key] for key in figures} == figures
    assert cli(*shlex.split(done.json["command"])[3:], "--json").out == done.out


@pytest.mark.parametrize(
    ("file", "flags", "words"),
    [
        ("subtotals.csv", USUAL, ["row 4", "total"]),
        ("no-header.csv", "--value 120 --label-columns east --decision yes", ["--no-header"]),
        ("unrelated-count.csv", USUAL, ["--count none"]),
        ("formulas.xlsx", "--decision ok --accepted yes", ["no stored result"]),
        ("wrapped.json", f"{USUAL} --where amount", ["--where", "year>=2024"]),
        ("wrapped.json", f"{USUAL} --where region=north", ["keeps no row"]),
        ("wrapped.json", f"{USUAL} --where '__import__(1)>=1'", ["no column"]),
        ("wrapped.json", f"{USUAL} --bins amount=9,3", ["must rise"]),
        ("wrapped.json", f"{USUAL} --cross region", ["two columns"]),
        ("wrapped.json", f"{USUAL} --claim impact-ratio=80", ["0.8"]),
        ("wrapped.json", f"{USUAL} --value worth", ["no column 'worth'"]),
    ],
)
def test_these_are_refused_with_the_cause(cli, file, flags, words):
    done = cli("audit", CASES / file, *shlex.split(flags))
    assert done.status == 2 and all(word in done.err for word in words), done.err


def test_look_alike_labels_get_a_note_that_names_both_pairs():
    audit = audited(CASES / "look-alike-labels.csv")
    (note,) = [note for note in audit.notes if "punctuation" in note]
    assert all(repr(name) in note for name in audit.by_class)
    assert "'York' and 'York.'" in " ".join(audited(FRAME.assign(office=["York", "York."] * 2), by="office").notes)


def test_a_skipped_row_that_was_accepted_still_used_a_unit(cli):
    assert cli("audit", CASES / "zero-values.csv", *USUAL.split(), "--budget", 3, "--skip-invalid").status == 1
    frame = pd.DataFrame({"amount": ["5", "?", "", "3", "9"], "region": [*"abbab"], "approved": [1, 1, 1, 0, 0]})
    assert audited(frame, skip_invalid=True, budget=2).feasibility == 1
    audit = audited(frame, skip_invalid=True, quotas="region=b=2")
    assert (audit.passed, audit.log.setting.budget, audit.opt, audit.to_dict()["skipped_accepted"]) == (True, 3, 9, 2)


def test_months_and_traces(cli):
    assert cli("run", CASES / "may.csv", "--algo", "greedy", "--order-by", "t", "--json").json["arrivals"] == 26
    assert read_trace(CASES / "alloc.csv").counts["requests"] == 1
    assert cli("generate", "trace", "--trace", CASES / "instance-events.json.gz").status == 0


def test_a_month_among_values_is_no_currency():
    with pytest.raises(verifier.InputError, match="'FEB 2024' is not a number"):
        audited(FRAME.assign(amount=["FEB 2024", "MAR 2024", "3", "4"]))


@pytest.mark.parametrize("orient", ["records", "columns", "index", "split", "table"])
def test_json_as_pandas_writes_it(tmp_path, orient):
    FRAME.to_json(tmp_path / "log.json", orient=orient)
    assert audited(tmp_path / "log.json").utilities == {"region=east": 120, "region=west": 200}


def test_zip_ods_and_xls(tmp_path):
    import xlwt

    with zipfile.ZipFile(tmp_path / "log.zip", "w") as archive:
        archive.writestr("data/log.csv", FRAME.to_csv(index=False))
        archive.writestr("README.txt", "about")
    FRAME.to_excel(tmp_path / "log.ods", engine="odf", index=False)
    book = xlwt.Workbook()
    sheet = book.add_sheet("log")
    for row, cells in enumerate([list(FRAME), *FRAME.to_numpy().tolist()]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(str(tmp_path / "log.xls"))
    assert [audited(tmp_path / f"log.{kind}").welfare for kind in ("zip", "ods", "xls")] == [320] * 3


@pytest.mark.parametrize("kind", ["xlsx", "ods"])
def test_a_merged_cell_fills_its_rows(tmp_path, kind):
    FRAME.sort_values("region").set_index(["region", "amount"]).to_excel(tmp_path / f"log.{kind}")
    assert [row["arrived"] for row in audited(tmp_path / f"log.{kind}").by_class.values()] == [2, 2]


def test_cut_sparse_and_period_columns():
    frame = FRAME.assign(
        band=pd.cut(FRAME.amount, [0, 100, 300]),
        amount=FRAME.amount.astype(pd.SparseDtype("int", 0)),
        month=pd.period_range("2024-01", periods=2, freq="M").repeat(2),
    )
    audit = audited(frame, label_columns=["band", "month"], order_by="month")
    assert audit.served == {"band=(0, 100]": 0, "band=(100, 300]": 2, "month=2024-01": 2, "month=2024-02": 0}


def test_shaping_gives_what_pandas_gives():
    rng = random.Random(0)
    frame = pd.DataFrame(
        {
            "amount": [rng.randint(1, 99) for _ in range(400)],
            "year": rng.choices([2023, 2024, 2025], k=400),
            "age": [rng.randint(18, 70) for _ in range(400)],
            "sex": rng.choices("fm", k=400),
            "region": rng.choices(["east", "west", "isle", "cape"], [50, 50, 2, 2], k=400),
            "approved": rng.choices([0, 1], k=400),
        }
    )
    kept = frame[(frame.year >= 2024) & (frame.amount != 7)]
    audit = audited(
        frame, where=["year>=2024", "amount!=7"], bins={"age": [25, 40]}, cross=["sex", "year"], min_class=20
    )
    rates = {name: row["selection_rate"] for name, row in audit.by_class.items()}
    assert audit.welfare == kept.amount @ kept.approved and len(rates) == 3 + 3 + 4
    assert rates["age=25 to under 40"] == approx(kept[kept.age.between(25, 39)].approved.mean())
    assert rates["sex & year=f & 2025"] == approx(kept.query("sex == 'f' and year == 2025").approved.mean())
    assert rates["region=others, each under 20"] == approx(kept[kept.region.isin(["isle", "cape"])].approved.mean())
    assert any("cape" in note and "isle" in note for note in audit.notes)


def samples():
    book = io.BytesIO()
    FRAME.to_excel(book, index=False)
    texts = [FRAME.to_csv(index=False, sep=sep) for sep in ",; "]
    texts += [FRAME.to_json(orient=orient) for orient in ("records", "split", "columns")]
    texts += [
        json.dumps({"page": 1, "rows": FRAME.to_dict("records")}),
        'amount,region,approved\n"$1,200.50",a,yes\n5%,b,no\n',
    ]
    return [*(text.encode() for text in texts), gzip.compress(texts[0].encode()), book.getvalue()]


@pytest.mark.parametrize("seed", range(3))
def test_damaged_files_give_a_result_or_a_message(tmp_path, seed):
    rng, originals, outcomes = random.Random(seed), samples(), set()
    pieces = [*(bytes([byte]) for byte in b'",;\n\r\0 []{}:%$-e.\xff'), b"null", b"1e999", b"Total", b"\\ud800"]
    flags = [
        {},
        {"skip_invalid": True},
        {"where": "amount>50"},
        {"bins": "amount=100"},
        {"order_by": "amount"},
        {"by": "region"},
    ]
    for _ in range(400):
        data = bytearray(rng.choice(originals))
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(data) + 1)
            data[at : at + rng.choice([0, 1, 1, 5, 40])] = rng.choice([b"", *pieces])
        Path(tmp_path / "log").write_bytes(data)
        try:
            rows = read_rows(
                tmp_path / "log", ReadOptions("amount", "region", decision="approved", **rng.choice(flags))
            )
            outcomes.add(bool((rows.values >= 0).all()))
        except verifier.InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}
