"""Regular expressions that are compiled when first used. Most are for odd inputs, and a run meets few of them."""

import re
from typing import Any, cast


class _Deferred:
    def __init__(self, text: str, flags: int) -> None:
        self._text, self._flags = text, flags

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        found = getattr(re.compile(self._text, self._flags), name)
        setattr(self, name, found)  # so that later calls cost no more than a compiled pattern's
        return found


def regex(text: str, flags: int = 0) -> re.Pattern[str]:
    """As `re.compile`, for a module's constants. Call its methods: the functions of `re` do not take it."""
    return cast(re.Pattern[str], _Deferred(text, flags))
