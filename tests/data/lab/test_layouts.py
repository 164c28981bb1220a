"""Files as labs keep them. All numbers are synthetic."""

import random

import pytest
from openpyxl import Workbook

from porewise.data import InputError
from porewise.flowsheets import read

LMH = 1 / 3.6e6


@pytest.fixture
def saved(tmp_path):
    def save(text, name="data.csv", encoding="utf-8"):
        (path := tmp_path / name).write_bytes(text.encode(encoding))
        return path

    return save


def workbook(path, sheets, merged=()):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cells in merged:
            sheet.merge_cells(cells)
    book.save(path)
    return path


def holds(result, **columns):
    assert {key: result.table.get(key) for key in columns} == {k: pytest.approx(v) for k, v in columns.items()}


def says(result, words):
    assert any(words in line for line in result.warnings + result.derived), result.warnings + result.derived


@pytest.mark.parametrize(
    ("header", "key", "value"),
    [
        ("p / bar", "pressure", 2e5),
        ("dP/bar", "pressure", 2e5),
        ("dP (bar)", "pressure", 2e5),
        ("\u2206P (bar)", "pressure", 2e5),
        ("pressure in bar", "pressure", 2e5),
        ("Feed pressure (bar)", "pressure", 2e5),
        ("TMP (kg/cm2)", "pressure", 196133),
        ("TMP [bar(g)]", "pressure", 2e5),
        ("T (\u00baC)", "temperature", 275.15),
        ("Temp (\u2103)", "temperature", 275.15),
        ("T (deg C)", "temperature", 275.15),
        ("Jp (LMH)", "flux", 2 * LMH),
        ("J/LMH", "flux", 2 * LMH),
        ("Flux, LMH", "flux", 2 * LMH),
        ("J_v (L m\u20132 h\u20131)", "flux", 2 * LMH),
        ("Jv (l/hm2)", "flux", 2 * LMH),
        ("Jv (10^-6 m/s)", "flux", 2e-6),
        ("CFV (m/s)", "velocity", 2),
        ("t (min)", "time", 120),
        ("Cf (g/100 mL)", "concentration", 20),
        ("Cf (% w/v)", "concentration", 20),
        ("Cf (ppm)", "concentration", 0.002),
        ("concentration (wt%)", "mass_fraction", 0.02),
        ("feed (°Brix)", "mass_fraction", 0.02),
    ],
)
def test_the_fields_spellings(saved, header, key, value):
    holds(read(saved(f'"{header}",rejection (%)\n2,60\n')), **{key: [value]}, rejection=[0.6])


@pytest.mark.parametrize(
    "header", ["% Rejection", "Rejection/%", "R_obs (%)", "Observed retention (%)", "removal rate (%)"]
)
def test_spellings_of_the_rejection(saved, header):
    holds(read(saved(f"pressure (bar),{header}\n2,60\n")), rejection=[0.6])


@pytest.mark.parametrize(
    ("headers", "columns", "pressure"),
    [
        ("P in (bar),P out (bar)", {}, 3e5),
        ("Pressure In [bar],Pressure Out [bar]", {}, 3e5),
        ("P in (bar),gauge 2 (bar)", {"P in": "inlet pressure", "gauge 2": "outlet pressure"}, 3e5),
        ("TMP in (bar),P out (bar)", {}, 3.5e5),
        ("pressure in bar,retentate pressure in bar", {}, 3.5e5),
    ],
)
def test_in_names_the_inlet_only_beside_an_out(saved, headers, columns, pressure):
    holds(read(saved(f"{headers},flux (LMH)\n3.5,2.5,20\n"), columns=columns), pressure=[pressure])


@pytest.mark.parametrize("header", ["water flux (LMH)", "osmotic pressure (bar)", "MB (MB)", "operator"])
def test_what_no_fit_takes_is_left_out_by_name(saved, header):
    result = read(saved(f"pressure (bar),rejection (%),{header}\n2,60,7\n"))
    holds(result, pressure=[2e5], rejection=[0.6])
    assert "flux" not in result.table
    says(result, repr(header))


