"""A C program that uses the header alone: today's, and that of each release."""

import json
import os
import subprocess
from pathlib import Path

import pytest

import scanscape
from tools.qgis_process import ROOT
from tools.samples import turnover as city


@pytest.mark.parametrize(
    "header",
    [ROOT / "ffi/include", *(h.parent for h in ROOT.glob("tests/released/*/*.h"))],
    ids=lambda h: h.name,
)
def test_a_c_client_describes_runs_and_cancels(tmp_path, header):
    folder = Path(os.environ["SCANSCAPE_LIBRARY"]).parent
    strict = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", f"-I{header}"]
    linking = [f"-L{folder}", "-lscanscape", f"-Wl,-rpath,{folder}"]
    subprocess.run(["cc", *strict, ROOT / "tests/client.c", "-o", "client", *linking], check=True)
    city.write(tmp_path)

    def client(replicates, *more):
        parameters = {"INPUT": "shops.csv", "REPLICATES": replicates, "OUTPUT_CIRCLES": "c.csv"}
        request = json.dumps({"algorithm": "turnoverscan", "parameters": parameters})
        version, *lines = subprocess.check_output(["./client", request, *more], text=True).splitlines()
        return version, *map(json.loads, lines)

    version, description, refusal, answer, events = client(19)
    assert version == description["version"] == scanscape.__version__
    assert description["groups"][0]["algorithms"][0]["id"] == "turnoverscan"
    assert "must be JSON" in refusal["error"]
    assert answer["results"]["POINTS"] == 6000 and events > 0
    assert client(999_999, "cancel")[3] == {"error": "Cancelled.", "cancelled": True}
