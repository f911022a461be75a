"""Makes the calls of calls.json, and writes their results to results.json. tests/replaying.py runs this."""

import json
from pathlib import Path

import scanscape

if __name__ == "__main__":
    calls = json.loads(Path("calls.json").read_text())
    results = [getattr(scanscape, algorithm)(**arguments) for algorithm, arguments in calls]
    Path("results.json").write_text(json.dumps(results))
