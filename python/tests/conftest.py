"""One small synthetic study, run once."""

import shutil

import pytest
from support import pipeline

import vr_surrogate

QUICK = """
episode: {length_s: 119.5}
folds: {count: 2}
forecast: {episodes: 60, refits: 3}
"""


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study") / "demo [é]"
    pipeline("init", folder)
    settings = folder / "pipeline.yaml"
    settings.write_text(settings.read_text().replace("refits: 10  ", "refits: 4  ") + QUICK)
    pipeline("policy", "-c", settings)
    return folder


@pytest.fixture(scope="session")
def study(folder):
    return vr_surrogate.Study(folder / "pipeline.yaml", quiet=True)


@pytest.fixture
def own_folder(folder, tmp_path, monkeypatch):
    """A copy to change, which is the working folder."""
    monkeypatch.chdir(shutil.copytree(folder, tmp_path / "copy"))
    return tmp_path / "copy"
