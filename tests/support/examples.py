"""Worked examples of catch rules. Each names its source; "printed" is what that prints, and "computed" follows."""

import json

from tests.support import FIXTURES

EXAMPLES = json.loads((FIXTURES / "rule_examples.json").read_text(encoding="utf-8"))
