"""`make test-platforms` runs these tests, on the ZIP that `make plugin-all` has written."""

import functools
import zipfile

import pytest

from scanscape import library
from tools.platforms import build

from .hosts import Host, gdal_library


@pytest.fixture(scope="session")
def engines(tmp_path_factory):
    """The path of each platform's engine, unpacked from the ZIP."""
    folder = tmp_path_factory.mktemp("unpacked")
    zipfile.ZipFile(build.ARCHIVE).extractall(folder)
    return {name: folder / "scanscape/engines" / name / library.file_name(name) for name in build.TRIPLES}


@pytest.fixture(scope="session")
def hosts(engines, tmp_path_factory):
    """`hosts(platform)` is a process that has loaded GDAL and that platform's engine."""
    started = []

    @functools.cache
    def host(platform):
        started.append(Host(platform, tmp_path_factory.mktemp("host")))
        started[-1].do("gdal", gdal_library(platform))
        started[-1].do("engine", engines[platform])
        return started[-1]

    yield host
    for one in started:
        one.close()
