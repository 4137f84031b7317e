"""Install into a new environment, outside the checkout and in a path with spaces."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from tests.workflow.studies import CHECKOUT, run

pytestmark = pytest.mark.install


def find_python(version):
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    candidates = [*pyenv.glob(f"versions/{version}.*/bin/python"), shutil.which(f"python{version}")]
    for candidate in filter(None, candidates):
        if subprocess.run([candidate, "-c", "import venv"], capture_output=True).returncode == 0:
            return candidate
    pytest.skip(f"Python {version} is not on this machine")


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built through the source archive, so that no ignored file can leak in."""
    folder = tmp_path_factory.mktemp("dist")
    subprocess.run([sys.executable, "-m", "build", "--outdir", folder, CHECKOUT], check=True)
    return next(folder.glob("*.whl"))


def test_the_wheel_holds_the_workflow_and_no_caches(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
    assert "neflow/bundled/Snakefile" in names
    assert not [name for name in names if "__pycache__" in name or ".snakemake" in name]


@pytest.mark.parametrize(
    ("version", "route"), [("3.11", "wheel"), ("3.12", "git"), ("3.13", "wheel")]
)
def test_init_and_run_work_from_an_installed_copy(version, route, wheel, tmp_path):
    environment, study = tmp_path / "my tools", tmp_path / "my study"
    subprocess.run([find_python(version), "-m", "venv", environment], check=True)
    source = wheel if route == "wheel" else f"git+{CHECKOUT.as_uri()}"
    subprocess.run([environment / "bin/python", "-m", "pip", "install", "-q", source], check=True)
    neflow = [environment / "bin/neflow"]

    subprocess.run([*neflow, "init", study], cwd=tmp_path, check=True)
    output = run("my study", command=neflow, cwd=tmp_path)

    assert str(CHECKOUT) not in output
    assert "demographic" in (study / "results/comparison.tsv").read_text()
    assert (study / "results/report.html").is_file()
    shutil.rmtree(environment)  # most of a gigabyte
