"""File names for the stocks of a long table."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

LONGEST = 60


def file_names(stocks: Sequence[str]) -> list[str]:
    """Safe on every system, and distinct even where case is ignored. A name does not depend on the stocks' order."""
    slugs = [_slug(stock) for stock in stocks]
    counts = Counter(slug.lower() for slug in slugs)
    return [
        slug if slug and counts[slug.lower()] == 1 else _with_checksum(stock)
        for stock, slug in zip(stocks, slugs, strict=True)
    ]


def could_name(stock: str, name: str) -> bool:
    """Whether the stock's files have this name in some table."""
    return name.lower() in (_slug(stock).lower(), _with_checksum(stock).lower())


def _with_checksum(stock: str) -> str:
    return f"{_slug(stock)}+{hashlib.sha256(stock.encode('utf-8', 'replace')).hexdigest()[:10]}"


def _slug(stock: str) -> str:
    unaccented = "".join(part for part in unicodedata.normalize("NFKD", stock) if not unicodedata.combining(part))
    # No dots: the stock "cod.kobe" must not take the name of cod's Kobe plot.
    return re.sub(r"[^A-Za-z0-9_-]+", "_", unaccented)[:LONGEST].strip("_")
