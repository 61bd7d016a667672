"""What a column's heading says that it holds, in English, French, Spanish or Portuguese."""

import re
from functools import lru_cache

from aspyc.core.patterns import regex
from aspyc.inputs.tables.cells import folded
from aspyc.inputs.tables.languages import in_english

UNITS = regex(r"\([^()]*\)|\[[^\[\]]*\]|\{[^{}]*\}")
YEAR_WORDS = ("year", "years", "yr", "yrs", "yyyy", "annee", "annees", "an", "ano", "anos", "anio", "anho", "anno")
TIME_WORDS = ("time", "date", "season", "saison", "temporada", "safra", "fecha", "data", "tiempo", "tempo", "temps")
# From the surest name for the year column to the least sure.
YEAR_NAMES = (
    regex("|".join(YEAR_WORDS)),
    regex("(fishing|calendar|quota|catch)(year|yr)|year(c|catch)|anneede?peche|anode?pesca|timec|timestart"),
    regex("|".join(TIME_WORDS) + "|fishingseason"),
    regex(r"time[ie]\d*"),
)
VAGUE_RANK = 2
ERROR_WORDS = frozenset(["se", "cv", "sd", "stderr", "stdev", "std err", "error", "erreur", "erro", "logse", "logsd"])
# Statistics of a series, which are not the series.
SUMMARY_WORDS = regex(
    "log|ln|lower|upper|lo|hi|ci|lci|uci|lwr|upr|lcl|ucl|min|max|var|variance|fit|fitted|pred|predicted|resid|residual"
    "|percent|pct|share|price|value|limit|quota|cumulative|source|units?|flag|notes?|code"
)
ABOUT_A_SURVEY = regex("year|yr|time|timing|month|date|quarter|weights?|id|name|stations|hauls|tows|area|depth")
CATCH = "catch(es)?|landings?|landed|descargas?|yields?|harvest|removals|captur[ae]s?|prises?"
CATCH += "|debarquements?|desembar(que|co)s?|mises? a terre"
EFFORT = "efforts?|esfuerzos?|esforcos?"
RATE = (
    rf"[cl]pue\w*|pue|({CATCH}) (rates?|per (?!year)|par (?!an)|por (?!ano)|{EFFORT}).*|taux de capture|tasa de captura"
)
RATE += "|taxa de captura|rendements?|rendimi?entos?"
SURVEY = r"survey\w*|campagnes?|crucero\w*|cruzeiro\w*|campan[h]?as?|acoustic|obs ?i"
INDEX = "index|indices|indice|abundance|abondance|abundancia|biomass[ae]?|biomasa"
# In order: "catch per effort" is a rate, "effort index" an effort, and "survey catch" a survey.
ROLES = (
    ("error", r"stdevfac\w*|^(se|cv|sd)(\w|cpue\w*|catch\w*|index)?$|(cpue|index|catch)(se|cv|sd)|std (err|dev)"),
    ("index", RATE),
    ("effort", rf"{EFFORT}|^obs ?e$"),
    ("survey", SURVEY),
    ("index", rf"{INDEX}|^bt$"),
    ("catch", rf"(tot|total)?({CATCH})|^ct$|^obs ?c$"),
)
ROLE_PATTERNS = tuple((role, regex(rf"\b(?:{pattern})\b")) for role, pattern in ROLES)
ROLE_WORD = regex(rf"{CATCH}|{EFFORT}|[cl]pue|{INDEX}")
UNIT_WORDS = frozenset(["t", "mt", "kt", "kg", "tonnes", "tons", "ton", "toneladas", "lb", "lbs", "in", "en", "de"])
# What may be caught, which is not what was.
LIMIT = regex(
    r"\b(tacs?|tacc|acl|abc|ofl|quotas?|[cq]uotas?|cotas?|limits?|limite|allowable|allowed|allowance|permitted"
    r"|permissible|permisibles?|admissibles?|admisibles?|autorisees?|authori[sz]ed|advice|advised|recommended"
    r"|recomendadas?|sustainable|msy|ceiling|cap$|allocation|forecast|projected|guidelines?|ghl|rbc|entitlement)\b"
    r"(?! (area|zone|year))"
)
# Money, shares and the size of the fish.
NO_AMOUNT = regex(
    r"(?<!\d)%|[$€£¥]"
    r"|\b(usd|eur(?! [a-z])|euros?|gbp|nok|dollars?|revenue|valor|valeur|(?<!by )length|cm|mm|ratio|cumul)\b"
)
TIME_FISHED = "days?|hours?|hrs?|jours?|heures?|dias?|horas?|nights?|(?:boat|vessel|sea|man|trawl|rod)(?:days|hours)"
GEAR_FISHED = "hooks?|sets?|trips?|hauls?|tows?|lifts|anzuelos|anzois|hamecons|lances|viajes|viagens|marees|sorties"
GEAR_FISHED += "|shots?|(?:pot|trap|net)(?:lifts|hauls|nights|sets)|dives|drags|soaks|caladas"
FLEET_SIZE = "vessels?|boats?|pots?|traps?|fishers|fishermen|barcos|bateaux|navires"
WEIGHT = "t|mt|kt|kg|kgs|g|tonnes?|tons?|toneladas|lbs?|pounds"
PER_EFFORT = regex(
    rf"(/|\b(per|par|por)\b) ?[\d, ]*(fishing |boat |kw ?)?"
    rf"({TIME_FISHED}|{GEAR_FISHED}|{FLEET_SIZE}|{EFFORT}|h|d(?!\.w)|min|km2?|nm2?|ha|net(?! w)|unit)\b"
    rf"|\b({WEIGHT})[ .·*]+((h|d) ?[-−]1|h|hr|hour|day)\b"
)
PARTS_OF_CATCH = (
    "discards?|discarded|rejets?|descartes?|by ?catch|unallocated|unreported|misreported|iuu|recreational|bms"
    "|retained|official|ices|estimated?|customary|subsistence|illegal"
)
WHOLE_WORDS = frozenset(["total", "totals", "tot", "totale", "totales", "all", "sum"])
HINTS = (
    ("index", PER_EFFORT),
    ("effort", regex(rf"\b({TIME_FISHED}|{GEAR_FISHED}|kwdays|vessels|boats|pots|traps)\b")),
    ("catch", regex(rf"\b({PARTS_OF_CATCH}|{WEIGHT}|{'|'.join(sorted(WHOLE_WORDS))})\b")),
)
BOUND = regex(r"\b(low|high|inf|sup|(?:[qp] )?(?:2 5|97 5|0 025|0 975|025|975)|[lu] 9[05]|[qp] (?:0?5|95))\b")
PER_UNIT_EFFORT = "catch per unit"
LONGEST_HEADING = 200


