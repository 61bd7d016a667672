"""Mends that change numbers which an earlier version archived, so that `verify` can say why a repeat differs."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from aspyc.core.frozen import frozen


@frozen
class Repetition:
    """The content of an archived results file and of its repeat's. The archive may lack any result."""

    archived: Mapping[str, Any]
    repeated: Mapping[str, Any]

    def warns(self, code: str) -> bool:
        """Whether the repeat does."""
        return any(warning["code"] == code for warning in self.repeated["warnings"])

    @property
    def hangs_on_rounding(self) -> bool:
        """Whether the loss is all but level, or a bootstrap's trials end at kinks or on a knife edge."""
        absolute = self.repeated["control"].get("loss", {}).get("norm") == "absolute"
        fragile = absolute or self.warns("collapse_edge") or self.warns("at_bound")
        return self.warns("confounded_parameters") or (fragile and bool(self.repeated.get("bootstrap")))

    def line(self, code: str) -> Mapping[str, Any]:
        """Of the repeat's checklist. Empty if it has no such line."""
        return next((line for line in self.repeated["diagnostics"]["checklist"] if line["code"] == code), {})


@frozen
class Correction:
    """Keep `places` and `applies` as narrow as the mend: whatever they cover, an edit to the file could hide behind."""

    version: str  # the first release that has it
    sentence: str  # what was wrong, and what is done now
    places: str  # a regular expression for the start of each place that it can change, as `verify` prints them
    applies: Callable[[Repetition], bool]

    def covers(self, place: str) -> bool:
        return re.match(self.places, place) is not None


def _fishes_before_spawning(run: Repetition) -> bool:
    shares = run.repeated["control"].get("data", {}).get("f_before_spawning", 0)
    if isinstance(shares, str):
        shares = run.repeated["data"]["at_age"]["data.f_before_spawning"]["values"]
    return bool((np.array(shares, dtype=float) > 0).any())


def _recruits_feel_their_years_f(run: Repetition) -> bool:
    follow_spawners = "steepness" in run.repeated["estimates"]
    return follow_spawners and _fishes_before_spawning(run) and run.repeated["at_age"]["age"][0] == 0


def _is_at_catch_limit(run: Repetition) -> bool:
    return run.line("catch_near_limit").get("passed") is False


def _has_refit_at_catch_limit(run: Repetition) -> bool:
    then, now = (
        len(re.findall(r"\b(f|harvest)_\d+ ended at a bound", str(results.get("diagnostics"))))
        for results in (run.archived, run.repeated)
    )
    return now > then


def _has_unusable_alternative(run: Repetition) -> bool:
    others = [*run.repeated.get("rivals", ()), *run.repeated.get("grid", ())]
    return run.line("catch_near_limit").get("passed") is not None and not all(other["usable"] for other in others)


def _ends_its_grid(run: Repetition) -> bool:
    return any("value of its grid" in warning["message"] for warning in run.repeated["warnings"])


def _leaves_peels_out(run: Repetition) -> bool:
    return any("left_out" in peel for peel in run.repeated["diagnostics"].get("retrospective", {}).get("peels", ()))


def _has_no_search(run: Repetition) -> bool:
    return run.line("not_converged").get("passed", True) is None


def _has_unequal_weights(run: Repetition) -> bool:
    yearly = any("cv" in series or "annual_weight" in series for series in run.repeated["control"].get("series", ()))
    return yearly or len({series["weight"] for series in run.repeated["series"]}) > 1


def _bootstraps_a_null(run: Repetition) -> bool:
    return "bootstrap" in run.repeated and None in run.repeated["estimates"].values()


def _lines(*codes: str) -> str:
    """The places of some lines of the checklist, and of their warnings."""
    return rf"(diagnostics\.checklist|warnings)\[({'|'.join(codes)})\]"


