import resource

import numpy as np
import pytest

import idea_fast as idea
import idea_kernels
from idea_kernels._memory import _container_limits, usable_memory


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/a/b", {"a/memory.max": "4096\n", "a/b/memory.max": "max\n"}),
        ("3:cpu:/\n4:memory:/a", {"memory/a/memory.limit_in_bytes": "4096\n"}),
    ],
)
def test_a_containers_limit_is_found(membership, files, tmp_path):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in {"proc/self/cgroup": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert _container_limits(tmp_path) == [4096]


@pytest.mark.parametrize(
    "call",
    [
        lambda: idea_kernels.non_dominated(np.broadcast_to(1.0, (10**6, 9))),
        lambda: idea_kernels.ir_matrix(np.ones((4000, 2))),
        lambda: idea.IDEA(0, np.ones(50), n_obj=2, pop_size=10**5),
        lambda: idea.IDEA(0, np.ones(50), n_obj=2, n_gen=1000, archive="all"),
    ],
)
def test_a_cap_on_the_process_is_a_limit(call, monkeypatch):
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (10**8, -1))
    assert usable_memory() == 10**8
    with pytest.raises(ValueError, match="the limit is"):
        call()
