"""What the interop scripts need. `cargo xtask interop` sets the environment."""

import json
import os
import re
import subprocess
from pathlib import Path

REPOSITORY = Path(os.environ["REPOSITORY"])
FIXTURES = REPOSITORY / "conformance-fixtures"


def run(*command, expect=0, env=None, input=None):
    done = subprocess.run([str(part) for part in command], capture_output=True, text=True, env=env, input=input)
    assert expect is None or done.returncode == expect, f"{command}\n{done.stdout}\n{done.stderr}"
    return done


def ours(root, *args, **options):
    return run(os.environ["OCFL_EXT"], "-r", root, *args, **options)


def json_lines(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


def code_blocks(markdown, language):
    return [rest.split("```")[0] for rest in markdown.split(f"```{language}\n")[1:]]


def ocfl_py(tool, *args):
    return run(Path(os.environ["OCFL_PY"]) / f"ocfl-{tool}.py", *args)


def codes(done):
    return set(re.findall(r"\[([EW]\d{3})\w?\]", done.stdout + done.stderr))


def assert_valid_for_ocfl_py(root, objects, also=()):
    """Valid, and no warnings but those about unregistered extensions, and `also`."""
    done = ocfl_py("root", "validate", "--root", root, "--validate-objects", "--check-digests")
    assert f"{objects} / {objects} are VALID" in done.stdout and f"{root} is VALID" in done.stdout, done.stdout
    assert codes(done) <= {"W013", "W901", *also}, done.stdout


def files(root):
    return {str(path.relative_to(root)): path.read_bytes() for path in root.rglob("*") if path.is_file()}


def fixture_roots():
    """The name, the root and the expectations of each case that has a storage root."""
    for case in sorted(FIXTURES.glob("*/*/*/case.json")):
        if (case.parent / "root").is_dir():
            yield str(case.parent.relative_to(FIXTURES)), case.parent / "root", json.loads(case.read_text())
