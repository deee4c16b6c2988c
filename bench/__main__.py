"""Run the benchmarks, then write docs/speed.md and docs/speed.png.

    python -m bench [PYTEST OPTIONS]

With options, such as `-k ir_fitness`, only those figures are measured again, and the rest are
those of the last whole run in this checkout. Without one, the tables are only printed.
"""

import json
import subprocess
import sys
from pathlib import Path

from .report import draw, tables

ROOT = Path(__file__).parent.parent
LATEST, WHOLE = ROOT / ".benchmarks/latest.json", ROOT / ".benchmarks/whole.json"

LATEST.parent.mkdir(exist_ok=True)
options = ["bench", "-q", f"--benchmark-json={LATEST}", "--benchmark-quiet", *sys.argv[1:]]
if status := subprocess.call([sys.executable, "-m", "pytest", *options], cwd=ROOT):
    sys.exit(status)
data = json.loads(LATEST.read_text())
if sys.argv[1:] and WHOLE.exists():
    entries = json.loads(WHOLE.read_text())["benchmarks"] + data["benchmarks"]
    data["benchmarks"] = list({entry["fullname"]: entry for entry in entries}.values())
print(text := tables(data))
if not sys.argv[1:] or WHOLE.exists():
    WHOLE.write_text(json.dumps(data))
    (ROOT / "docs/speed.md").write_text(text)
    draw(data).savefig(ROOT / "docs/speed.png", dpi=130)