@pytest.mark.parametrize(
    ("text", "option", "columns"),
    [
        ("gauge 2 (bar),rejection (%)\n2,60\n", "columns=", {"gauge 2": "pressure"}),
        ("pressure,rejection (%)\n2,60\n", "columns=", {"pressure": "pressure (bar)"}),
        ("pressure [Input 0],rejection (%)\n2,60\n", "columns=", {"pressure": "pressure (bar)"}),
    ],
)
def test_a_refusal_gives_the_option_that_settles_it(saved, text, option, columns):
    with pytest.raises(InputError, match=option):
        read(saved(text))
    holds(read(saved(text), columns=columns), pressure=[2e5], rejection=[0.6])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("pressure (bar),glucose (wt%)\n1,2\n", "feed or the permeate"),
        ("p (kPa);rejection (%)\n500;60\n1.000;70\n", "decimal"),
    ],
)
def test_what_could_be_misread_is_refused(saved, text, words):
    with pytest.raises(InputError, match=words):
        read(saved(text))


def test_a_header_of_two_rows_keeps_concentrations_from_becoming_rejections(saved):
    result = read(saved(",permeate (wt%)\npressure (bar),glucose\n1,1.7\n2,1.2\n"))
    holds(result, permeate_concentration=[0.017, 0.012])
    assert "rejection" not in result.table


def test_conditions_above_the_table_and_summary_rows_below(saved):
    result = read(saved("Run 4\ntemperature (°C),45\n\npressure (bar),rejection (%)\n1,60\n2,70\nMean,65\nSD,7\n"))
    holds(result, temperature=[318.15] * 2, rejection=[0.6, 0.7])
    says(result, "7")


def test_a_name_written_once_for_its_group(saved):
    result = read(saved("solute,pressure (bar),rejection (%)\nglucose,1,60\n,2,70\nsucrose,1,98\n,2,99\n"))
    assert result.table["solute"] == ["glucose", "glucose", "sucrose", "sucrose"]


def test_errors_in_the_cell_or_in_the_next_column(saved):
    holds(read(saved("pressure (bar),rejection (%)\n1,66 ± 2\n")), rejection=[0.66], rejection_error=[0.02])
    result = read(saved("pressure (bar),glucose (%),SD,sucrose (%),SD\n1,66,2,98,0.5\n"))
    holds(result, rejection=[0.66, 0.98], rejection_error=[0.02, 0.005])


def test_not_detected_is_named(saved):
    says(read(saved("pressure (bar),rejection (%)\n1,66\n2,n.d.\n")), "'n.d.'")


def test_an_open_quote_swallows_no_rows(saved):
    with pytest.raises(InputError, match="row 2"):
        read(saved('pressure (bar),rejection (%),note\n1,60,"new\n2,70,\n7,80,\n'))


def test_spaces_under_a_commented_header(saved):
    path = saved("% V R\n 190.0   85.0\n 380.0   90.5\n", "run.dat")
    result = read(path, area="0.38 m2", columns={"V": "permeate flow (mL/min)", "R": "rejection (%)"})
    holds(result, flux=[30 * LMH, 60 * LMH], rejection=[0.85, 0.905])


def test_units_in_a_second_row(saved):
    result = read(saved("Time,Pressure,Concentration\ns,psi,mM\n0,10,15\n5,20,16\n", encoding="utf-8-sig"))
    holds(result, time=[0, 5], pressure=[68947.57, 137895.15], concentration=[15, 16])


