"""Exports go through LibreOffice and come back. With a folder as argument, the saved files are kept there."""

import hashlib
import json
import shutil
import sys
import tempfile
from pathlib import Path

from support import ours, run

VALUES = [
    "007", "1.10", "2030-10-01", "2030-10-01T00:00:00", "2030-10-01T09:30:00.120Z", "=1+1", "two\nlines",
    "two\r\nlines\t", " padded ", "'007", "+5", "1e3", "1,234", "50%", "1-2", "Mar-20", "TRUE", "#N/A",
    "12345678901234567890", "Łódź 😀", "_x000D_", 'a;b,"c"', "", True, None, 1.5, 1.234, -5, 1e-9, [1, "a"], {"in": "007"},
]
IDS = ["007", "7", "=a"]
UTF_8_CSV = "44,34,76"


def make_root(root):
    root.mkdir()
    (root / "0=ocfl_1.1").write_text("ocfl_1.1\n")
    entries = json.dumps({"v1": {f"p{number}": value for number, value in enumerate(VALUES)}}).encode()
    for number, object_id in enumerate(IDS):
        folder = root / str(number)
        file = folder / "extensions/object-version-properties/object_version_properties.json"
        file.parent.mkdir(parents=True)
        file.write_bytes(entries)
        Path(f"{file}.sha512").write_text(f"{hashlib.sha512(entries).hexdigest()}  {file.name}\n")
        (folder / "0=ocfl_object_1.1").write_text("ocfl_object_1.1\n")
        inventory = {"id": object_id, "head": "v1", "digestAlgorithm": "sha512", "versions": {"v1": {}}}
        (folder / "inventory.json").write_text(json.dumps(inventory))


def save_as(work, export, suffix):
    target = f"csv:Text - txt - csv (StarCalc):{UTF_8_CSV}" if suffix == "csv" else suffix
    # The last option makes it look for dates, percentages and booleans, as Excel does.
    reading = [f"--infilter=CSV:{UTF_8_CSV},1,,1033,false,true"] if export.suffix == ".csv" else []
    profile = f"-env:UserInstallation={(work / 'profile').as_uri()}"
    run("soffice", profile, "--headless", *reading, "--convert-to", target, "--outdir", work / "saved", export)
    return work / "saved" / f"{export.stem}.{suffix}"


with tempfile.TemporaryDirectory() as temporary:
    work = Path(temporary)
    make_root(work / "root")
    for kind in ["xlsx", "csv"]:
        export = work / f"from-{kind}.{kind}"
        ours(work / "root", "export", "-o", export)
        for suffix in ["xlsx", "ods", "xls", "csv"]:
            done = ours(work / "root", "import", save_as(work, export, suffix))
            assert done.stdout + done.stderr == "3 objects: 0 changed\n", (kind, suffix, done)
    if len(sys.argv) > 1:
        shutil.copytree(work / "saved", sys.argv[1], dirs_exist_ok=True)
print(f"both exports of {len(VALUES)} awkward values import as a no-op after LibreOffice saved them as XLSX, ODS, XLS and CSV")
