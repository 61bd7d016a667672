"""How long work tells its caller where it is."""

from collections.abc import Callable

# Called with a label, the amount done, and the total.
Progress = Callable[[str, int, int], None]


def silent(label: str, done: int, total: int) -> None:
    """Show nothing."""
