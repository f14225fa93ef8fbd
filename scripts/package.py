"""Build murmurscope's Debian packages.

One package serves Bookworm and Trixie. It holds a virtual environment, /usr/lib/murmurscope, with
a site-packages folder for each one's Python; files that are the same in both are hard links.
"""

import argparse
import email.utils
import filecmp
import re
import shutil
import sys
from importlib.metadata import Distribution, distributions
from pathlib import Path

from scripts import wheels
from scripts.commands import CHECKOUT, run

WORK = CHECKOUT / "build/package"
DIST = CHECKOUT / "dist"
PACKAGING = CHECKOUT / "packaging"
FIRMWARE = CHECKOUT / "firmware_config"
ENVIRONMENT = "usr/lib/murmurscope"
LAUNCHER = f"""\
#!/{ENVIRONMENT}/bin/python
import sys

from murmurscope.cli import main

sys.exit(main())
"""
# Parts of the wheels that a device never loads, and which would cost it space and time to install.
UNUSED = (
    ".lock",
    "bin",
    "murmurscope_lab",
    "**/tests",
    "numpy/f2py",
    "numpy/_core/include",
    "numpy/**/lib/*.a",
    "onnxruntime/quantization",
    "onnxruntime/tools",
    "onnxruntime/transformers",
    "onnxruntime/capi/libonnxruntime.so.*",
    "ai_edge_litert/tools",
    "ai_edge_litert/vendors",
    "ai_edge_litert/libLiteRtWebGpuAccelerator.so",
    "tqdm/completion.sh",
    "tqdm/tqdm.1",
    # It names the folder of the build.
    "murmurscope-*.dist-info/direct_url.json",
)
_LICENCE_NAME = re.compile(r"licen[cs]e|copying|notice", re.IGNORECASE)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("architectures", nargs="+", choices=wheels.MACHINES)
    parser.add_argument("--version", help="in place of the program's, such as 0.3.0+1")
    parser.add_argument(
        "--quick",
        action="store_true",
        help="for tests: no compression and no lintian, and written to build/package/quick",
    )
    args = parser.parse_args()
    for architecture in args.architectures:
        print(build(architecture, version=args.version, quick=args.quick), flush=True)


def build(architecture: str, *, version: str | None = None, quick: bool = False) -> Path:
    """Build the package from the checkout as it stands, and give its path."""
    work = WORK / architecture
    shutil.rmtree(work, ignore_errors=True)
    wheel = wheels.build_wheel(work / "wheel")
    version = version or wheel.name.split("-")[1]
    source = work / "murmurscope"
    payload = source / "payload"
    shutil.copytree(PACKAGING / "debian", source / "debian")
    shutil.copy(PACKAGING / "system-packages.txt", source)
    site_packages = _add_environment(payload / ENVIRONMENT, architecture, wheel)
    add_system_files(payload)
    libraries = copy_licences(site_packages[0], payload / "usr/share/doc/murmurscope/licences")
    (source / "debian/copyright").write_text(_copyright(libraries))
    (source / "debian/changelog").write_text(_changelog(source, version))
    for folder in site_packages:
        _remove_unused(folder)
    link_duplicates(*site_packages)
    run(
        *("dpkg-buildpackage", "--build=binary", "--no-sign", "--no-check-builddeps"),
        f"--host-arch={architecture}",
        cwd=source,
        env={"COMPRESSION": "-Znone" if quick else "-Zxz -z2"},
    )
    built = next(work.glob("*.deb"))
    if not quick:
        print(run("lintian", "--fail-on", "error,warning", built), end="")
    folder = WORK / "quick" if quick else DIST
    folder.mkdir(exist_ok=True)
    package = built.replace(folder / built.name)
    shutil.rmtree(work)
    return package