def test_runs_side_by_side(saved):
    text = "glucose,,,sucrose,\nTMP (bar),R (%),,TMP (bar),R (%)\n1,60,,3,98\n2,70,,4,99\n"
    table = read(saved(text)).table
    assert sorted(zip(table["solute"], table["pressure"], table["rejection"])) == [
        (name, pytest.approx(1e5 * bar), pytest.approx(share))
        for name, bar, share in [("glucose", 1, 0.6), ("glucose", 2, 0.7), ("sucrose", 3, 0.98), ("sucrose", 4, 0.99)]
    ]


def test_a_sheet_for_each_solute_and_one_of_notes(tmp_path):
    header = ["TMP (bar)", "Rejection (%)"]
    sheets = {"Notes": [["Temperature"], ["was steady"]], "glucose": [header, [1, 60]], "sucrose": [header, [1, 98]]}
    result = read(path := workbook(tmp_path / "data.xlsx", sheets))
    assert (result.table["solute"], result.table["rejection"]) == (["glucose", "sucrose"], pytest.approx([0.6, 0.98]))
    says(result, "Notes")
    holds(read(path, rows={"sheet": "sucrose"}), rejection=[0.98])


def test_a_merged_header(tmp_path):
    rows = [["pressure (bar)", "rejection (%)"], [None, "glucose", "sucrose"], [2, 77, 98]]
    result = read(workbook(tmp_path / "data.xlsx", {"Sheet": rows}, merged=["A1:A2", "B1:C1"]))
    assert (result.table["solute"], result.table["rejection"]) == (["glucose", "sucrose"], pytest.approx([0.77, 0.98]))


def test_a_cutoff_curve_with_errors(tmp_path):
    rows = [["Molecular weight (g mol-1)", "Rejection (%)", "Error (+/- %)"], [100, 20, 1.5], [300, 85, 0.5]]
    result = read(workbook(tmp_path / "data.xlsx", {"Sheet": rows}))
    holds(result, molar_mass=[0.1, 0.3], rejection=[0.2, 0.85], rejection_error=[0.015, 0.005])


def test_a_formula_without_a_value_says_to_save_the_workbook(tmp_path):
    path = workbook(tmp_path / "data.xlsx", {"Sheet": [["pressure (bar)", "rejection (%)"], [1, "=100*(1-2/10)"]]})
    with pytest.raises(InputError, match="save"):
        read(path)


def test_one_membrane_of_a_compilation(saved):
    text = "Membrane,Compound,Compound Mw (g/mol),log Kow,Pressure (kPa),removal rate (%)\n"
    text += "NF70,glucose,180,-3,800,91\nNF90,glucose,180,-3,700,97\nNF70,caféine,194,0,800,88\n"
    result = read(saved(text, encoding="cp1252"), rows={"Membrane": "NF70"})
    holds(result, rejection=[0.91, 0.88], molar_mass=[0.18, 0.194], row=[2, 4])


@pytest.mark.parametrize(
    "text",
    [
        "Sample,TMP (bar),Glucose (g/L)\nFeed,5,10\nPermeate,5,2\nFeed,10,20\nPermeate,10,2\nRetentate,10,21\n",
        "Sample,TMP (bar),Concentration (g/L)\nFeed,10,20\nFeed,5,10\nPermeate,5,2\nPermeate,10,2\n",
        "Sample,TMP (bar),Concentration (g/L)\nPermeate 1,5,2\nFeed 1,,10\nPermeate 2,10,2\nFeed 2,,20\n",
        "Stream,TMP (bar),Conductivity (uS/cm)\nfeed,,100\npermeate,5,20\nfeed,,200\npermeate,10,20\n",
        "TMP (bar),5,10\nRejection (%),80,90\n",
        "Solute,Rejection at 5 bar (%),Rejection (%) @ 1 MPa\nglucose,80,90\n",
        "TMP (bar),Replicate,R (%)\n5,1,80\n5,Average,80\n5,SD,1.4\n10,1,90\n",
        "tmp_bar,rejection_pct,,\n5,80,,new coupon\n10,90,,\n",
        "Solute;Rejection (%)\n;5 bar;10 bar\nglucose;80;90\n",
        "Rejection (%)\nSolute,5 bar,10 bar\nglucose,80,90\n",
        "Vial,TMP (bar),Conc (mg/L)\nF1,5,100\nP1,5,20\nF2,10,100\nP2,10,10\n",
        "Vial,t (min),TMP (bar),Conc (mg/L)\nFeed,0,,100\nFeed,9,,200\nPermeate,0,5,20\nPermeate,9,10,20\n",
        "Set pressure (bar),Pressure (bar),R (%)\n5.5,5,80\n10.5,10,90\n",
        "Feed,TMP (bar),R (%)\nglucose,5,80\nsucrose,10,90\n",
    ],
    ids=range(14),
)
def test_other_shapes_of_one_table(saved, text):
    holds(read(saved(text)), pressure=[5e5, 1e6], rejection=[0.8, 0.9])


