"""Run the benchmarks, then write docs/speed.md and docs/speed.png.

    python -m bench [PYTEST OPTIONS]

With options, such as `-k ir_fitness`, the tables are only printed.
"""

import json
import subprocess
import sys
from pathlib import Path

from .report import draw, tables

ROOT = Path(__file__).parent.parent
DATA = ROOT / ".benchmarks/latest.json"

DATA.parent.mkdir(exist_ok=True)
command = [
    sys.executable,
    "-m",
    "pytest",
    "bench",
    "-q",
    f"--benchmark-json={DATA}",
    "--benchmark-quiet",
]
if status := subprocess.call([*command, *sys.argv[1:]], cwd=ROOT):
    sys.exit(status)
data = json.loads(DATA.read_text())
print(text := tables(data))
if not sys.argv[1:]:
    (ROOT / "docs/speed.md").write_text(text)
    draw(data).savefig(ROOT / "docs/speed.png", dpi=130)
