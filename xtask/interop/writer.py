"""How a program takes part in the writing cases, shown with our own command: writer.py ROOT OPERATION"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path


def arguments(operation, folder):
    match operation:
        case {"operation": "record", "object": id, "version": version, "properties": properties}:
            assignments = [f"{name}:={json.dumps(value)}" for name, value in properties.items()]
            return ["set", id, "--version", version, *assignments] if assignments else ["sync", id]
        case {"operation": "commit", "object": id, "inherit": inherits, "properties": properties, "files": files}:
            (folder / "properties.json").write_text(json.dumps(properties))
            for path, text in files.items():
                (folder / "client" / path).parent.mkdir(parents=True, exist_ok=True)
                (folder / "client" / path).write_bytes(text.encode())
            client = ["cp", "-r", f"{folder}/client/.", sys.argv[1]]
            return ["commit", id, "--properties", folder / "properties.json", *([] if inherits else ["--no-inherit"]), "--", *client]
        case {"operation": "register-property", "name": name, "definition": definition}:
            (folder / "definition.json").write_text(json.dumps({name: definition}))
            return ["registry", "import", folder / "definition.json"]
        case {"operation": "register-format", "name": name, "version": version, "summary": summary, "files": files}:
            for path, text in files.items():
                (folder / path).parent.mkdir(parents=True, exist_ok=True)
                (folder / path).write_bytes(text.encode())
            return ["formats", "add", name, version, "--summary", summary, f"{folder}/."]
        case {"operation": "change-algorithms"}:
            options = {"packagingFormatDigestAlgorithm": "--folder-algorithm", "digestAlgorithm": "--digest-algorithm"}
            return ["formats", "rehash", *(f"{option}={operation[key]}" for key, option in options.items() if key in operation)]


with tempfile.TemporaryDirectory() as temporary:
    operation = json.loads(Path(sys.argv[2]).read_text())
    program = os.environ.get("OCFL_EXT", "ocfl-ext")
    sys.exit(subprocess.run([program, "-r", sys.argv[1], *arguments(operation, Path(temporary))]).returncode)
