from collections import Counter

from tests.support.data import ROOT


def test_no_source_folder_has_more_than_14_files():
    files = [path for package in ("mms", "schemes") for path in (ROOT / package).rglob("*.py")]
    assert [folder for folder, n in Counter(path.parent for path in files).items() if n > 14] == []
