"""Each folder here is a release, named by its commit: its surface, studies, files and answers.

The release wrote them, so never edit one. A file that ends in `.xz` is compressed.
"""

import lzma
import shutil
from pathlib import Path

import pytest

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))


@pytest.fixture(scope="session", params=RELEASES, ids=lambda path: path.name)
def release(request, tmp_path_factory):
    """An unpacked copy of a release's folder."""
    folder = shutil.copytree(request.param, tmp_path_factory.mktemp("release") / request.param.name)
    for packed in folder.glob("*.xz"):
        packed.with_suffix("").write_bytes(lzma.decompress(packed.read_bytes()))
    return folder
