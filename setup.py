"""Builds the compiled core. Everything else is in pyproject.toml."""

import os
from glob import glob

from Cython.Build import cythonize
from setuptools import Extension, setup

CORE = "src/dsge/_core"
# No -march: avx2.c asks for its own instructions, and runs only where the CPU has them.
FLAGS = (
    ["/O2"]
    if os.name == "nt"
    else ["-O2", "-ffp-contract=fast", "-fno-math-errno", "-fno-wrapv", "-g1", "-fvisibility=hidden", "-Wno-psabi"]
)

engine = Extension(
    "dsge._core.engine",
    [f"{CORE}/engine.pyx", *sorted(glob(f"{CORE}/**/*.c", recursive=True))],
    include_dirs=[CORE],
    depends=sorted(glob(f"{CORE}/**/*.h", recursive=True)),
    extra_compile_args=FLAGS,
    libraries=[] if os.name == "nt" else ["m"],
)
setup(ext_modules=cythonize([engine], build_dir="build", include_path=["src"]))
