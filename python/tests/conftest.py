"""The fixtures: one small synthetic study, which is run once for all tests."""

import shutil

import pytest
from support import pipeline

import vr_surrogate

QUICK_SETTINGS = """
episode: {length_s: 119.5}
folds: {count: 2}
forecast: {episodes: 60, refits: 3}
"""


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    """The demo's folder, with its policies evaluated. Its name is awkward on purpose."""
    folder = tmp_path_factory.mktemp("study") / "demo [é]"
    pipeline("init", folder)

    settings = folder / "pipeline.yaml"
    with_four_refits = settings.read_text().replace("refits: 10  ", "refits: 4  ")
    settings.write_text(with_four_refits + QUICK_SETTINGS)

    pipeline("policy", "-c", settings)
    return folder


@pytest.fixture(scope="session")
def study(folder):
    return vr_surrogate.Study(folder / "pipeline.yaml", quiet=True)


@pytest.fixture
def working_copy(folder, tmp_path, monkeypatch):
    """A copy of the demo's folder that a test may change. It becomes the working folder."""
    copy = shutil.copytree(folder, tmp_path / "copy")
    monkeypatch.chdir(copy)
    return copy
