"""Warm processes that time a run when asked, so that settings and releases can take turns."""

import os
import subprocess
import sys
import tarfile
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path

ROOT = Path(__file__).parent.parent
RELEASE = "d0c7c9e"

PROGRAM = """
import sys, tempfile, time, idea_fast as idea

def run(n, m, n_gen, variant="plus", wanted="seconds"):
    if governor := sys.modules.get("idea_kernels._runtime._governor"):
        governor._governor, governor.shared[governor.REVIEW_AT] = None, 0  # so it learns anew
    problem, folder = idea.get_problem("dtlz2", n_obj=m), tempfile.TemporaryDirectory()
    if wanted == "in Python":
        problem = idea.Problem(lambda x: x[:m] ** 2, 0, problem.xu, n_obj=m)
    options = {"checkpoint": f"{folder.name}/run.npz"} if wanted != "seconds" else {}
    start = time.perf_counter()
    idea.minimize(problem, pop_size=n, n_gen=n_gen, variant=variant, seed=1, **options)
    return time.perf_counter() - start

print(flush=True)
for line in sys.stdin:
    start = time.process_time()
    print(run(*eval(line)), time.process_time() - start, flush=True)
"""


class Runner:
    def __init__(self, source=ROOT, **settings):
        paths = os.pathsep.join(map(str, (source, source / "kernels")))
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", PROGRAM],
            env={**os.environ, "PYTHONPATH": paths, **settings},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self.id = self._process.pid
        self._process.stdout.readline()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.communicate()

    def start(self, *case):
        print(case, file=self._process.stdin, flush=True)

    def answer(self):
        answer, self.cpu_seconds = map(float, self._process.stdout.readline().split())
        return answer

    def __call__(self, *case):
        self.start(*case)
        return self.answer()


def compile_times(runners, *case):
    """Processor time for each one's first run. They share one core, and so all its noise."""
    cores = os.sched_getaffinity(0)
    for runner in runners:
        os.sched_setaffinity(runner.id, {min(cores)})
        runner.start(*case)
    for runner in runners:
        runner.answer()
        for thread in Path(f"/proc/{runner.id}/task").iterdir():
            os.sched_setaffinity(int(thread.name), cores)
    return [runner.cpu_seconds for runner in runners]


def source_of(commit):
    folder = ROOT / ".benchmarks" / commit
    if not folder.exists():
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        with tarfile.open(fileobj=BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    return folder


@contextmanager
def busy_processes(n):
    spinners = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(n)]
    try:
        yield
    finally:
        for spinner in spinners:
            spinner.kill()
            spinner.wait()
