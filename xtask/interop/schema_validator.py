"""A validator made only of DANS's JSON Schemas: schema_validator.py SCHEMAS ROOT"""

import json
import sys
from pathlib import Path

from jsonschema import Draft7Validator

SCHEMA_OF = {
    "extensions/property-registry/config.json": "property-registry-config",
    "extensions/packaging-format-registry/config.json": "packaging-format-registry-config",
    "**/packaging_format_inventory.json": "packaging_format_inventory",
    "**/object_version_properties.json": "object-version-properties",
}


def verdicts(schemas, root):
    """Each file that has a schema, and whether it is valid."""
    for pattern, name in SCHEMA_OF.items():
        validator = Draft7Validator(json.loads((schemas / f"{name}.schema.json").read_text()))
        for path in filter(Path.is_file, root.glob(pattern)):
            try:
                yield path, validator.is_valid(json.loads(path.read_bytes()))
            except ValueError:
                yield path, False


if __name__ == "__main__":
    try:
        is_valid = all(is_valid for _, is_valid in verdicts(Path(sys.argv[1]), Path(sys.argv[2])))
    except Exception as error:
        # Python's own exit code for that would mean "invalid".
        print(error, file=sys.stderr)
        sys.exit(2)
    sys.exit(0 if is_valid else 1)
