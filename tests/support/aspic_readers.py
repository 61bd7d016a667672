"""The rules by which the public R packages read ASPIC's files, restated in Python. Each fails where R would."""

import re

import numpy as np

E_NUMBER = re.compile(r"[0-9.]*E[+-][0-9]*")


def numbers(tokens):
    return [np.nan if token == "NA" else float(token) for token in tokens]


def only(lines, phrase):
    (place,) = [place for place, line in enumerate(lines) if phrase in line]
    return place


def rows_after(lines, skipped, count, width):
    rows = [line.split() for line in lines[skipped:] if line.strip()][:count]
    assert [len(row) for row in rows] == [width] * count
    return rows


def first_e_number(text, opening):
    found = [token for line in text.splitlines() if re.match(opening, line) for token in E_NUMBER.findall(line)]
    return float(found[0]) if found else None


def trajectory_by_landmarks(text):
    """As the aspic and mpb packages find it."""
    lines = [line.strip() for line in text.splitlines() if line]
    (start,) = [place for place, line in enumerate(lines) if line.startswith("ESTIMATED")]
    end = next(place for place, line in enumerate(lines) if line.startswith("RESULTS"))
    return np.array([numbers(row) for row in rows_after(lines, start + 5, end - 3 - (start + 5) + 1, 10)])


def as_spict(text):
    lines = text.splitlines()
    count = int(re.search(r"\d+", lines[only(lines, "Number of years analyzed")])[0])
    status = next(place for place, line in enumerate(lines) if "error code" in line)
    table = rows_after(lines, only(lines, "ESTIMATED POPULATION TRAJECTORY") + 7, count, 10)
    clock = lines[-1].split(" ")
    return {
        "code": int(re.search(r"\d+$", lines[status])[0]),
        "message": lines[status + 2],
        "restarts": int(re.search(r"\d+$", lines[only(lines, "Number of restarts")])[0]),
        "trajectory": np.array([numbers(row) for row in table]),
        "elapsed": numbers([clock[2], clock[4], clock[7]]),
        **{name: first_e_number(text, name) for name in ("B1/K", "MSY", "Fmsy", "q", "K", "B./Bmsy", "F./Fmsy")},
    }


def as_connect_aspic(text, count):
    lines = text.splitlines()

    def pieces(phrase):
        return lines[only(lines, phrase)].split(" ")

    (norm,) = [word for word in pieces("Objective function:") if word in ("squares", "absolute", "likelihood")]
    (contrast,) = [float(word) for word in pieces("Estimated contrast index") if re.fullmatch(r"[-+.\dE]+", word)]
    table = rows_after(lines, only(lines, "RESULTS FOR DATA SERIES") + 7, count, 9)
    assert len(pieces("Operation of ASPIC:")) >= 11
    return {
        "exponent": float(pieces("Exponent in")[23]),
        "operation": " ".join(pieces("Operation of ASPIC:")[4:11]).strip(),
        "norm": norm,
        "contrast": contrast,
        "series": np.array([numbers(row) for row in table]),
    }


def bootstrap_table(text):
    lines = text.splitlines()
    rows = rows_after(lines, only(lines, "ESTIMATES FROM BOOTSTRAP ANALYSIS") + 6, 11, 8)
    table = {row[0]: numbers(row[1:]) for row in rows}
    assert len(table) == 11
    return table


def bio(text):
    """Bmsy, biomass, Fmsy and F, with a row for each trial."""
    lines = text.splitlines()
    trials, (first, after) = int(lines[1].split()[0]), map(int, " ".join(lines[2:4]).split()[:2])
    count = after - first
    stream = np.array(numbers(" ".join(lines[4:]).split())).reshape(trials, 2 * count + 3)
    return stream[:, 0], stream[:, 1 : count + 2], stream[:, count + 2], stream[:, count + 3 :]


def columns(text):
    """A table with a header row, as read.table takes it."""
    header, *rows = (line.split() for line in text.splitlines())
    assert len(set(header)) == len(header)
    return dict(zip(header, np.array([numbers(row) for row in rows]).T, strict=True))
