"""Put the binary into the package: the one that POLYAK_PREBUILT names, or one that Go builds."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.build_py import build_py

try:
    from setuptools.command.bdist_wheel import bdist_wheel
except ImportError:
    from wheel.bdist_wheel import bdist_wheel

ROOT = Path(__file__).resolve().parents[1]


def version() -> str:
    """A release name that PEP 440 does not allow becomes a local version."""
    name = os.environ.get("POLYAK_VERSION", "0.dev0")
    if re.fullmatch(r"v?\d+(\.\d+)*([-.]?(a|b|rc|dev|post)\.?\d+)?", name):
        return name.lstrip("v")
    return "0+" + re.sub(r"[^A-Za-z0-9]+", ".", name).strip(".")


class BuildWithBinary(build_py):  # type: ignore[misc]
    def run(self) -> None:
        super().run()
        editable = getattr(self, "editable_mode", False)
        folder = Path(ROOT / "python" if editable else self.build_lib, "polyak_binary").resolve()
        if prebuilt := os.environ.get("POLYAK_PREBUILT"):
            shutil.copy(prebuilt, folder)
        elif shutil.which("go") and (ROOT / "go.mod").exists():
            subprocess.run(["go", "build", "-trimpath", "-ldflags=-s -w", "-o", f"{folder}{os.sep}",
                            "./cmd/polyak"], cwd=ROOT, env={**os.environ, "CGO_ENABLED": "0"},
                           check=True)
        else:
            sys.exit("building polyak needs Go and the whole repository; a wheel needs neither")


class PlatformDistribution(Distribution):  # type: ignore[misc]
    def has_ext_modules(self) -> bool:
        return True


class WheelForAnyPython(bdist_wheel):  # type: ignore[misc]
    def get_tag(self) -> tuple[str, str, str]:
        return "py3", "none", os.environ.get("POLYAK_PLATFORM") or super().get_tag()[2]


setup(version=version(), distclass=PlatformDistribution,
      cmdclass={"build_py": BuildWithBinary, "bdist_wheel": WheelForAnyPython})
