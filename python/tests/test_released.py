"""A program that was written against a release keeps working, unchanged."""

import re
import shutil
import stat
import sys

from support import SHARED, needs_shared, run

RELEASE = "released/035bd60"


def writable_copy(source, destination):
    """Copies a folder that may be read-only, and gives the copy."""
    shutil.copytree(source, destination)
    for path in [destination, *destination.rglob("*")]:
        path.chmod(path.stat().st_mode | stat.S_IWUSR)
    return destination


@needs_shared(RELEASE)
def test_the_program_of_035bd60_runs_unchanged(tmp_path):
    program = SHARED / RELEASE / "own_policy.py"
    folder = writable_copy(SHARED / RELEASE / "grid", tmp_path / "grid")

    done = run(sys.executable, program, cwd=folder)

    assert done.returncode == 0, done.stderr
    printed = re.fullmatch(r"pursuit in Python: (-?\d+\.\d)%\n", done.stdout)
    assert printed, done.stdout
    change_in_victims_pct = float(printed[1])
    assert -100 < change_in_victims_pct < 0
