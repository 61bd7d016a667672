"""Any text as one line of printable ASCII."""

import unicodedata

_LATIN = {"ß": "ss", "æ": "ae", "œ": "oe", "ø": "o", "ł": "l", "đ": "d", "ð": "d", "þ": "th", "ı": "i", "ħ": "h"}
_GREEK = "a v g d e z i th i k l m n x o p r s s t y f ch ps o"
_CYRILLIC = "a b v g d e zh z i i k l m n o p r s t u f kh ts ch sh shch ' y ' e iu ia"
_LETTERS = {
    **_LATIN,
    **{chr(ord("α") + place): spelt for place, spelt in enumerate(_GREEK.split())},
    **{chr(ord("а") + place): spelt for place, spelt in enumerate(_CYRILLIC.split())},
}
_SIGNS = {
    **dict.fromkeys("‘’‚′´", "'"),
    **dict.fromkeys("“”„«»″", '"'),
    **dict.fromkeys("‐‑‒–—―−", "-"),
    **{"×": "x", "·": ".", "•": "*", "⁄": "/", "°": " deg ", "±": "+/-", "≤": "<=", "≥": ">=", "≈": "~", "√": "sqrt"},
    **{"µ": "u", "²": "^2", "³": "^3", "→": "->", "¿": "?", "¡": "!", "€": "EUR", "£": "GBP"},
}


def to_ascii(text: str) -> str:
    """Accents are dropped. A character with no Latin spelling is written as R does, so that names stay distinct."""
    if text.isascii() and text.isprintable():
        return text
    return "".join(map(_spelt, text))


def _spelt(character: str) -> str:
    if character in _SIGNS:
        return _SIGNS[character]
    if character.isspace() or unicodedata.category(character) == "Cc":
        return " "
    parts = []
    for part in unicodedata.normalize("NFKD", character):
        if part.isascii():
            parts.append(part)
        elif spelt := _SIGNS.get(part) or _LETTERS.get(part.lower()):
            parts.append(spelt.capitalize() if part.isupper() else spelt)
        elif unicodedata.category(part) not in ("Mn", "Cf"):
            return f"<U+{ord(character):04X}>"
    return "".join(parts)
