import re
from importlib import import_module
from pkgutil import walk_packages

import aspyc
from aspyc.core.patterns import regex


def test_it_matches_as_the_compiled_pattern_does():
    pattern = regex(r"cpue (\d)", re.IGNORECASE)
    assert [pattern.search("a CPUE 1")[1], pattern.search("cpue 2")[1], pattern.match("a cpue 3")] == ["1", "2", None]


def test_every_deferred_pattern_compiles():
    """Importing its module does not show a mistake in one."""
    modules = [import_module(found.name) for found in walk_packages(aspyc.__path__, "aspyc.")]
    patterns = [value for module in modules for value in vars(module).values() if type(value) is type(regex(""))]
    assert len(patterns) > 50 and all(pattern.pattern for pattern in patterns)