def _add_environment(environment: Path, architecture: str, wheel: Path) -> list[Path]:
    """Lay out the virtual environment, and give its site-packages folders."""
    (environment / "bin").mkdir(parents=True)
    (environment / "pyvenv.cfg").write_text(
        "home = /usr/bin\ninclude-system-site-packages = false\n"
    )
    (environment / "bin/murmurscope").write_text(LAUNCHER)
    (environment / "bin/murmurscope").chmod(0o755)
    folders = []
    for python in wheels.PYTHONS.values():
        folder = environment / f"lib/python{python}/site-packages"
        requirement = f"{wheel}[{','.join(wheels.DEVICE_EXTRAS)}]"
        wheels.unpack(folder, architecture, python, "--constraint", wheels.PINS, requirement)
        require_pinned(folder)
        # lgpio has no wheel for every Python. Linking apt's copy exposes no other system package.
        abi = f"cpython-{python.replace('.', '')}-{wheels.MACHINES[architecture]}-linux-gnu"
        for name in ("lgpio.py", f"_lgpio.{abi}.so"):
            (folder / name).symlink_to(f"/usr/lib/python3/dist-packages/{name}")
        folders.append(folder)
    return folders


def add_system_files(payload: Path) -> None:
    """Add the units and rules that files.txt lists, and the set-up code with what it reads."""
    for line in (FIRMWARE / "files.txt").read_text().splitlines():
        if not line.startswith("#"):
            source, place = line.split()
            target = payload / "usr/lib" / place
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(CHECKOUT / source, target)
    left_out = shutil.ignore_patterns("install.sh", "udev", "modules.conf")
    shutil.copytree(FIRMWARE, payload / "usr/share/murmurscope", ignore=left_out)


def require_pinned(site_packages: Path) -> None:
    pins = wheels.PINS.read_text().splitlines()
    for library in _libraries(site_packages):
        if f"{_name(library)}=={library.version}" not in pins:
            sys.exit(f"{library.name} {library.version} is not in {wheels.PINS}. Run: make pins")


def copy_licences(site_packages: Path, target: Path) -> list[str]:
    """Copy each library's licence files to a folder of its name. Gives the names and versions."""
    names = []
    for library in _libraries(site_packages):
        files = [
            file
            for file in library.files or []
            if _LICENCE_NAME.search(str(file)) and file.suffix != ".py"
        ]
        if not files:
            sys.exit(f"{library.name}'s wheel has no licence file, so it cannot be passed on.")
        for file in files:
            copy = target / _name(library) / re.sub(r"^[^/]*\.dist-info/", "", str(file))
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(site_packages / file, copy)
        names.append(f"{_name(library)} {library.version}")
    return names


def link_duplicates(first: Path, second: Path) -> None:
    """Make each file of `second` that equals its twin in `first` a hard link to it."""
    for path in second.rglob("*"):
        twin = first / path.relative_to(second)
        both_files = path.is_file() and twin.is_file() and not path.is_symlink()
        if both_files and filecmp.cmp(path, twin, shallow=False):
            path.unlink()
            path.hardlink_to(twin)


def _libraries(site_packages: Path) -> list[Distribution]:
    found = distributions(path=[str(site_packages)])
    return sorted((each for each in found if each.name != "murmurscope"), key=_name)


def _name(library: Distribution) -> str:
    return re.sub(r"[-_.]+", "-", library.name).lower()


def _remove_unused(site_packages: Path) -> None:
    for pattern in UNUSED:
        for path in list(site_packages.glob(pattern)):
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink(missing_ok=True)


def _copyright(libraries: list[str]) -> str:
    listed = "".join(f"  {library}\n" for library in libraries)
    return (
        f"{(CHECKOUT / 'LICENSE').read_text()}\n"
        "This package also holds the libraries below, from their wheels on PyPI, which has their\n"
        "source too. Each one's own licence files are in /usr/share/doc/murmurscope/licences.\n\n"
        f"{listed}"
    )


def _changelog(source: Path, version: str) -> str:
    maintainer = re.findall("^Maintainer: (.*)", (source / "debian/control").read_text(), re.M)[0]
    return (
        f"murmurscope ({version}) stable; urgency=medium\n\n"
        f"  * Release {version}. docs/upgrading.md in the source says what has changed.\n\n"
        f" -- {maintainer}  {email.utils.formatdate(localtime=True)}\n"
    )


if __name__ == "__main__":
    main()
