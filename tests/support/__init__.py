"""What several tests share."""

from pathlib import Path

ROOT = Path(__file__).parent.parent.parent
SAMPLES, FIXTURES = ROOT / "sample_inputs", ROOT / "tests" / "fixtures"
