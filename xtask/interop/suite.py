"""The conformance suite as other implementations run it: on our command, and on one that is not ours."""

import json
import os
import re
import shlex
import sys
from pathlib import Path

from support import FIXTURES, run

HERE = Path(__file__).parent


def conformance(option, program, *more, expect):
    line = shlex.join(map(str, program))
    return json.loads(run(os.environ["XTASK"], "conformance", option, line, "--format", "json", *more, expect=expect).stdout)


validate = [os.environ["OCFL_EXT"], "validate", "-r"]
specified, ruled = (conformance("--command", validate, *more, expect=0)["cases"] for more in ([], ["--all"]))
written = conformance("--writer", [sys.executable, HERE / "writer.py"], "--all", expect=0)["cases"]
assert len(specified) < len(ruled)
print(f"the command passes {len(specified)} cases of the specifications, {len(ruled)} with our rulings, and {len(written)} that write")

if len(sys.argv) > 1:
    validator = [sys.executable, HERE / "schema_validator.py", Path(sys.argv[1]) / "dans/schemas"]
    report = conformance("--command", validator, expect=1)
    results = [case["result"] for case in report["cases"]]
    unmet = {rule["id"] for rule in report["requirements"] if rule["passed"] < rule["cases"]}
    section = (FIXTURES / "README.md").read_text().split("## What schemas alone cannot check")[1]
    assert unmet == set(re.findall(r"`([FRV]-[a-z-]+)`", section)) and "crashed" not in results, sorted(unmet)
    print(f"DANS's schemas pass {results.count('passed')} of {len(results)} cases, and miss the requirements that the README names")
