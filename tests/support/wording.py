"""Words that a report must not use where they do not apply."""

import re


def words_of_least_squares(path):
    """Those in a report or a page. Pictures, styles and the record of the settings are left out."""
    text = re.sub(r'(?s)src="[^"]*"|<style>.*</style>|<pre>.*</pre>', "", path.read_text(encoding="utf-8"))
    return set(re.findall(r"(?i)bootstrap|\bloss|weight|trials?\b|AICc|ASPIC|least squares", text))
