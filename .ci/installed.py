"""Run by .ci/wheel beside copies of the manual: an installed wheel must compile nothing."""

import importlib.metadata
import importlib.util
import re
from pathlib import Path

import numpy as np
from numba.core import event

import idea_fast as idea
import idea_kernels as kernels
from idea_fast._cli import main

assert importlib.util.find_spec("kernels") is None, "that import name is another project's"
description = importlib.metadata.metadata("idea-fast").json["description"]
assert "Pareto front" in description
assert "](" not in description, "away from the repository, its links would lead nowhere"

with event.install_recorder("numba:run_pass") as passes:
    for page, n_blocks in ("README.md", 1), ("guide.md", 1), ("kernels.md", 1):
        blocks = re.findall(r"^```python\n(.*?)^```", Path(page).read_text(), re.S | re.M)
        exec("\n".join(blocks[:n_blocks]), {"__name__": "__main__"})
    F = np.random.default_rng(1).random((3000, 8))
    kernels.ir_matrix(F), kernels.pbi(F, F, np.arange(len(F)))
    kernels.cosine_association(F, F), kernels.minkowski_association(F, F)
    wfg4 = idea.get_problem("wfg4")
    for variant in "paper", "plus":
        result = idea.minimize(wfg4, pop_size=3000, n_gen=9, variant=variant)
        idea.pick(result, 5)
        opt = idea.IDEA(wfg4.xl, wfg4.xu, n_obj=wfg4.n_obj, variant=variant, n_gen=3)
        while len(X := opt.ask(7)):
            opt.tell(wfg4.evaluate(X), designs=X)
    idea.minimize(wfg4, n_gen=9, archive="all", checkpoint="run.npz").to_csv("front.csv")
    assert main(["explore", "front.csv"]) == main(["pick", "run.npz", "3"]) == 0

compiled = {step.data["qualname"] for _, step in passes.buffer}
assert not compiled, f"the wheel lacks {compiled}"
print("the wheel compiles nothing")
