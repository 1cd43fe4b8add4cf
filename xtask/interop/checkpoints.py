"""Checks a checkpoint by the manual's description alone, and runs the manual's ssh-keygen."""

import hashlib
import json
import os
import shutil
import tempfile
from datetime import UTC, datetime
from pathlib import Path

from support import FIXTURES, REPOSITORY, code_blocks, ours, run


def digest(data):
    return hashlib.sha512(data).hexdigest()[:64]


def digest_of_json(value):
    text = json.dumps(value, sort_keys=True, separators=(",", ":"), ensure_ascii=False)
    return digest(text.encode())


def checked_lines(path):
    check = ""
    for line in path.read_text().splitlines():
        start, _, stated = line.rpartition(',"check":"')
        check = hashlib.sha256((check + start).encode()).hexdigest()[:16]
        assert stated == check + '"}', line
        yield json.loads(start + "}")


def by_path(paths):
    return sorted([path, key.lower()] for key, names in paths.items() for path in names)


def version_digest(inventory, name):
    version = inventory["versions"][name]
    created = datetime.fromisoformat(version["created"]).astimezone(UTC)
    user = version.get("user", {})
    manifest = by_path(inventory["manifest"])
    return digest_of_json(
        [
            created.strftime("%Y-%m-%dT%H:%M:%S"),
            version.get("message"),
            user.get("name"),
            user.get("address"),
            by_path(version["state"]),
            [pair for pair in manifest if pair[0].startswith(f"{name}/")],
        ]
    )


def line_of(folder):
    stored = (folder / "inventory.json").read_bytes()
    inventory = json.loads(stored)
    names = sorted(inventory["versions"], key=lambda name: int(name[1:]))
    file = next(folder.glob("extensions/*/object_version_properties.json"))
    entries = json.loads(file.read_bytes())
    events = sorted(folder.glob("logs/property-history/0*.json"))
    return {
        "type": "object",
        "id": inventory["id"],
        "inventory": digest(stored),
        "versions": [version_digest(inventory, name) for name in names],
        "content": digest(file.read_bytes()),
        "properties": [digest_of_json(entries[name]) for name in names],
        "events": [digest(event.read_bytes()) for event in events],
    }


def sign_as_the_manual_says():
    run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", "key")
    Path("allowed_signers").write_text("archivist " + Path("key.pub").read_text())
    page = (REPOSITORY / "docs/reference/checkpoints.md").read_text()
    [script] = code_blocks(page, "sh")
    run("sh", "-ec", script)


with tempfile.TemporaryDirectory() as temporary:
    os.chdir(temporary)
    shutil.copytree(FIXTURES / "example-archive", "root")
    ours("root", "init", "--history")
    ours("root", "update", "--all", "--set", 'deaccessioned.reason=Zoë\t"Q"\x01')
    ours("root", "checkpoint", "-o", "march.checkpoint")
    lines = list(checked_lines(Path("march.checkpoint")))
    folders = [path.parent for path in Path("root").rglob("0=ocfl_object_*")]
    objects = sorted(map(line_of, folders), key=lambda line: line["id"].encode())
    assert lines[-4:] == [*objects, {"type": "end", "objects": 3}], (lines, objects)
    sign_as_the_manual_says()
print("Python makes the lines of a checkpoint from the manual, whose commands run")
