"""A simulation that is a program of its own, and that sometimes fails or hangs.

Each evaluation gets a folder, writes an input file there, runs the program, and reads its output.
Stop this at any point and run it again: it goes on from its checkpoint.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import idea_fast as idea

# It stands for your solver: a plate heat exchanger, which has trouble at the edges of its range.
SOLVER = """
import sys, time
plates, gap, speed = map(float, open("input.txt").read().split())
if speed > 4.5 and gap < 2:
    sys.exit("the flow has diverged")
if speed < 1.05 and gap > 4:
    time.sleep(3600)
with open("output.txt", "w") as file:
    print("heat", (plates * speed) ** 0.5 * (1 - gap / 10), file=file)
    print("pumping", speed**2 / (plates * gap), file=file)
"""
RUNS = Path("runs").absolute()


def simulate(design):
    folder = Path(tempfile.mkdtemp(dir=RUNS, prefix="run-"))
    (folder / "input.txt").write_text("{plates} {gap} {speed}".format(**design))
    command = [sys.executable, "-S", "-c", SOLVER]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    lines = map(str.split, (folder / "output.txt").read_text().splitlines())
    return {
        **{name: float(value) for name, value in lines},
        "volume": design["plates"] * design["gap"],
        "folder": folder.name,
    }


exchanger = idea.Problem.from_variables(
    simulate,
    {
        "plates": idea.Integer(4, 128, log=True),
        "gap": idea.Real(1, 5, step=0.1),
        "speed": idea.Real(1, 5),
    },
    objectives={"heat": "max", "pumping": "min", "volume": "min"},
    outputs=["folder"],
)

RUNS.mkdir(exist_ok=True)
result = idea.minimize(
    exchanger,
    pop_size=20,
    max_evals=200,
    seed=1,
    workers=2,
    timeout=5,
    on_error="skip",
    asynchronous=True,
    checkpoint="exchanger.npz",
)
result.to_csv("exchanger.csv")
print(f"{result.message}: {len(result.F)} designs, {result.n_failed} failed evaluations")
for error in result.errors[:3]:
    print(error.design, error.reason)