@lru_cache(maxsize=4096)
def words(heading: str) -> tuple[str, ...]:
    """Lower-case words without the units in brackets: seCPUE (log) is se, cpue."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", UNITS.sub(" ", heading[:LONGEST_HEADING]))
    return tuple(re.findall(r"[^\W\d_]+|\d+", folded(parted)))


def compact(heading: str) -> str:
    return "".join(words(heading))


def year_rank(heading: str) -> int | None:
    """0 for the surest name of a year column, more for a less sure one, and None for any other name."""
    name = compact(heading)
    return next((rank for rank, pattern in enumerate(YEAR_NAMES) if pattern.fullmatch(name)), None)


def is_second_year(heading: str) -> bool:
    """Whether it could head the years of a second table: year again, R's year.1, or survey year."""
    others = [word for word in words(heading) if word not in YEAR_WORDS]
    return len(others) < len(words(heading)) and all(word.isdecimal() or role_of(word) for word in others)


@lru_cache(maxsize=4096)
def role_of(heading: str) -> str | None:
    """One of catch, effort, index, survey (an index apart from the fishery), error, limit and summary, or None."""
    parts = words(heading)
    bracketed = {folded(units[1:-1]) for units in UNITS.findall(heading[:LONGEST_HEADING])}
    if ERROR_WORDS.intersection([*parts, *bracketed]):
        return "error"
    if " ".join(parts).startswith(PER_UNIT_EFFORT):
        return "index"
    role = next((role for role, pattern in ROLE_PATTERNS if pattern.search(" ".join(parts))), None)
    if role in ("catch", None) and (LIMIT.search(" ".join(parts)) or any(map(LIMIT.fullmatch, bracketed))):
        return "limit"
    if any(map(SUMMARY_WORDS.fullmatch, parts)) or parts[:2] == ("harvest", "rate"):
        return "summary"
    if role == "catch" and NO_AMOUNT.search(spelled_out(heading)):
        return "summary"
    if role == "catch" and PER_EFFORT.search(spelled_out(heading)):
        return "index"
    return "summary" if role in ("index", "survey") and any(map(ABOUT_A_SURVEY.fullmatch, parts)) else role


