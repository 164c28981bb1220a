import pytest
from hypothesis import given
from hypothesis import strategies as st

from porewise.data import InputError, load_case
from porewise.data.shipped import examples

CASES = [name for name, path in examples().items() if path.suffix == ".toml"]


@pytest.mark.parametrize(
    ("key", "value", "remedy"),
    [
        ("operation.pressure", "20 kg", 'Write it like "20 bar"'),
        ("operation.pressure", 20, "has no unit"),
        ("operation.pressure", "-2 bar", "must be above 0"),
        ("operation.pressure", "9**9**9 bar", "is unknown"),
        ("operation.flux", "20 L/m2/h", "Keep one of them"),
        ("membrane.pore_radus", "1 nm", "Did you mean pore_radius"),
        ("membrane.shape", "cube", "capsule"),
        ("membrane.pore_radius_std", "2 nm", "larger than pore_radius"),
        ("feed.mass_fraction", 25, "write 0.25"),
        ("feed.mass_fraction", float("nan"), "must be"),
        ("feed.composition.sucroze", 1, "Did you mean sucrose"),
        ("format", 2, "newer porewise"),
    ],
)
def test_bad_input_names_the_file_the_key_and_the_remedy(key, value, remedy):
    with pytest.raises(InputError) as refusal:
        load_case("fos", {key: value})
    assert all(part in str(refusal.value) for part in ("fos.toml", key.rpartition(".")[2], remedy))


@given(st.floats(0.01, 500), st.sampled_from([("bar", 1e5), ("kPa", 1e3), ("psi", 6894.757), ("BAR", 1e5)]))
def test_units_convert(number, unit):
    case = load_case("fos", {"operation.pressure": f"{number} {unit[0]}"})
    assert case.operation.pressure == pytest.approx(number * unit[1])


def test_units_of_the_trade():
    trade = {
        "channel.spacer_height": ("31 mil", 31 * 25.4e-6),
        "solutes.DP1.molar_mass": ("0.18 kDa", 0.18),
        "operation.pressure": ("20 barg", 2e6),
        "membrane.permeability": ("1 gfd/psi", 1.6977 / 3.6e6 / 6894.757),
    }
    case = load_case("fos", {key: text for key, (text, _) in trade.items()})
    assert [case.number(key) / number for key, (_, number) in trade.items()] == pytest.approx([1] * 4, rel=1e-4)
    assert load_case("ethanol", {"operation.flux": "36 L/m²h"}).operation.flux == pytest.approx(1e-5)


def test_a_task_can_set_the_mass_fraction_of_a_feed_given_by_concentration():
    case = load_case("glucose", {"feed.concentration": {"glucose": "10 mmol/L", "sucrose": "3 g/L"}})
    assert case.specified({"feed.mass_fraction": 0.2}).feed.composition == pytest.approx(
        {"glucose": 1.80156, "sucrose": 3}
    )


@pytest.mark.parametrize("name", CASES)
def test_an_example_survives_being_written_and_read(name, tmp_path):
    case, path = load_case(name), tmp_path / "case.toml"
    path.write_text(case.with_numbers(case.numbers()).to_toml(), encoding="utf-16")
    assert load_case(path).numbers() == case.numbers()
    assert load_case(path).to_dict()["format"] == 1


def test_a_table_replaces_the_whole_table_and_the_original_stays():
    case = load_case("fos")
    assert case.updated({"feed.composition": {"sucrose": 1}}).feed.amounts == {"sucrose": 1}
    assert len(case.feed.amounts) == 7


def test_files_that_are_no_case(tmp_path):
    (path := tmp_path / "broken.toml").write_text("[operation]\npressure = 20 bar\n")
    with pytest.raises(InputError, match=r"broken.toml: is not valid TOML.*line 2"):
        load_case(path)
    with pytest.raises(InputError, match="Did you mean fos"):
        load_case("foss")
