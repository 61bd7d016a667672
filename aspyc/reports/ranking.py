"""Which warnings matter most, for where there is no room for all of them.

Only those in TOPICS are ever shortened to their codes. So a new kind of warning is shown in full until it is put there.
"""

from collections.abc import Iterable

from aspyc.core.errors import Notice
from aspyc.reports.leftovers import OLDER_FILE

MOST_SHOWN = 3
OF_THE_READING = (
    *("guess", "columns_left_out", "rows_left_out", "years_left_out", "sheets_left_out", "doubtful_column"),
    *("doubtful_values", "doubtful_rows", "doubtful_sum", "doubtful_times", "doubtful_file"),
)
WEAK_DATA = {
    "flat_index": "The index shows no clear response to fishing",
    "few_observations": "There are few observations",
    "one_way_trip": "The data are a one-way trip",
    "low_nearness": "The stock has never been near Bmsy",
    "low_contrast": "The stock has been seen over a narrow range of sizes",
    "msy_extrapolated": "The effort at MSY is above any in the data",
}
IMPRECISE = {
    "infinite_se": "Some estimates have no standard error",
    "imprecise_msy": "MSY is poorly determined",
    "imprecise_biomass": "B/Bmsy is poorly determined",
    "imprecise_f": "F/Fmsy is poorly determined",
    "confounded_parameters": "A parameter is poorly determined",
}
NOT_CREDIBLE = {"implausible_r": "r is not credible", "implausible_b1_over_k": "B1/K is not credible"}
# The gravest first, both among topics and within each. The words are for a batch, whose runs' messages differ.
TOPICS = (
    {
        "members_disagree": "The members of the pool disagree",
        "rival_optimum": "Another optimum fits almost as well",
        "rival_path": "Another history of the stock is about as likely",
        "high_rhat": "The sampler's chains disagree on a main estimate",
        "divergences": "Some of the sampler's paths diverged",
    },
    {
        **NOT_CREDIBLE,
        "skewed_curve": "The shape of the production curve is not credible",
        "collapse_edge": "The fitted stock is on the edge of collapse",
        "catch_near_limit": "A catch is nearly the most that the fitted stock can give",
        "larger_root": "The fit has a very high F in some years",
        "oscillating_stock": "The fitted stock oscillates by itself",
        "negative_inertia": "The inertia is negative",
        "implausible_sd": "A standard deviation is not credible",
    },
    WEAK_DATA,
    {"series_conflict": "Two indices contradict each other"},
    IMPRECISE,
    {"interval_excludes_estimate": "An interval excludes its own estimate"},
    {
        "retrospective_biomass": "Biomass has a retrospective bias",
        "retrospective_f": "F has a retrospective bias",
        "retrospective_msy": "MSY has a retrospective bias",
        "retrospective_outside": "Fits to fewer years lie outside the intervals",
        "hindcast_skill": "The model predicts the index poorly",
        "poor_forecasts": "The model predicts CPUE poorly",
    },
    {
        "residual_zero_mean": "The residuals do not average zero",
        "posterior_predictive": "An index scatters more than the model allows",
        "residual_autocorrelation": "The residuals are autocorrelated",
        "autocorrelated_errors": "The regression's errors are autocorrelated",
        "residual_runs": "The residuals stay on one side for too long",
        "residual_spread": "The spread of the residuals is uneven",
        "residual_normality": "The residuals are not normal",
    },
    {
        "starts_disagree": "Only one start reached the optimum",
        "few_effective_draws": "The sampler has few effective draws",
        "high_rhat_others": "The sampler's chains disagree on a minor estimate",
    },
    {"member_checks": "Other checks fail in a minority of the pool"},
)
HEADINGS = {code: words for topic in TOPICS for code, words in topic.items()}
_RANKS = {code: rank for rank, code in enumerate(HEADINGS)}


def may_be_shortened(notice: Notice) -> bool:
    return notice.code in HEADINGS and not notice.fatal


def ranked(notices: Iterable[Notice]) -> list[Notice]:
    """The fatal ones, those on how the data were read, any others that are never shortened, and the rest."""

    def rank(notice: Notice) -> tuple[bool, bool, bool, int]:
        code = notice.code
        return not notice.fatal, code not in OF_THE_READING, code == OLDER_FILE, _RANKS.get(code, -1)

    return sorted(notices, key=rank)


def chief_and_rest(notices: Iterable[Notice]) -> tuple[list[Notice], list[Notice]]:
    """Both are ranked. Warnings of one topic mostly have one cause, so each topic gets a place before any has two."""
    ordered = ranked(dict.fromkeys(notices))
    optional = [notice for notice in ordered if may_be_shortened(notice)]
    room = max(MOST_SHOWN - sum(notice.fatal for notice in ordered), 1)
    # A line that names one warning would save nothing.
    if len(optional) <= room + 1:
        return ordered, []
    firsts = [next((notice for notice in optional if notice.code in topic), None) for topic in TOPICS]
    kept = sorted(optional, key=lambda notice: notice not in firsts)[:room]
    rest = [notice for notice in optional if notice not in kept]
    return [notice for notice in ordered if notice not in rest], rest
