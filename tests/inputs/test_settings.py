import pytest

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
