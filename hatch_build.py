"""Puts compiled kernels into the wheel. `make wheel` turns this on."""

import os
import platform
import subprocess
import sys
import sysconfig
from pathlib import Path
from tempfile import TemporaryDirectory

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# What x86-64 processors have had since 2015. Others get their architecture's baseline.
V3 = "avx avx2 bmi bmi2 cx16 f16c fma lzcnt movbe popcnt sahf sse3 sse4.1 sse4.2 ssse3 xsave"

# pip keeps PYTHONPATH for its own use.
COMPILE = """
import sys
sys.path[:0] = sys.argv[1:]
from idea_fast._cli import main
sys.exit(main(["compile"]))
"""


def portable_target():
    is_x86 = platform.machine().lower() in ("x86_64", "amd64")
    return {
        "NUMBA_CPU_NAME": "x86-64-v3" if is_x86 else "generic",
        "NUMBA_CPU_FEATURES": ",".join(f"+{name}" for name in V3.split()) if is_x86 else "",
        "NUMBA_DISABLE_INTEL_SVML": "1",
    }


class CompileKernels(BuildHookInterface):
    def initialize(self, version, build_data):
        self._cache, root = TemporaryDirectory(), Path(self.root)
        settings = {
            **{k: v for k, v in os.environ.items() if not k.startswith(("NUMBA_", "IDEA_FAST_"))},
            **portable_target(),
            "NUMBA_CACHE_DIR": self._cache.name,
        }
        command = [sys.executable, "-c", COMPILE, root, root / "kernels"]
        subprocess.run(command, env=settings, check=True)
        (folder,) = Path(self._cache.name).glob("idea-kernels-*")
        build_data["force_include"][str(folder)] = "idea_kernels/_compiled"
        # Another Python can install it too: it then compiles for itself, and says why.
        system = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data.update(pure_python=False, tag=f"py3-none-{system}")

    def finalize(self, version, build_data, artifact_path):
        self._cache.cleanup()
