"""Puts compiled kernels into the wheel. `make wheel` turns this on."""

import os
import platform
import re
import subprocess
import sys
import sysconfig
from pathlib import Path
from tempfile import TemporaryDirectory

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# What x86-64 processors have had since 2015. Others get their architecture's baseline.
V3 = "avx avx2 bmi bmi2 cx16 f16c fma lzcnt movbe popcnt sahf sse3 sse4.1 sse4.2 ssse3 xsave"
V4 = f"{V3} avx512f avx512bw avx512cd avx512dq avx512vl"

# pip keeps PYTHONPATH for its own use.
COMPILE = """
import sys
sys.path[:0] = sys.argv[1:]
from idea_fast._cli import main
sys.exit(main(["compile"]))
"""


def targets():
    """By folder. Compiling runs the kernels, so this processor must have their features."""
    if platform.machine().lower() not in ("x86_64", "amd64"):
        return {"_compiled": ("generic", "")}
    from llvmlite.binding import get_host_cpu_features

    found, here = {"_compiled": ("x86-64-v3", V3)}, get_host_cpu_features()
    if all(map(here.get, V4.split())) and not os.environ.get("ONLY_PORTABLE"):
        found["_compiled/avx512"] = "x86-64-v4", V4
    return found


def compiled(root, cache, cpu, features):
    settings = {
        **{k: v for k, v in os.environ.items() if not k.startswith(("NUMBA_", "IDEA_FAST_"))},
        "NUMBA_CPU_NAME": cpu,
        "NUMBA_CPU_FEATURES": ",".join(f"+{name}" for name in features.split()),
        "NUMBA_DISABLE_INTEL_SVML": "1",
        "NUMBA_CACHE_DIR": str(cache),
    }
    command = [sys.executable, "-c", COMPILE, root, root / "kernels"]
    subprocess.run(command, env=settings, check=True)
    (folder,) = cache.glob("idea-kernels-*")
    return folder


def platform_tag(name):
    """From macOS 11 on, pip accepts only tags whose minor version is 0.

    >>> platform_tag("macosx-15.3-arm64"), platform_tag("macosx-10.13-x86_64")
    ('macosx_15_0_arm64', 'macosx_10_13_x86_64')
    """
    name = re.sub(r"^macosx-(?!10\.)(\d+)[.\d]*", r"macosx-\1.0", name)
    return name.replace("-", "_").replace(".", "_")


class CompileKernels(BuildHookInterface):
    def initialize(self, version, build_data):
        self._cache = TemporaryDirectory()
        for place, (cpu, features) in targets().items():
            folder = compiled(Path(self.root), Path(self._cache.name, cpu), cpu, features)
            build_data["force_include"][str(folder)] = f"idea_kernels/{place}"
        # Another Python can install it too: it then compiles for itself, and says why.
        system = platform_tag(sysconfig.get_platform())
        build_data.update(pure_python=False, tag=f"py3-none-{system}")

    def finalize(self, version, build_data, artifact_path):
        self._cache.cleanup()
