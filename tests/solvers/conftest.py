import tempfile

import pytest


@pytest.fixture
def scratch(tmp_path_factory, monkeypatch):
    """The temporary folder of `mms`, here and in other processes. It must be left empty."""
    folder = tmp_path_factory.mktemp("scratch")
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    for name in ("TMPDIR", "TEMP", "TMP"):
        monkeypatch.setenv(name, str(folder))
    yield folder
    assert list(folder.iterdir()) == []
