"""The work of `check-install`. Both installs are of the files as they are now, committed or not.

The fresh environments borrow their dependencies from the one that runs this, but cannot see its relc.
"""

import json
import math
import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZipFile

ROOT = Path(__file__).resolve().parent.parent
PIP = (sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check")
CEMENT = ("run", "cement.rel", "--query", "expected_cost", "--format", "json")
CEMENT_COST = 391.5584657
ENVIRONMENT = {
    name: value for name, value in os.environ.items() if not name.startswith(("GIT_", "PYTHON", "RELC_", "NUMBA_"))
}


def start(*command, cwd=None, environment=ENVIRONMENT):
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(list(map(str, command)), cwd=cwd, env=environment, encoding="utf-8", **pipes)


def finish(process):
    output, errors = process.communicate()
    require(process.returncode == 0 and "Traceback" not in errors, f"{' '.join(process.args)}\n{output}{errors}")
    return output


def run(*command, **options):
    return finish(start(*command, **options))


def require(condition, problem):
    if not condition:
        sys.exit(f"check-install: {problem}")


def require_answer(output, expected):
    [result] = json.loads(output)["results"]
    require(math.isclose(result["value"], expected, rel_tol=1e-8), f"expected {expected}, but got {result}")


def copy_checkout(copy):
    """Make a repository of what git would take, so that no stale build output hides a missing file."""
    listed = run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT).split("\0")
    names = [name for name in listed if (ROOT / name).is_file()]
    for name in names:
        (copy / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(ROOT / name, copy / name)
    git = ("git", "-c", "user.name=check", "-c", "user.email=check@example.invalid", "-c", "commit.gpgsign=false")
    for arguments in (["init"], ["add", "."], ["commit", "--no-verify", "--message", "Copy the checkout"]):
        run(*git, *arguments, cwd=copy)
    return names


def check_contents(wheel, names):
    folders = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["package-dir"]
    wanted = {
        package.replace(".", "/") + name.removeprefix(folder)
        for package, folder in folders.items()
        for name in names
        if name.startswith(f"{folder}/")
    }
    with ZipFile(wheel) as archive:
        missing = sorted(wanted - set(archive.namelist()))
    require(not missing, f"pyproject.toml leaves these out of the wheel: {', '.join(missing)}")
    print(f"the wheel holds all {len(wanted)} files")


def install(folder, source):
    """Return the command and the package of a fresh install."""
    venv.create(folder, symlinks=os.name == "posix")
    paths = sysconfig.get_paths("venv", vars={"base": folder, "platbase": folder})
    python = shutil.which("python", path=paths["scripts"])
    run(*PIP, "--python", python, "install", "--no-deps", "--no-compile", source)
    # Python reads no .pth file in a folder that is named by one, so the editable install stays out of sight.
    Path(paths["purelib"], "dependencies.pth").write_text(sysconfig.get_path("purelib") + "\n", "utf-8")
    package = Path(run(python, "-P", "-c", "import relc; print(relc.__file__)").strip()).parent
    require(package.is_relative_to(folder), f"relc was found in {package}")
    return shutil.which("relc", path=paths["scripts"]), package


def check_use(relc, work):
    work.mkdir()
    run(relc, "example", "cement", cwd=work)
    # Both write the same output, and the first cache of the parser.
    for process in [start(relc, *CEMENT, "--output", "cost.json", cwd=work) for _ in range(2)]:
        finish(process)
    require_answer((work / "cost.json").read_text("utf-8"), CEMENT_COST)
    require(sorted(path.name for path in work.iterdir()) == ["cement.rel", "cost.json"], "a run left a file behind")
    require("391.558" in run(relc, *CEMENT[:4], cwd=work), "the cement model gives the wrong text")
    (work / "queue.rel").write_text("use queueing\nquery erlang_c(2, 1)\n", "utf-8")
    require_answer(run(relc, "run", "queue.rel", "--format", "json", cwd=work), 1 / 3)


def check_read_only(relc, package, work):
    """Permissions do not stop an administrator, so a file also stands wherever a cache would need a folder."""
    folders = [package, *(path for path in package.rglob("*") if path.is_dir() and path.name != "__pycache__")]
    for folder in folders:
        shutil.rmtree(folder / "__pycache__", ignore_errors=True)
        (folder / "__pycache__").touch()
    home = str(work / "cement.rel")
    homes = dict.fromkeys(("HOME", "USERPROFILE", "LOCALAPPDATA", "XDG_CACHE_HOME"), home)
    try:
        for folder in folders:
            folder.chmod(0o555)
        require_answer(run(relc, *CEMENT, cwd=work, environment=ENVIRONMENT | homes), CEMENT_COST)
        (work / "pair.rel").write_text("edge a S->T p=0.5\nedge b S->T p=0.5\nquery connectivity\n", "utf-8")
        compiled = ENVIRONMENT | homes | {"RELC_KERNELS": "compiled"}
        require_answer(run(relc, "run", "pair.rel", "--format", "json", cwd=work, environment=compiled), 0.75)
    finally:
        for folder in folders:
            folder.chmod(0o755)


def main():
    with TemporaryDirectory(prefix="relc-install-") as name:
        scratch = Path(name).resolve()
        names = copy_checkout(copy := scratch / "checkout")
        run(*PIP, "wheel", "--no-deps", "--wheel-dir", scratch, copy)
        [wheel] = scratch.glob("*.whl")
        check_contents(wheel, names)
        for origin, source in {"wheel": wheel, "git URL": f"git+{copy.as_uri()}"}.items():
            relc, package = install(scratch / f"from {origin}", source)
            check_use(relc, work := scratch / f"work with {origin}")
            print(f"installed from a {origin}, relc works")
        check_read_only(relc, package, work)
        print("read-only and without a home, relc works")


if __name__ == "__main__":
    main()
