"""Compiles the files of the current folder into one extension. Its arguments are the compiler's flags.

It runs as a process of its own, since Cython and setuptools print and change global state. The Cython wrapper is
the same for every model, so an object file from an earlier build may be given in its place.
"""

import os
import shutil
import sys
import traceback
from concurrent.futures import ThreadPoolExecutor
from glob import glob

TOOLS_FAILED = 3
FLAGS = sys.argv[1:]
WRAPPER = "wrapper.obj" if os.name == "nt" else "wrapper.o"

try:
    from setuptools import Distribution, Extension
    from setuptools.command.build_ext import build_ext

    if not os.path.exists(WRAPPER):
        from Cython.Compiler.Main import compile as translate
except Exception:
    traceback.print_exc()
    sys.exit(TOOLS_FAILED)


class Build(build_ext):
    def compile(self, source: str) -> str:
        return str(self.compiler.compile([source], "objects", extra_postargs=FLAGS)[0])

    def build_extension(self, ext: Extension) -> None:
        if hasattr(self.compiler, "initialize"):  # Microsoft's compiler must be found before threads share it
            self.compiler.initialize()
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            parts = pool.map(self.compile, sorted(glob("part_*.c")))
            if not os.path.exists(WRAPPER):
                if translate("dsge_model.pyx").num_errors:
                    sys.exit(TOOLS_FAILED)
                shutil.copy(self.compile("dsge_model.c"), WRAPPER)
            ext.extra_objects = [WRAPPER, *parts]
        super().build_extension(ext)


model = Extension("dsge_model", ["table.c"], extra_compile_args=FLAGS, libraries=[] if os.name == "nt" else ["m"])
command = Build(Distribution({"ext_modules": [model]}))
command.build_lib, command.build_temp = "built", "objects"
command.ensure_finalized()
command.run()
