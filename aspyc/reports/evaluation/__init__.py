"""The files of `aspyc evaluate`."""

from aspyc.evaluation.outcome import Evaluation
from aspyc.reports.evaluation.records import CSVS, csv_files, results
from aspyc.reports.evaluation.tables import report
from aspyc.reports.results_file import json_text

# In the order of writing. Every run writes them all, so none can be left from an earlier one.
ENDINGS = (*CSVS, ".mse.html", ".mse.json", ".mse")


def evaluation_files(evaluation: Evaluation) -> dict[str, str]:
    from aspyc.reports.evaluation.page import page

    made = (*csv_files(evaluation), page(evaluation), json_text(results(evaluation)), report(evaluation))
    return dict(zip(ENDINGS, made, strict=True))
