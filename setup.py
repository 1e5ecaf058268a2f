"""Builds the command and the library with make, and puts them in the Python package."""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_py import build_py


class BuildWithCommand(build_py):
    def run(self) -> None:
        super().run()
        target = Path(self.build_lib, "lagswarm", "bin")
        target.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory() as folder:
            built = [f"{folder}/lagswarm", f"{folder}/liblagswarm.so.0"]
            subprocess.run(
                [
                    "make",
                    f"-j{os.cpu_count()}",
                    f"BUILD={folder}",
                    f"CFLAGS=-O2 {os.environ.get('CFLAGS', '')}",
                    *built,
                ],
                check=True,
            )
            for path in built:
                shutil.copy(path, target)


class PlatformDistribution(Distribution):
    def has_ext_modules(self) -> bool:
        return True


class AnyPythonWheel(bdist_wheel):
    def get_tag(self) -> tuple[str, str, str]:
        return "py3", "none", super().get_tag()[2]


setup(
    version=re.findall(r'LAGSWARM_VERSION "(.*)"', Path("include/lagswarm.h").read_text())[0],
    distclass=PlatformDistribution,
    cmdclass={"build_py": BuildWithCommand, "bdist_wheel": AnyPythonWheel},
)
