"""Builds the compiled core. Everything else is in pyproject.toml."""

import os
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from glob import glob
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CORE = "src/dsge/_core"
# No -march: each target asks for its own instructions, and runs only where the processor has them.
FLAGS = (
    ["/O2", "/std:c11"]
    if os.name == "nt"
    else ["-O2", "-ffp-contract=fast", "-fno-math-errno", "-fno-wrapv", "-g1", "-Wno-psabi", "-fvisibility=hidden"]
)
# One wheel then serves Python 3.11 and all later ones. A free-threaded Python has no stable ABI.
STABLE_ABI = not sysconfig.get_config_var("Py_GIL_DISABLED")


class Build(build_ext):
    def build_extension(self, ext):
        """setuptools would compile the files one after another."""
        one_by_one = self.compiler.compile
        if not getattr(self.compiler, "initialized", True):  # Microsoft's must be found before threads share it
            self.compiler.initialize()

        def side_by_side(sources, **options):
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                return list(pool.map(lambda source: one_by_one([source], **options)[0], sources))

        self.compiler.compile = side_by_side
        super().build_extension(ext)

    def copy_extensions_to_source(self):
        """An older build under another suffix would be imported first."""
        for older in (*Path(CORE).glob("engine.*.so"), *Path(CORE).glob("engine.*.pyd")):
            older.unlink()
        super().copy_extensions_to_source()


engine = Extension(
    "dsge._core.engine",
    [f"{CORE}/engine.pyx", *sorted(glob(f"{CORE}/**/*.c", recursive=True))],
    include_dirs=[CORE],
    depends=sorted(glob(f"{CORE}/**/*.h", recursive=True)),
    define_macros=[("Py_LIMITED_API", "0x030B0000")] if STABLE_ABI else [],
    py_limited_api=STABLE_ABI,
    extra_compile_args=FLAGS,
    libraries=[] if os.name == "nt" else ["m"],
)
setup(
    ext_modules=cythonize([engine], build_dir="build", include_path=["src"]),
    cmdclass={"build_ext": Build},
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if STABLE_ABI else {},
)