def test_a_permeate_with_two_feeds_is_refused(saved):
    with pytest.raises(InputError, match="row 2 samples the permeate, but no one row is its feed"):
        read(saved("Sample,Glucose (g/L)\nPermeate,2\nFeed,10\nPermeate,2\nFeed,20\n"))


def test_a_flux_at_one_bar_beside_the_pressure_is_left_out(saved):
    holds(read(saved("TMP (bar),Flux (LMH),Flux at 1 bar (LMH)\n5,50,10\n")), pressure=[5e5], flux=[50 * LMH])


@pytest.mark.parametrize("header", ["Jv x 10^6 (m/s)", "Jv\u00d710\u2076 (m/s)", "10^6 Jv (m/s)", "Jv*1e-6 (m/s)"])
def test_a_power_of_ten_beside_the_name_is_asked_about(saved, header):
    path = saved(f"TMP (bar),{header}\n2,5.5\n")
    with pytest.raises(InputError, match=r"flux \(1e-6 m/s\)"):
        read(path)
    holds(read(path, columns={header: "flux (1e-6 m/s)"}), flux=[5.5e-6])


def test_two_membranes_in_one_file_are_not_joined_in_silence(saved):
    path = saved("Membrane: A\nTMP (bar),R (%)\n2,95\n\nMembrane: B\nTMP (bar),R (%)\n2,70\n")
    says(read(path), 'rows={"row": "5.."}')
    holds(read(path, rows={"row": "5.."}), rejection=[0.7])
    says(read(saved("Membrane,TMP (bar),R (%)\nA,2,95\nB,2,70\n")), 'rows={"Membrane": "A"}')


def test_a_solute_in_a_title_is_pointed_out(saved):
    table = "\nTMP (bar),R (%)\n2,95\n"
    says(read(saved("Sucrose on coupon B" + table), "glucose"), "'solute: sucrose'")
    assert read(saved("Glucose on coupon B" + table), "glucose").warnings == []
    assert read(saved("solute: sucrose" + table)).table["solute"] == ["sucrose"]


def test_a_sheets_name_gives_its_solute_and_pressure_or_is_pointed_out(tmp_path):
    rows = [["Flux (LMH)", "R (%)"], [20, 70]]
    result = read(workbook(tmp_path / "data.xlsx", dict.fromkeys(["glucose 5 bar", "Sucrose_10bar run 2"], rows)))
    assert (result.table["solute"], result.table["pressure"]) == (["glucose", "sucrose"], pytest.approx([5e5, 1e6]))
    result = read(workbook(tmp_path / "data.xlsx", {"without sucrose": rows}))
    assert "solute" not in result.table
    says(result, "the sheet's name mentions sucrose")


def test_the_deviation_of_a_mean_goes_to_none_of_its_replicates(saved):
    result = read(saved("TMP (bar),Rejection 1 (%),Rejection 2 (%),Mean,SD\n2,70,72,71,1\n"))
    holds(result, rejection=[0.7, 0.72])
    assert "rejection_error" not in result.table


