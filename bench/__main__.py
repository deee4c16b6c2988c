"""Run the benchmarks, then write docs/speed.md and docs/speed.png.

    python -m bench [PYTEST OPTIONS]

With options, such as `-k test_lead`, only the tables that were measured again are replaced.
"""

import json
import subprocess
import sys
from pathlib import Path

from .report import draw, page, rows_by_group

ROOT = Path(__file__).parent.parent
LATEST, PAGE = ROOT / ".benchmarks/latest.json", ROOT / "docs/speed.md"

LATEST.parent.mkdir(exist_ok=True)
options = ["bench", "-q", f"--benchmark-json={LATEST}", "--benchmark-quiet", *sys.argv[1:]]
if status := subprocess.call([sys.executable, "-m", "pytest", *options], cwd=ROOT):
    sys.exit(status)
data = json.loads(LATEST.read_text())
print(page(data))
PAGE.write_text(page(data, PAGE.read_text()))
if rows_by_group(data).keys() >= {"growth", "runs"}:
    draw(data).savefig(PAGE.with_suffix(".png"), dpi=130)
