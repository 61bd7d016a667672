"""ASPIC's output files, laid out for the R code that reads them. See docs/outputs.md."""

from aspyc.reports.aspic.bio import bio_file
from aspyc.reports.aspic.det import det_file
from aspyc.reports.aspic.gen import gen_file
from aspyc.reports.aspic.prn_table import prn_file
from aspyc.reports.aspic.rdat import rdat_file, rdatb_file
from aspyc.reports.aspic.summary import summary_header, summary_row
from aspyc.reports.text.bootstrap import bootstrap_sections
from aspyc.reports.text.report import Report
from aspyc.reports.text.terms import has_shape_grid, is_aspics_model
from aspyc.run import Run

__all__ = ["report_files", "summary_header", "summary_row"]


def report_files(run: Run) -> dict[str, str]:
    """The text of each file that the run asks for, by suffix."""
    report, wanted = Report(run), run.assessment.control.aspic
    files = {".fit": report.text()}
    if bootstrap := run.bootstrap:
        files[".bot"] = report.text(bootstrap_sections(run, bootstrap))
        files[".det"] = det_file(bootstrap)
        if is_aspics_model(run.fit):
            files[".bio"] = bio_file(run.fit, bootstrap)
        if wanted.rdat:
            files[".rdatb"] = rdatb_file(run, bootstrap)
    if wanted.rdat:
        files[".rdat"] = rdat_file(run)
    if wanted.prn:
        files[".prn"] = prn_file(run)
    if has_shape_grid(run.fit):
        files[".gen"] = gen_file(run.fit)
    return files
