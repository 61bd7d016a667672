"""The .fit report, section by section, laid out for the R code that reads ASPIC's."""
