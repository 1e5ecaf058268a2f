"""Tables as R, pandas, Stan and spreadsheets save them."""

import pytest
from harness import DECAY

MODEL = DECAY | {"parameters": {"k": 1, "m": 0, "M": 0, "größe": 0}, "ensemble": {"table": "draws.csv"}}
PLAIN = "k,m,M\n0.5,1,1000.25\n1.25,-2,3e-4\n"
FORMS = {
    "plain": PLAIN,
    "r_csv": '"","k","m","M"\n"1",0.5,1,1000.25\n"2",1.25,-2,3e-04\n',
    "r_csv2": '"";"k";"m";"M"\n"1";0,5;1;1000,25\n"2";1,25;-2;3e-04\n',
    "r_table": '"k" "m" "M"\n"1" 0.5 1 1000.25\n"2" 1.25 -2 3e-04\n',
    "pandas": ",k,m,M\n0,0.5,1,1000.25\n1,1.25,-2,0.0003",
    "numpy": "# k m M\n5.0e-01 1.0e+00 1.00025e+03\n1.25e+00 -2.0e+00 3.0e-04\n",
    "stan": "# model = k\n#  m = 3\nlp__,k,m,M\n# Adaptation terminated\n-1,0.5,1,1000.25\n-2,1.25,-2,0.0003\n# Elapsed, in s\n",
    "spreadsheet": 'Draws of k,,,\r\n,,,\r\n K , m , M ,note\r\n0.5,1,1000.25,"two, ""quoted""\r\nlines"\r\n,,,\r\n1.25,−2,0.0003,\r\n\r\n',
    "bom": b"\xef\xbb\xbf" + PLAIN.encode(),
    "utf16_tabs": PLAIN.replace(",", "\t").encode("utf-16"),
    "old_mac": PLAIN.replace("\n", "\r"),
    "code_page": "k;m;M;Größe\n0,5;1;1000,25;7\n1,25;-2;0,0003;7\n".encode("cp1252"),
    "units_and_totals": "run,k,m,M\n,1/day,m2,-\na,0.5,1,1000.25\nb,1.25,-2,3e-4\n\nTOTAL:,1.75,-1,1000\nMean,1,2,3\n",
    "joined": "k,m,M\n0.5,1,1000.25\nk,m,M\n1.25,-2,3e-4\n",
}
FAULTS = {
    "k,m\n1,\n": "draws.csv:2:2: row 1, column 'm': the cell is empty",
    "k,m\n1,2\n\n3,NA\n": "draws.csv:4:2: row 2, column 'm': the value is missing",
    "k,m\n1,2\n#N/A,2\n": "row 2, column 'k': the value is missing",
    "k,m\n1,2 kg\n": "not a plain finite number",
    "k,m\n1,2,5\n": "the row has 3 cells",
    "a,b\n1,2\n": "no column matches",
    "k,k\n1,2\n": "two columns have this name",
    "k,m\n": "no rows",
    "k;m\n1.234;2\n": "thousands separator",
    'k,m\n"1,234",2\n': "thousands separator",
    "k;m\n1.234;2,5\n": "one decimal mark",
    "PK\3\4...": "workbook",
}


@pytest.mark.parametrize("name", FORMS)
def test_forms(cpu, name):
    cpu.write(FORMS[name], "draws.csv")
    data = cpu.run(MODEL)
    assert [data[column].values.tolist() for column in ("k", "m", "M")] == [[0.5, 1.25], [1, -2], [1000.25, 3e-4]]


@pytest.mark.parametrize("text", FAULTS)
def test_faults(cpu, text):
    cpu.write(text, "draws.csv")
    assert FAULTS[text] in cpu.refuse(MODEL)


def test_ignored_columns_are_named(cpu):
    cpu.write(FORMS["stan"], "draws.csv")
    cpu.run(MODEL)
    assert "ignored" in cpu.messages and "lp__" in cpu.messages


def test_ambiguous_case_is_refused(cpu):
    cpu.write("k,Ab\n1,2\n", "draws.csv")
    assert "ambiguous" in cpu.refuse(MODEL | {"parameters": {"k": 1, "ab": 0, "AB": 0}})


def test_rows_go_with_sweeps_and_draws_across_batches(each):
    each.write("k\n" + "".join(f"{i / 1000}\n" for i in range(700)), "in/draws.csv")
    each.write(
        MODEL | {"parameters": {"k": 1, "swept": [1, 2, 3]}}, "in/base.yaml"
    )  # the path is relative to this file
    data = each.run({"extends": "in/base.yaml"})
    assert data["k"].values.tolist() == [i / 1000 for i in range(700)] * 3


def test_a_row_labelled_mean_is_data_unless_it_ends_the_table(cpu):
    cpu.write("case,k\nlow,1\nmean,2\nhigh,3\n", "draws.csv")
    assert cpu.run(MODEL)["k"].values.tolist() == [1, 2, 3]
