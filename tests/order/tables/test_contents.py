import pytest


def source(bench, headers, cells, **keys):
    (row,) = bench.stock(f"well,compound,{headers}\nA1,X,{cells}\n", **keys).rows
    return row.volume, row.nmol, row.ng


@pytest.mark.parametrize(
    ("headers", "cells", "expected"),
    [
        ("amount (umol)", "2", (0, 2000, None)),
        ("amount (nmol),volume (uL)", "0,40", (40, 0, 0)),
        ("volume (uL),conc (mM)", "0,10", (0, 0, 0)),
        ("amount (nmol),conc (mM)", "400,10", (40, 400, None)),
        ("mass (mg),MW", "2,400", (0, 5000, 2e6)),
        ("mass (mg),MW (kDa)", "2,0.4", (0, 5000, 2e6)),
        ("mass (mg),Mol. Wt. (g/mol),Exact mass", "2,400,399.1", (0, 5000, 2e6)),
        ("Amount,Formula weight", "2 mg,400 g/mol", (0, 5000, 2e6)),
        ("mass (mg),MW,MW_salt", "2,400,36.46", (0, 5000, 2e6)),
        ('"Amount, mg","Amount, umol",MW', "2,4.8,400", (0, 5000, 2e6)),
        ('"Amount left, mg",MW', "2,400", (0, 5000, 2e6)),
        ("mass (mg),MW,vol (uL),conc (mM)", "2,400,n/a,-", (0, 5000, 2e6)),
        ("mass (mg),MW,vol (uL),conc (mM)", "2,400,0,0", (0, 5000, 2e6)),
        ("mass (mg),MW,vol (uL),conc (mM)", "0,400,40,10", (40, 400, 160_000)),
        ("mass (mg),MW,vol (uL),conc (mM)", "2.05,400,500,10", (500, 5000, 2e6)),
        ("vol (uL),conc (mg/mL),MW", "50,2,400", (50, 250, 1e5)),
        ("vol (uL),conc (mg/mL),conc (mM),MW", "50,2,5,400", (50, 250, 1e5)),
        ("volume_uL,concentration_ng_per_uL,amount_ng", "50,2,100", (50, None, 100)),
        ("vol (uL),conc (mM),MW", "40,10,UNK", (40, 400, None)),
    ],
)
def test_what_a_source_holds(bench, headers, cells, expected):
    assert source(bench, headers, cells) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("headers", "cells", "cause"),
    [
        ("amount (nmol),vol (uL),conc (mM)", "500,40,10", "makes 500 nmol, against 400 nmol"),
        ("amount (nmol),vol (uL),conc (mM)", "500,0,10", "against 0 nmol"),
        ("mass (mg),MW,vol (uL),conc (mM)", "2,400,40,10", 'columns = { mass = "" }'),
        ("mass (mg),MW,amount (umol)", "2,400,50", "50000 nmol, against 5000 nmol"),
        ("mass (mg),MW,FW", "2,400,436.5", 'columns = { molecular_weight = "FW" }'),
        ("mass (mg),MW,MW (salt)", "2,400,436.5", "either could be the molecular weight"),
        ("mass (mg),MW", "2,UNK", '"UNK" is not a number'),
        ("amount (uM)", "2", "has no unit"),
        ("vol (uL),conc (mM)", "NaN,10", "not a number"),
        ("vol (uL),conc (mM)", "40,>10", "not a number"),
        ("vol (uL),conc (mM)", "40²,10", "not a number"),
        ("vol (uL),conc (mM)", "40,10 mg", "not in a unit of concentration"),
        ("vol (uL),conc (M)", "40,500", "no solution is"),
        ("vol (uL),conc (mM)", "1e99,10", "too large"),
        ("vol (uL)", "40", 'defaults = { concentration = "10 mM" }'),
        ("conc (mM)", "10", 'defaults = { volume = "40 uL" }'),
    ],
)
def test_a_number_is_never_guessed(bench, headers, cells, cause):
    assert cause in bench.refusal(f"well,compound,{headers}\nA1,X,{cells}\n")


