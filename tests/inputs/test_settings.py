import pytest

import aspyc
from aspyc.control.keys import as_toml
from aspyc.core.errors import InputError
from aspyc.inputs.settings import read_control


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"file": "hake.csv"}, "file: unknown key here; it belongs under [data]"),
        ({"data": {"title": "Hake"}}, "data.title: unknown key here; it belongs above the first [table]"),
        ({"model": {"shap": "fox"}}, "model.shap: unknown key; did you mean 'shape'?"),
    ],
)
def test_an_unknown_key_is_pointed_to_its_place(tables, words):
    with pytest.raises(InputError) as caught:
        read_control(tables)
    assert str(caught.value) == words


def test_choices_may_be_spelt_loosely_and_are_recorded_exactly():
    control = read_control(
        {
            "model": {"shape": "Pella_Tomlinson"},
            "loss": {"name": "Proportional observed"},
            "optimizer": {"name": "Nelder Mead"},
        }
    )
    assert (control.model.shape, control.loss.name) == ("pella-tomlinson", "proportional-observed")
    assert read_control(as_toml(control)) == control


@pytest.mark.parametrize("kind", ["continuous", "discrete"])
@pytest.mark.parametrize(("offset", "meant"), [(0, "start"), (0.3, 0.3)])
def test_a_files_times_can_be_taken_as_exact(kind, offset, meant):
    years = list(range(1990, 2002))
    data = {"timeC": years, "obsC": [5, 9, 14, 20, 24, 22, 18, 12, 9, 8, 8, 9]}
    data |= {"timeI1": [year + offset for year in years], "obsI1": [20, 19, 18, 15, 12, 9, 8, 8, 9, 11, 12, 14]}

    def loss(timing):
        series = [{"index": "obsI1", "timing": timing}, {"catch": "obsC"}]
        return aspyc.fit(aspyc.load({"series": series, "model": {"kind": kind}}, data=data)).loss

    assert loss("file") == loss(meant) != loss("mean")
