"""How the C kernel is built. All else is in pyproject.toml and setup.cfg."""

import os
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

SOURCES = Path("skexpsmooth/_kernel/src")
# Without fused multiply-add, every instruction set gives the same bits.
FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno"]
MICROSOFT_FLAGS = ["/O2", "/std:c11", "/fp:precise"]
# One wheel serves every Python from 3.11 on. Free-threaded Python has no such ABI.
STABLE_ABI = not sysconfig.get_config_var("Py_GIL_DISABLED")


class BuildKernel(build_ext):
    def build_extension(self, extension: Extension) -> None:
        if self.compiler.compiler_type == "msvc":
            extension.extra_compile_args = MICROSOFT_FLAGS
            return super().build_extension(extension)
        extension.extra_compile_args = FLAGS
        compile_files = self.compiler.compile

        def compile_in_parallel(sources: list[str], **options: object) -> list[str]:
            with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
                done = pool.map(lambda path: compile_files([path], **options), sources)
                return [path for objects in done for path in objects]

        self.compiler.compile = compile_in_parallel
        return super().build_extension(extension)


kernel = Extension(
    "skexpsmooth._kernel._native",
    sorted(path.as_posix() for path in SOURCES.glob("*.c")),
    depends=sorted(path.as_posix() for path in SOURCES.glob("*.h")),
    define_macros=[("Py_LIMITED_API", "0x030B0000")] if STABLE_ABI else [],
    py_limited_api=STABLE_ABI,
    optional=True,  # without a compiler the install goes on, with the NumPy kernel
)
setup(
    ext_modules=[kernel],
    cmdclass={"build_ext": BuildKernel},
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if STABLE_ABI else {},
)