def test_the_vendors_powder_never_stands_in_for_a_solution(bench):
    table = 'well,id,"Amount stock, mg",MW,vol_uL,conc_mM\nA1,X,43,400,4,100\nA2,Y,12,400,,\n'
    assert "row 3" in bench.refusal(table)


@pytest.mark.parametrize("purity", ["90", "90%", "0.9"])
def test_purity_only_on_request(bench, purity):
    arguments = (bench, "mass (mg),MW,Purity (%)", f"2,400,{purity}")
    assert source(*arguments)[1] == 5000
    assert source(*arguments, purity=True)[1] == pytest.approx(4500)


def test_purity_that_is_asked_for_must_be_there(bench):
    table = "well,id,mass_mg,MW\nA1,X,2,400\n"
    assert "has no purity" in bench.refusal(table, purity=True)
    assert bench.wells(table, purity=True, defaults={"purity": "50%"})[0][4] == 2500


def test_defaults_fill_gaps_and_never_compete(bench):
    table = "well,id,vol_uL,conc_mM,amount_nmol\nA1,X,40,,\nA2,Y,40,5,\nA3,Z,40,,100\nA4,W,,,100\nA5,,,,\n"
    wells = bench.wells(table, defaults={"concentration": "10 mM"})
    assert [row[3:] for row in wells] == [(40, 400), (40, 200), (40, 100), (0, 100)]
    assert "no unit" in bench.refusal(table, defaults={"concentration": 10})


def volumes(*cells):
    return "well\tid\tvol_uL\tconc_mM\n" + "".join(f"A{n}\tX\t{text}\t1\n" for n, text in enumerate(cells, 1))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["27.8", "16,5"], [27.8, 16.5]),
        (["1,250", "16,5"], [1.25, 16.5]),
        (["1,250", "1,300.5"], [1250, 1300.5]),
        (["1.250", "1.300,5"], [1250, 1300.5]),
        (["1.250", "40"], [1.25, 40]),
        (["0,250", "1\xa0250,5", "1'250", "1,25E+02"], [0.25, 1250.5, 1250, 125]),
    ],
)
def test_decimal_marks_that_the_file_settles(bench, cells, expected):
    assert [row[3] for row in bench.wells(volumes(*cells))] == expected


@pytest.mark.parametrize("cells", [["1,250"], ["1,250", "27.8"], ["1.250", "16,5"], ["1,250", "16,5", "27.8"]])
def test_decimal_marks_that_it_does_not(bench, cells):
    assert "does not settle" in bench.refusal(volumes(*cells))


def test_the_order_settles_the_decimal_mark(bench):
    assert [bench.wells(volumes("1,250"), decimal=mark)[0][3] for mark in ",."] == [1.25, 1250]
    assert "does not fit" in bench.refusal(volumes("16,5"), decimal=".")


def test_a_stored_number_is_beyond_doubt(bench):
    rows = [["well", "id", "amount_nmol"], ["A1", "X", 1.125], ["A2", "Y", "1.125"]]
    assert [row[4] for row in bench.wells({"S": rows}, decimal=",")] == [1.125, 1125]


def test_rows_in_the_order(bench):
    rows = [
        {"plate": "S1", "well": "a01", "compound": "C1", "amount": "10 umol"},
        {"plate": "S1", "well": "A2", "compound": 7, "volume": "40 uL", "concentration": "10 mM"},
        {"plate": "S1", "well": "A3", "compound": "C3", "mass": "2 mg", "molecular_weight": 400},
        {"plate": "S1", "well": "A4", "compound": "blank", "amount": "0 nmol", "volume": "5 uL"},
    ]
    assert [row[1:] for row in bench.wells(rows=rows)] == [
        ("A1", "C1", 0, 10_000),
        ("A2", "7", 40, 400),
        ("A3", "C3", 0, 5000),
        ("A4", "blank", 5, 0),
    ]
    assert "sources.rows[1]: there is an unknown key 'volum'. Did you mean 'volume'?" in bench.refusal(
        rows=[rows[0] | {"volum": "4 uL"}]
    )
    assert "has no unit" in bench.refusal(rows=[rows[0] | {"amount": 10}])
    assert "Keep one" in bench.refusal(rows=rows, table="stock.csv")
    assert "there are none" in bench.refusal(rows=[])