RHO = rf"diagnostics\.retrospective\.(mohn_rho|failed)|{_lines('retrospective_.*')}"
FORECAST = r"projection|advice|warnings\[(catch_cut|advice_unreachable)\]"
CORRECTIONS = (
    Correction(
        "0.2.0",
        "Where fish recruit at age 0 and are fished before they spawn, a projected year's recruits came from spawners "
        "reckoned with the F of the year before. They now follow that year's F.",
        FORECAST,
        _recruits_feel_their_years_f,
    ),
    Correction(
        "0.2.0",
        "Where fish are caught before they spawn, a projected year's spawning biomass was reckoned with the F of the "
        "year before. It now has that year's F, as past years do.",
        FORECAST,
        _fishes_before_spawning,
    ),
    Correction(
        "0.2.0",
        "In the age-structured model with a penalty on recruitment, the bootstrap's bias correction moved intervals "
        "the wrong way, so that an 80% interval held the true MSY in 40% of cases. They are now plain percentiles.",
        r"(bootstrap(\.trajectory\.\w+)?|projection\[\d+\])\.intervals",
        lambda run: run.repeated.get("bootstrap", {}).get("bias_corrected") is False,
    ),
    Correction(
        "0.2.0",
        "A last catch that is the most the fitted stock can give was passed as sound. It now counts as an estimate at "
        "a bound, so the fit should not be used.",
        f"usable|{_lines('at_bound', 'larger_root')}",
        _is_at_catch_limit,
    ),
    Correction(
        "0.2.0",
        "A refit whose last catch is the most that its stock can give was taken as sound. It now fails, as at a bound.",
        rf"{RHO}|diagnostics\.(retrospective\.peels|leave_out|weights)",
        _has_refit_at_catch_limit,
    ),
    Correction(
        "0.2.0",
        "A rival or a point of a grid whose last catch is the most that its stock can give is no longer usable.",
        r"(rivals|grid)\[\d+\]\.usable",
        _has_unusable_alternative,
    ),
    Correction(
        "0.2.0",
        "A best value at the end of its grid passed the check of bounds. It now fails it.",
        _lines("at_bound"),
        _ends_its_grid,
    ),
    Correction(
        "0.2.0",
        "Mohn's rho counted peels that cannot test the fit, since they remove no fitted observation or the stock is "
        "given. They are now left out.",
        RHO,
        _leaves_peels_out,
    ),
    Correction(
        "0.2.0",
        "Where fixed values decide the stock, a check of the search could fail. It now does not apply.",
        _lines("starts_disagree", "confounded_parameters"),
        _has_no_search,
    ),
    Correction(
        "0.2.0",
        "The q of a series that was given little weight failed the check of CVs, though it bears on no other estimate. "
        "It is now left out of that check, and a series with next to no weight no longer narrows the other CVs.",
        _lines("confounded_parameters", "imprecise_msy"),
        lambda run: _has_unequal_weights(run) and not _has_no_search(run),
    ),
    Correction(
        "0.2.0",
        "A quantity that the fit lacks, such as the MSY of a yield curve with no maximum, was given an interval of no "
        "width from the bootstrap's trials. It now has none.",
        r"(bootstrap(\.trajectory\.\w+)?|projection\[\d+\])\.intervals",
        _bootstraps_a_null,
    ),
)


def corrections_since(run: Repetition) -> list[Correction]:
    """Those that were made after the file was written, and that bear on its run."""
    written = run.archived["version"]
    if written == run.repeated["version"] or not (order := _order(written)):
        return []
    return [entry for entry in CORRECTIONS if order < _order(entry.version) and entry.applies(run)]


def _order(version: str) -> tuple[int, ...]:
    """A version in development comes before its release. Empty for what is no version."""
    found = re.fullmatch(r"(\d{1,9})\.(\d{1,9})\.(\d{1,9})(\.dev\d+)?", version)
    return (*map(int, found.groups()[:3]), not found[4]) if found else ()
