"""`frozen` beside the standard library's frozen dataclass."""

import copy
import pickle
from dataclasses import FrozenInstanceError, asdict, dataclass, field, replace
from functools import cached_property
from itertools import combinations

import pytest

from aspyc.core.frozen import frozen


def declared(decorate):
    @decorate
    class Base:
        a: int
        b: int = 2
        c: int = field(default=3, kw_only=True)

    @decorate
    class Derived(Base):
        b: int = 5
        d: tuple = field(default_factory=tuple, repr=False)

    return Base, Derived


OURS, THEIRS = declared(frozen), declared(dataclass(frozen=True))


@frozen
class Catch:
    tonnes: float
    notes: list = field(default_factory=list)

    @cached_property
    def kilograms(self):
        return 1000 * self.tonnes


def made(kind, given, named):
    try:
        instance = kind(*given, **named)
    except TypeError:
        return "refused"
    return repr(instance), list(vars(instance).items()), asdict(replace(instance, a=0))


@pytest.mark.parametrize("position", [0, 1])
def test_every_way_of_calling_gives_what_a_dataclass_gives(position):
    names = [chosen for count in range(6) for chosen in combinations("edcba", count)]
    calls = [(range(10, 10 + count), {name: ord(name) for name in chosen}) for count in range(6) for chosen in names]
    expected = [made(THEIRS[position], *call) for call in calls]
    assert [made(OURS[position], *call) for call in calls] == expected
    assert 0 < expected.count("refused") < len(expected)


def test_equal_values_of_one_class_are_equal():
    base, derived = OURS
    assert base(1) == base(1, 2, c=3) and len({base(1), base(1), base(1, c=4), derived(1, 2)}) == 3
    assert base(1) != derived(1, 2) and base(1) != (1, 2, 3)


def test_without_eq_an_instance_equals_only_itself():
    base, _ = declared(frozen(eq=False))
    assert base(1) != base(1)


def test_nothing_can_be_changed():
    catch = Catch(1.0)
    with pytest.raises(FrozenInstanceError):
        catch.tonnes = 2.0
    with pytest.raises(FrozenInstanceError):
        del catch.tonnes
    assert catch.notes is not Catch(1.0).notes


def test_copies_are_equal_and_a_cached_value_is_no_field():
    catch = Catch(1.0)
    assert catch.kilograms == 1000 and replace(catch, tonnes=2.0).kilograms == 2000
    assert pickle.loads(pickle.dumps(catch)) == copy.deepcopy(catch) == Catch(1.0)


def test_a_post_init_is_refused_since_it_would_not_run():
    with pytest.raises(TypeError, match="never be called"):
        frozen(type("Checked", (), {"__post_init__": lambda self: None}))
