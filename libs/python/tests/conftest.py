"""test/python/package.peer.ts writes these tests' stores and study, and names them in the environment."""

import os
import shutil
from pathlib import Path

import pytest


@pytest.fixture
def stores(tmp_path):
    """A copy that a test may damage."""
    return shutil.copytree(os.environ["FORNIX_TEST_STORES"], tmp_path / "stores #1?")


@pytest.fixture(params=["hdf5", "sqlite"])
def kinds(request, stores):
    """Every kind of result, for the elements (01, rest), (01, wm) and (0é, rest), counting up from 100, 200 and 300."""
    return stores / f"kinds.{request.param}"


@pytest.fixture
def pipeline(tmp_path):
    """For the subjects 01, 02 and 03, with a file for each element."""
    return Path(shutil.copytree(os.environ["FORNIX_TEST_STUDY"], tmp_path / "a study")) / "pipeline.yaml"