def spelled_out(heading: str) -> str:
    """In lower case and with its words apart, but with its units and signs."""
    return folded(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", heading[:LONGEST_HEADING]))


@lru_cache(maxsize=4096)
def hint_of(heading: str) -> str | None:
    """The role of a heading, or else what its words suggest: an effort for Days fished, a catch for Total (t)."""
    text = translated(heading)
    return role_of(heading) or role_of(text) or next((role for role, pattern in HINTS if pattern.search(text)), None)


def translated(heading: str) -> str:
    return in_english(spelled_out(heading))


def weight_unit(heading: str) -> str | None:
    """The unit of weight that a heading gives, spelled one way."""
    text = spelled_out(heading)
    found = re.search(rf"(?<![a-z])({WEIGHT})\b", text)
    if not found:
        return None
    if found[1] == "kt":
        return "thousand t"
    unit = "t" if found[1].startswith(("t", "mt")) else "lb" if found[1][0] in "lp" else found[1].rstrip("s")
    return f"thousand {unit}" if re.search(r"000|thousand|\bmil(es|liers)?\b", text) else unit


def qualifier(heading: str) -> str:
    """What is left when the role and the units are taken out: the fleet of catch_trawl_t."""
    return " ".join(word for word in words(heading) if not ROLE_WORD.fullmatch(word) and word not in UNIT_WORDS)


def is_logarithm(heading: str) -> bool:
    return bool({"log", "ln"}.intersection(words(heading)) or re.search(r"[(\[](log|ln)\b", folded(heading)))


def is_count(heading: str) -> bool:
    """As a pivot table heads the number of records that have a catch, an effort or an index."""
    parts = words(heading)
    return parts[:2] == ("count", "of") and "fish" not in parts and any(map(ROLE_WORD.fullmatch, parts))


def is_bound_of(heading: str, other: str) -> bool:
    """As 'Index low' and 'Index 97.5%' are of 'Index'."""
    text, subject = " ".join(words(heading)), " ".join(words(other))
    rest = BOUND.sub("", text).split()
    return bool(rest) and text != subject and " ".join(rest) == subject


def subject_of_error(heading: str) -> str:
    """The compact heading of the column whose error this is, if it says: seCPUE and cpue_cv give cpue."""
    return re.sub(r"^stdevfac(?=.)", "obs", re.sub(r"^(se|cv|sd)|(se|cv|sd)$", "", compact(heading), count=1))


@lru_cache(maxsize=4096)
def time_names(heading: str) -> tuple[str, ...]:
    """The compact headings that a column of this one's own times may have: timeI1 for obsI1, year.index1."""
    name = compact(heading)
    if spict := re.fullmatch(r"obs([cie])(\d*)", name):
        return f"time{spict[1]}{spict[2]}", f"time{spict[1]}"
    times = ("year", "yr", "time", "date", "annee", "ano")
    return tuple(joined for time in times for joined in (time + name, name + time)) if name else ()
