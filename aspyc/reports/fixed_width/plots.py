"""Plots drawn in characters."""

import math
from collections.abc import Iterable, Sequence

from aspyc.core.frozen import frozen
from aspyc.reports.fixed_width.lines import WIDTH, wrapped
from aspyc.reports.numbers import plain

MARGIN = 13  # the columns to the left of a plot's vertical axis
OVERLAP = "#"
LARGEST = 1e300


@frozen
class Marks:
    """Points drawn with one character. Those that are not finite are left out."""

    symbol: str
    x: Iterable[float]
    y: Iterable[float]


@frozen
class _Axis:
    """From `first` steps to `first + count` steps, each step being `cells` characters."""

    step: float
    first: int
    count: int
    cells: int

    @classmethod
    def over(cls, low: float, high: float, most_steps: int, room: int, least_step: float = 1e-300) -> "_Axis":
        size = max(abs(low), abs(high))
        span = high - low if high - low > 1e-4 * size else (size or 1) / 10
        rough = max(span / most_steps, least_step)
        unit = 10.0 ** math.floor(math.log10(rough))
        for step in (unit * factor for factor in (1, 2, 5, 10, 20, 50)):
            first = math.floor(low / step + 1e-9)
            count = max(1, math.ceil(high / step - 1e-9) - first)
            if count <= most_steps:
                break
        return cls(step, first, count, room // count)

    @property
    def size(self) -> int:
        return self.count * self.cells + 1

    def cell(self, value: float) -> int:
        return round((value / self.step - self.first) * self.cells)

    def labels(self) -> list[str]:
        return [f"{(self.first + tick) * self.step:.6g}" for tick in range(self.count + 1)]


def character_plot(
    title: str, layers: Sequence[Marks], *, reference: float | None = None, from_zero: bool = True, height: int = 20
) -> list[str]:
    """A scatter plot, with a dashed line at `reference`. Different symbols in one place are drawn as OVERLAP.

    With nothing to draw there are no lines.
    """
    points = [
        (float(x), float(y), layer.symbol)
        for layer in layers
        for x, y in zip(layer.x, layer.y, strict=True)
        if abs(x) < LARGEST and abs(y) < LARGEST
    ]
    if not points:
        return []
    xs, ys = [point[0] for point in points], [point[1] for point in points]
    ys += [0.0] * from_zero + ([] if reference is None else [reference])
    across = _Axis.over(min(xs), max(xs), 8, 96, 1 if all(map(float.is_integer, xs)) else 1e-300)
    up = _Axis.over(min(ys), max(ys), max(2, height // 3), height)
    canvas = [bytearray(b" " * across.size) for _ in range(up.size)]
    if reference is not None:
        canvas[up.cell(reference)][::2] = b"-" * ((across.size + 1) // 2)
    for x, y, symbol in points:
        row, column = canvas[up.cell(y)], across.cell(x)
        row[column] = ord(symbol if chr(row[column]) in (" ", "-", symbol) else OVERLAP)
    labels = up.labels()
    rows = [
        (f"{'' if number % up.cells else labels[number // up.cells]:>{MARGIN}} {'|' if number % up.cells else '+'} ")
        + row.decode()
        for number, row in enumerate(canvas)
    ]
    indent = " " * (MARGIN + 1)
    ticks = "".join(label.center(across.cells) for label in across.labels())
    start = MARGIN + 3 - across.cells // 2
    return [
        *wrapped(title, indent),
        *(row.rstrip() for row in reversed(rows)),
        f"{indent}+-{('+' + '-' * (across.cells - 1)) * across.count}+",
        (" " * start + ticks if start >= 0 else ticks[-start:]).rstrip(),
    ]


def signed_bars(title: str, labels: Sequence[object], values: Sequence[float]) -> list[str]:
    """A row for each value, with a bar to the left or right of zero."""
    largest = max((abs(value) for value in values if abs(value) < LARGEST), default=None)
    if largest is None:
        return []
    half = _Axis.over(0, largest, 4, 40)
    reach, indent = half.size - 1, " " * 22
    scale = _Axis(half.step, -half.count, 2 * half.count, half.cells)
    ends = scale.labels()
    lines = [
        *wrapped(title, " "),
        indent + ends[0].ljust(reach) + "0" + ends[-1].rjust(reach),
        indent + ("+" + "-" * (scale.cells - 1)) * scale.count + "+",
    ]
    for label, value in zip(labels, values, strict=True):
        bar = "=" * half.cell(abs(value)) if abs(value) < LARGEST else ""
        left, right = (bar, "") if value < 0 else ("", bar)
        lines.append(f"{label!s:>6}{plain(value, 3):>{19 - max(6, len(str(label)))}}   {left:>{reach}}|{right}")
    return lines


def histogram(title: str, values: Sequence[float]) -> list[str]:
    """A row for each class. Classes have round limits, and include the lower one."""
    kept = [value for value in values if abs(value) < LARGEST]
    if not kept:
        return []
    axis = _Axis.over(min(kept), max(kept), min(16, 4 + round(math.sqrt(len(kept)))), WIDTH)
    counts = [0] * axis.count
    for value in kept:
        counts[max(0, min(math.floor(value / axis.step + 1e-9) - axis.first, axis.count - 1))] += 1
    limits, length = axis.labels(), min(3.0, 75 / max(counts))
    return [
        *wrapped(title, " "),
        f"{'From':>13}{'To':>13}{'Count':>8}",
        *(
            f"{low:>13}{high:>13}{count:>8}  |{'=' * math.ceil(count * length)}"
            for low, high, count in zip(limits, limits[1:], counts, strict=False)
        ),
    ]