def test_columns_without_headers_are_named_by_their_numbers(saved):
    result = read(saved("1,20\n2,40\n"), columns={"#1": "pressure (bar)", "#2": "flux (LMH)"})
    holds(result, pressure=[1e5, 2e5], flux=[20 * LMH, 40 * LMH])


def test_a_header_that_is_only_a_unit_is_asked_about(saved):
    with pytest.raises(InputError, match=r'"psi": "pressure \(psi\)'):
        read(saved("psi,R (%)\n50,70\n"))


PRESSURES = {"bar": 1e5, "kPa": 1e3, "MPa": 1e6, "psi": 6894.757293168}
FLUXES = {"LMH": LMH, "L/m2/h": LMH, "L·m⁻²·h⁻¹": LMH, "um/s": 1e-6, "L/(m2 h)": LMH}
QUANTITIES = {
    "pressure": (["pressure", "TMP", "dP", "Transmembrane Pressure", "p"], PRESSURES, (1e5, 3e6)),
    "flux": (["flux", "Jv", "J_v", "Jp", "Permeate flux"], FLUXES, (2e-6, 5e-5)),
    "rejection": (["rejection", "R_obs", "Retention", "removal"], {"%": 0.01, "-": 1}, (0.2, 0.99)),
    "velocity": (["CFV", "velocity", "Cross-flow velocity"], {"m/s": 1, "cm/s": 0.01}, (0.1, 3)),
}


def random_file(seed):
    """A table in SI units, and one way to write it down."""
    draw = random.Random(seed)
    keys = draw.sample(list(QUANTITIES), 4) if draw.random() < 0.5 else draw.sample(["pressure", "rejection"], 2)
    delimiter, mark = draw.choice([",.", ";,", ";.", "\t.", "\t,", ",,"])
    style = draw.choice(["{} ({})", "{} [{}]", "{} / {}", "{}, {}", "{} in {}", None])
    count, table, columns = draw.randint(1, 6), {}, []
    for key in keys:
        names, units, span = QUANTITIES[key]
        name, unit, decimals = draw.choice(names), draw.choice(list(units)), draw.randint(2, 4)
        cells = [f"{draw.uniform(*span) / units[unit]:.{decimals}f}" for _ in range(count)]
        table[key] = [float(cell) * units[unit] for cell in cells]
        header = [style.format(name, unit)] if style else [name, unit]
        columns.append(header + [cell.replace(".", mark) for cell in cells])
    if draw.random() < 0.3:
        notes = ["Comment"] + [""] * (not style) + [draw.choice(["", "new coupon", "leak?"]) for _ in range(count)]
        columns.insert(draw.randint(1, len(columns)), notes)
    rows = draw.choice([[], [["Run 12"]], [["NF screening"], [], ["Operator", "A"], []]]) + list(zip(*columns))
    if draw.random() < 0.3:
        rows += [[]] * draw.randint(0, 1) + [[draw.choice(["Mean", "Average", "SD"]), *rows[-1][1:]]]
    margin = [""] * draw.randint(0, 1)
    lines = [delimiter.join(f'"{cell}"' if delimiter in cell else cell for cell in [*margin, *row]) for row in rows]
    return table, draw.choice(["\n", "\r\n"]).join(lines), draw.choice(["utf-8", "utf-8-sig", "utf-16"])


@pytest.mark.parametrize("count", [100, pytest.param(300, marks=pytest.mark.long)])
def test_any_layout_gives_its_table_or_a_refusal_and_never_another(saved, count):
    refused = []
    for seed in range(count):
        table, text, encoding = random_file(seed)
        try:
            found = read(saved(text, encoding=encoding)).table
        except InputError as error:
            refused.append(str(error))
            continue
        numbers = {key: cells for key, cells in found.items() if key not in ("source", "row")}
        assert numbers == {key: pytest.approx(values, rel=1e-9) for key, values in table.items()}, text
    assert len(refused) < count / 10, refused
