"""Rebuilds an object's properties from its events, using nothing but what property-history.md says."""

import hashlib
import json
import re


def load(data):
    """Numbers stay as they are spelled."""
    return json.loads(data, parse_float=lambda text: ("number", text))


def digest(data):
    return "sha512:" + hashlib.sha512(data).hexdigest()


def event_files(object_folder):
    folder = object_folder / "logs/property-history"
    numbered = [path for path in folder.iterdir() if re.fullmatch(r"[0-9]{8,}\.json", path.name)]
    return sorted(numbered, key=lambda path: int(path.stem))


def rebuild(object_folder):
    """The entries after the last event, and the digest that it gives for the file."""
    previous = None
    for number, path in enumerate(event_files(object_folder), 1):
        event = load(path.read_bytes())
        assert (event["formatVersion"], event["number"], event["previous"]) == (1, number, previous), path
        previous = digest(path.read_bytes())
        if number == 1:
            entries = event["initial"]
        for key, entry in event["removed"].items():
            assert entries.pop(key) == entry, path
        entries.update(event["added"])
        for change in event["changes"]:
            *parents, name = change["path"]
            place = entries[change["version"]]
            for parent in parents:
                place = place[parent]
            assert place.get(name, ...) == change.get("old", ...), path
            if "new" in change:
                place[name] = change["new"]
            else:
                del place[name]
    return entries, event["fileAfter"]
