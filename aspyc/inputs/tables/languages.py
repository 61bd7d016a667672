"""The words of fishery statistics in languages other than those of `headings`, and their English."""

from aspyc.core.patterns import regex
from aspyc.inputs.tables.cells import folded

# Whole words, and then terms of scripts that put no blanks between words. In order: 漁獲努力量 is no catch.
GLOSSARY = (
    ("cpue", r"einheitsfang|[уy]лов на \w+|hasil tangkapan per \w+", r"[単单單]位\w{0,12}[漁渔][獲获]量|단위노력\w*"),
    (
        "quota",
        r"\w*(quoten?|kvoter?|kvot|kvóti|quotum)|\w*höchst\w+|kiintiö|kuota|kwota|jtb|оду|квота|лимит",
        "[漁渔]獲(可能量|枠)|可捕量|配[额額]|限[额額]|허용어획량",
    ),
    (
        "effort",
        r"(fischerei|fang)?aufwand|(fiske|fiskeri)?(innsats|indsats|ansträngning)|(visserij)?inspanning|sforzo|sókn"
        r"|pyyntiponnistus|nakład|upaya|усили[ея]",
        "([漁渔][獲获]|捕[捞撈])?努力量|(어획)?노력량",
    ),
    ("total catch", "gesamtfang|totalfangst|totalfångst|heildarafli|kokonaissaalis", "[総总總][漁渔][獲获]量"),
    (
        "catch",
        r"f[aä]nge?|fangmengen?|anlandung(en)?|fangst(er|en)?|landinger|landningar|vangst(en)?|aanvoer|aanlandingen"
        r"|afli|saalis|cattur[ae]|sbarc(ato|hi)|połowy|wyładunki|(hasil )?tangkapan|produksi|вылов|уловы?",
        "[漁渔][獲获][量高]|水揚げ?量|捕[捞撈]量|어획량",
    ),
    ("discards", "rückw[uü]rfe?|beifang|bifangst|utkast|udsmid|scarti|brottkast|выбросы|прилов", "投棄量"),
    ("value", r"\w*(verdi|værdi|värde|wert|erlös|waarde)|valore|nilai|стоимость", "金[額额]|[产產]值|금액"),
    (
        "days",
        r"(see|fang|fischerei)?tage|(fiske|hav|sjø|zee)?(dager|dage|dagar|dagen|døgn)|giorn(i|ate)|hari|сутки|суток",
        "日数|天数|일수",
    ),
    ("hours", r"(schlepp|fang)?stunden|(trål|fiske)?(timer|timmar)|(vis)?uren|togtímar|час(ы|ов)", "曳網時間"),
    ("total", "gesamt|insgesamt|summe|totalt|totaal|i alt|samtals|yhteensä|jumlah|всего|итого", "合[計计]|합계"),
    ("index", "indeks|vísitala|индекс", "指[数數]|지수"),
    ("survey", r"tokt\w*|съ[её]мка", "調査|调查"),
    ("year", "jahr|jaar|år|vuosi|tahun|год", "年度"),
    ("per", "pro|pr", "당"),
)
PATTERNS = tuple((english, regex(folded(rf"\b(?:{whole})\b|{terms}"))) for english, whole, terms in GLOSSARY)
# Western text has an accent here and there. Other scripts, read as Western, have little else.
MISREAD_SCRIPT = regex(r"[\x80-\xffŒ-ƒˆ˜–-™]{4,}|(?:[\x80-\x9fŒ-ƒˆ˜–-™][\x40-\xff]){3,}|[ƒˆ‹˜™].{0,3}[ƒˆ‹˜™]")
SAVE_AS_UTF8 = "the headings are garbled by an unknown code page, so save the file as CSV UTF-8, or as .xlsx"


def in_english(text: str) -> str:
    """`text` is folded. Words that are not in the glossary stay."""
    for english, pattern in PATTERNS:
        text = pattern.sub(f" {english} ", text)
    return " ".join(text.split())


def is_garbled(heading: str) -> bool:
    """As Cyrillic, Greek, Chinese or Japanese is when its code page is taken for a Western one."""
    return bool(MISREAD_SCRIPT.search(heading))
