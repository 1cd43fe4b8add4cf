"""ocfl-ext beside real OCFL clients, and its files beside a real JSON Schema validator."""

import hashlib
import json
import os
import random
import shutil
import sys
import tempfile
from pathlib import Path

import rebuild
import schema_validator
from jsonschema import Draft7Validator, Draft202012Validator
from support import FIXTURES, REPOSITORY, assert_valid_for_ocfl_py, code_blocks, codes, files, fixture_roots, json_lines, ocfl_py, ours, run

ID = "ark:/99999/interop"
LAYOUT = "0003-hash-and-id-n-tuple-storage-layout"
EXTENSIONS = ["property-registry", "object-version-properties", "packaging-format-registry"]
PERSON = ["Ingest service", "mailto:ingest@example.org"]


def rocfl(root, *args, **options):
    return run(os.environ["ROCFL"], "-r", root, *args, **options)


def commit_with_rocfl(root, source, first):
    if first:
        rocfl(root, "init", "-l", LAYOUT)
        rocfl(root, "new", ID)
    rocfl(root, "cp", ID, *source.iterdir(), "--", "/")
    rocfl(root, "commit", "-m", "Deposit", "-n", PERSON[0], "-a", PERSON[1], ID)


def commit_with_ocfl_py(root, source, first):
    details = ["--srcdir", source, "--message", "Deposit", "--name", PERSON[0], "--address", PERSON[1]]
    if first:
        ocfl_py("root", "create", "--root", root, "--layout", LAYOUT)
        ocfl_py("object", "create", "--id", ID, "--objdir", source.with_name("staged"), *details)
        ocfl_py("root", "add", "--root", root, "--src", source.with_name("staged"))
    else:
        ocfl_py("object", "update", "--objdir", next(root.rglob("0=ocfl_object_*")).parent, *details)


def only_our_files_change(root, *commands):
    def theirs():
        is_ours = lambda path: any(f"extensions/{name}/" in path or path == f"{name}.md" for name in EXTENSIONS)
        return {path: content for path, content in files(root).items() if not is_ours(path)}

    before = theirs()
    for command in commands:
        ours(root, *command.split())
    assert theirs() == before


def beside_a_client(work, commit):
    root, source = work / "root", work / "source"
    source.mkdir(parents=True)
    (source / "one.txt").write_text("one")
    commit(root, source, first=True)
    only_our_files_change(
        root,
        "init",
        "formats add BagIt v1.0 --summary Bags",
        "registry add packaging-format --description Format --required",
        "registry add withdrawn --description Withdrawn --type object",
        "registry add withdrawn.why --description Why --default unknown --constraints Prose",
        "registry add sizes --description Sizes --type array --item-type number --allow-arrays",
        "registry add until --description Until --one-of a,b --not-empty",
        "registry edit until --no-checks --date --default 2030-10-01",
        "registry rename until due",
        "formats edit BagIt/v1.0 --summary Bagged",
        f"set {ID} packaging-format=BagIt/v1.0 sizes=3",
    )
    (source / "one.txt").rename(source / "two.txt")
    commit(root, source, first=False)
    assert "V003" in ours(root, "validate", expect=1).stdout
    only_our_files_change(root, "sync", "formats rehash --folder-algorithm sha256", "validate --strict --ignore R009")
    assert json_lines(ours(root, "get", ID, "--version", "2", "--format", "json")) == [{"packaging-format": "BagIt/v1.0", "sizes": [3]}]
    checked = rocfl(root, "validate")
    assert codes(checked) <= {"W013", "W016"} and "Total objects:   1" in checked.stdout, checked.stdout
    for sidecar in root.rglob("extensions/*/*.json.sha512"):
        run("sh", "-c", 'cd "$0" && sha512sum -c "$1"', sidecar.parent, sidecar.name)
    return root


def assert_events_give_the_file(root):
    """Returns how many there are."""
    folder = next(root.rglob("0=ocfl_object_*")).parent
    stored = (folder / "extensions/object-version-properties/object_version_properties.json").read_bytes()
    assert rebuild.rebuild(folder) == (rebuild.load(stored), rebuild.digest(stored))
    schema = json.loads(code_blocks((root / "property-history.md").read_text(), "json")[0])
    Draft202012Validator.check_schema(schema)
    for path in rebuild.event_files(folder):
        Draft202012Validator(schema).validate(json.loads(path.read_bytes()))
    return len(rebuild.event_files(folder))


def with_a_history(work, first_commit, second_commit):
    """One client writes the inventory of the other anew, which must not look like a replaced version."""
    root, source = work / "root", work / "source"
    source.mkdir(parents=True)
    (source / "one.txt").write_text("one")
    first_commit(root, source, first=True)
    ours(root, "init", "--history", "--only", "object-version-properties")
    ours(root, "set", ID, "size:=1.10", "box.shelf=B12", "-m", "Shelved")
    for number, commit in enumerate([second_commit, first_commit]):
        next(source.iterdir()).rename(source / f"{number}.txt")
        commit(root, source, first=False)
        run_id = json_lines(ours(root, "set", ID, f"box.shelf=C{number}", "--format", "json"))[0]["run"]
    ours(root, "undo", run_id)
    ours(root, "unset", ID, "size")
    ours(root, "validate", "--strict")
    # W011: rocfl spells the `created` of ocfl-py's versions in its own way.
    assert codes(rocfl(root, "validate")) <= {"W011", "W013", "W016"}
    assert_valid_for_ocfl_py(root, 1, also=["W011"])
    assert assert_events_give_the_file(root) == 5

    ours(root, "registry", "add", "box", "--type", "string", "--description", "Where", "--agent", "Shelver")
    ours(root, "registry", "remove", "box", "--values")
    ours(root, "redact", "B12")
    ours(root, "redact", "Shelve")
    assert not [name for name, content in files(root).items() if b"B12" in content or b"Shelve" in content]
    assert assert_events_give_the_file(root) == 8
    assert codes(rocfl(root, "validate")) <= {"W011", "W013", "W016"}
    assert_valid_for_ocfl_py(root, 1, also=["W011"])


def a_rollback_and_a_new_commit_are_caught(work):
    root, source = work / "root", work / "source"
    source.mkdir(parents=True)
    (source / "one.txt").write_text("one")
    commit_with_rocfl(root, source, first=True)
    ours(root, "init", "--history", "--only", "object-version-properties")
    ours(root, "set", ID, "shelf=B12")
    (source / "one.txt").write_text("wrong")
    commit_with_rocfl(root, source, first=False)
    ours(root, "set", ID, "deaccessioned.reason=Wrong file")

    # rocfl has no rollback. This is what ocfl-java's does.
    folder = next(root.rglob("0=ocfl_object_*")).parent
    for path in folder.glob("v1/inventory.json*"):
        shutil.copy(path, folder)
    shutil.rmtree(folder / "v2")
    (source / "one.txt").write_text("right")
    commit_with_rocfl(root, source, first=False)

    assert "V007" in ours(root, "validate", expect=1).stdout
    assert ours(root, "get", ID, expect=1).stdout == ""
    assert ID not in ours(root, "search", "deaccessioned", expect=2).stdout
    ours(root, "sync", expect=1)
    ours(root, "sync", "--prune")
    assert json_lines(ours(root, "get", ID, "--format", "json")) == [{"shelf": "B12"}]
    ours(root, "validate", "--strict")
    assert assert_events_give_the_file(root) == 3


def clients_commit_through_us(work):
    root, source = work / "root", work / "source"
    source.mkdir(parents=True)
    rocfl(root, "init", "-l", LAYOUT)
    ours(root, "init", "--history")
    for definition in ["shelf", "access --one-of open,closed --required"]:
        ours(root, "registry", "add", *definition.split(), "--description", "d")
    python = lambda tool: Path(os.environ["OCFL_PY"]) / f"ocfl-{tool}.py"
    details = ["--srcdir", source, "--message", "Deposit", "--name", PERSON[0], "--address", PERSON[1]]

    def with_rocfl(id, is_new):
        if is_new:
            rocfl(root, "new", id)
        rocfl(root, "cp", id, source / "one.txt", "--", "/")
        return [os.environ["ROCFL"], "-r", root, "commit", "-m", "Deposit", "-n", PERSON[0], "-a", PERSON[1], id]

    def with_ocfl_py(id, is_new):
        if not is_new:
            return [python("object"), "update", "--objdir", next(root.glob("*/*/*/*with_ocfl_py")), *details]
        ocfl_py("object", "create", "--id", id, "--objdir", work / "staged", *details)
        return [python("root"), "add", "--root", root, "--src", work / "staged"]

    for client in (with_rocfl, with_ocfl_py):
        id = f"urn:{client.__name__}"
        for number, values in enumerate([["access=open", "shelf=B12"], ["access=closed"]], 1):
            (source / "one.txt").write_text(f"{id} {number}")
            command = client(id, is_new=number == 1)
            ours(root, "commit", id, "access=Closed", "--", *command, expect=1)
            last = json_lines(ours(root, "commit", id, *values, "--format", "json", "--", *command))[-1]
            assert (last["type"], last["id"], last["version"]) == ("committed", id, f"v{number}"), last
        stored = json_lines(ours(root, "get", id, "--version", "all", "--format", "json"))
        assert stored == [{"v1": {"access": "open", "shelf": "B12"}, "v2": {"access": "closed", "shelf": "B12"}}], stored
    ours(root, "validate", "--strict")
    ours(root, "commit", "urn:later", "access=open", "--prepare")
    assert codes(rocfl(root, "validate")) <= {"W013", "W016"}
    assert_valid_for_ocfl_py(root, 2)


def the_python_recipe_works(work):
    root, source = work / "root", work / "source"
    source.mkdir(parents=True)
    ocfl_py("root", "create", "--root", root, "--layout", LAYOUT)
    ours(root, "init", "--history")
    for definition in ["shelf", "pages --type number --required"]:
        ours(root, "registry", "add", *definition.split(), "--description", "d")
    (work / "deposit.py").write_text(code_blocks((REPOSITORY / "docs/guides/deposit.md").read_text(), "python")[0])
    environment = os.environ | {"PATH": str(Path(os.environ["OCFL_EXT"]).parent)}

    def deposit(properties, expect=0):
        (source / "one.txt").write_text(json.dumps(properties))
        return run(sys.executable, work / "deposit.py", root, ID, source, json.dumps(properties), env=environment, expect=expect)

    def stored():
        return [line["properties"] for line in json_lines(ours(root, "search", "--format", "json"))]

    assert [deposit(properties).stdout for properties in ({"shelf": "B12", "pages": 3}, {"pages": 4}, {})] == ["v1\n", "v2\n", "v3\n"]
    assert stored() == [{"shelf": "B12", "pages": pages} for pages in (3, 4, 4)]
    ours(root, "validate", "--strict")
    refused = deposit({"pages": "many"}, expect=1).stderr
    assert "R021" in refused and len(stored()) == 3, refused
    assert_valid_for_ocfl_py(root, 1)


def the_nightly_script_speaks_only_of_failures(root):
    shutil.copytree(FIXTURES / "example-archive", root)
    script = code_blocks((REPOSITORY / "docs/guides/nightly.md").read_text(), "sh")[0].replace("=/archive", f"={root}")
    script = script.replace("/var/lib/ocfl/", f"{root}-")
    environment = os.environ | {"PATH": f"{Path(os.environ['OCFL_EXT']).parent}:{os.environ['PATH']}"}
    shutil.rmtree(next(root.glob("a5/*/extensions")))
    done = run("sh", "-c", script.replace(" --fill packaging-format=BagIt/v1.0", ""), env=environment, expect=1)
    assert done.stdout.startswith("sync: exit 1\n") and "\nvalidate: exit 1\n" in done.stdout, done.stdout
    done = run("sh", "-c", script, env=environment)
    assert done.stdout + done.stderr == ""
    shutil.rmtree(root / "dd")
    for _ in range(2):
        done = run("sh", "-c", script, env=environment, expect=1)
        assert done.stdout.startswith("diff: exit 1\nmissing ark:/99999/survey"), done.stdout
    next(root.glob("a5/*/inventory.json")).write_text("{")
    run("sh", "-c", script.replace("step repair", "step repair --no-such-option"), env=environment, expect=2)


def ocfl_py_cannot_list(root):
    """The manual and the warning on a first write say so."""
    done = run(Path(os.environ["OCFL_PY"]) / "ocfl-root.py", "list", "--root", root, expect=1)
    assert "AttributeError" in done.stderr, done.stderr


def fixtures_are_valid_ocfl():
    """Apart from the cases whose fault is a fault in OCFL itself."""
    roots = [root for _, root, case in fixture_roots() if not {"links", "objects", "foreign-folders", "placement"} & set(case["rules"])]
    for root in roots + [FIXTURES / "example-archive"]:
        assert not any(code.startswith("E") for code in codes(rocfl(root, "validate"))), root
    return len(roots) + 1


def random_values(rng, definitions):
    def any_value(definition):
        kind = definition["type"] if rng.random() < 0.9 else rng.choice(["string", "number", "boolean", "null", "array", "object"])
        if kind == "object":
            return random_values(rng, definition.get("properties", {}))
        if kind == "array":
            return [any_value({"type": definition.get("itemType", "string")}) for _ in range(rng.randrange(3))]
        return rng.choice({"string": ["", "1"], "number": [0, -1.5, 10**30], "boolean": [True, False], "null": [None]}[kind])

    values = {name: any_value(definition) for name, definition in definitions.items() if rng.random() < 0.8}
    return values | ({"unknown": 1} if rng.random() < 0.05 else {})


def define(kind, **more):
    return {"description": "d", "type": kind, **more}


def values_of_types(rng, count):
    members = {"a": define("string", required=True), "b": define("object", properties={"c": define("boolean", default=True)})}
    definitions = {"n": define("number", required=True), "o": define("object", properties=members), "l": define("array", itemType="number")}
    return definitions, [random_values(rng, definitions) for _ in range(count)]


def values_of_checks(rng, count):
    """One property in each set, so that no fault hides another. Half of the texts have a slip."""

    def day():
        year = rng.choice(["1900", "2000", "2023", "2024", "0000", "9999", "-0044"])
        return f"{year}-{rng.randint(1, 12):02}-{rng.choice([1, 28, 29, 30, 31]):02}"

    def zone():
        return rng.choice(["", "", "Z", "+02:00", "-23:59", "+24:00"])

    def time():
        return rng.choice(["09:30", "09:30:59", "09-30-00", "23:59:59.123", "24:00:00", "24:00:00.0", "24:00:01", "09:60:00"])

    def slip(text):
        at = rng.randint(0, len(text))
        return text[:at] + rng.choice(["", *"09-:.TZ% é٣\n\x1c\xa0\ufeff"]) + text[at + rng.randrange(2) :]

    number = lambda: rng.choice([-2, -1.5, -1, 0, 1.0, 2.5, 3, 3.0, 4, 10**30])
    kinds = {
        "a date (YYYY-MM-DD)": ("string", lambda: day() + zone()),
        "a date and time (YYYY-MM-DDThh:mm:ss)": ("string", lambda: f"{day()}T{time()}{zone()}"),
        'one of "a", "b, c"': ("string", lambda: rng.choice(["a", "b, c"])),
        'matches "[a-z]+|B[0-9]"; not empty': ("string", lambda: rng.choice(["abc", "B1"])),
        "not empty": ("string", lambda: rng.choice(["", " ", "\u2003", "x"])),
        "an absolute URI": ("string", lambda: rng.choice(["https://example.org/a%20b?c=[d]", "urn:x"])),
        "one of 1, 2.5, 3": ("number", number),
        "a whole number; at least -1; at most 3": ("number", number),
        "at least -1.5": ("number", number),
    }
    definitions, sets = {}, []
    for index, (clause, (kind, _)) in enumerate(kinds.items()):
        definitions[f"one{index}"] = define(kind, constraints=f"Checked: {clause}.")
        definitions[f"many{index}"] = define("array", itemType=kind, constraints=f"Checked: {clause}.")
    for _ in range(count):
        index, (kind, make) = rng.choice(list(enumerate(kinds.values())))
        value = lambda: slip(make()) if kind == "string" and rng.random() < 0.5 else make()
        sets.append({f"one{index}": value()} if rng.random() < 0.8 else {f"many{index}": [value(), value()]})
    return definitions, sets


def values_of_rules(rng, count):
    """Conditions of each kind on nested properties, arrays and defaults."""

    def ruled(kind, rule, **more):
        return define(kind, constraints=f"Checked rule: when {rule}.", **more)

    members = {"mode": define("string", default="a"), "size": ruled("number", '"flag" is true, required; at least 2')}
    definitions = {
        "flag": define("boolean"),
        "box": define("object", properties=members),
        "tags": ruled("array", '"box.mode" is "a", one of "a"', itemType="string"),
        "level": ruled("number", '"tags" is not "a", at most 1', default=2),
        "note": ruled("string", '"level" is 2, absent'),
        "why": ruled("string", '"box.size" is absent, not empty'),
        "who": ruled("string", '"note" is present, required'),
    }

    def some(choices):
        return {name: rng.choice(values) for name, values in choices.items() if rng.random() < 0.5}

    def values():
        box = some({"mode": ["a", "b"], "size": [1, 2]})
        tags = [[], ["a"], ["b"], ["a", "b"]]
        return some({"flag": [True, False], "box": [box], "tags": tags, "level": [0, 1, 2.0], "note": ["n"], "why": ["", "w"], "who": ["x"]})

    return definitions, [values() for _ in range(count)]


def schema_agrees_with_checker(root, generate, count):
    """Stores each generated set of values as one version, and compares the two verdicts."""
    definitions, sets = generate(random.Random(1), count)
    versions = {f"v{number}": values for number, values in enumerate(sets, 1)}
    folder, text = root / "o/extensions/object-version-properties", json.dumps(versions)
    root.mkdir(parents=True)
    (root / "0=ocfl_1.1").write_text("ocfl_1.1\n")
    (root / "definitions.json").write_text(json.dumps(definitions))
    # First, since a rule that stored values break is refused.
    ours(root, "registry", "import", root / "definitions.json", "--allow-arrays")
    folder.mkdir(parents=True)
    (root / "o/0=ocfl_object_1.1").write_text("ocfl_object_1.1\n")
    (root / "o/inventory.json").write_text(json.dumps({"id": "o", "digestAlgorithm": "sha512", "head": f"v{count}", "versions": versions}))
    (folder / "object_version_properties.json").write_text(text)
    (folder / "object_version_properties.json.sha512").write_text(f"{hashlib.sha512(text.encode()).hexdigest()}  object_version_properties.json\n")
    schema = json.loads(ours(root, "registry", "schema").stdout)
    Draft7Validator.check_schema(schema)
    by_schema = {version for version, values in versions.items() if not Draft7Validator(schema).is_valid(values)}
    by_us = {line["version"] for line in json_lines(ours(root, "validate", "--format", "json", expect=1)) if line.get("severity") == "error"}
    assert by_us == by_schema and count / 4 < len(by_us) < count * 3 / 4, ([versions[name] for name in by_us ^ by_schema], len(by_us))
    return count, len(by_us)


def against_published_schemas(schemas, written_roots):
    def verdicts(root):
        return [is_valid or b"blake2b-512" in path.read_bytes() for path, is_valid in schema_validator.verdicts(schemas, root)]

    written = [verdict for root in written_roots for verdict in verdicts(root)]
    assert all(written) and len(written) >= 4 * len(written_roots)
    rejected = [root for _, root, _ in fixture_roots() if not all(verdicts(root))]
    for root in rejected:
        ours(root, "validate", "--strict", expect=1)
    assert rejected
    return len(written), len(rejected)


with tempfile.TemporaryDirectory() as temporary:
    work = Path(temporary)
    roots = [beside_a_client(work / commit.__name__, commit) for commit in (commit_with_ocfl_py, commit_with_rocfl)]
    for root in roots + [FIXTURES / "example-archive"]:
        assert_valid_for_ocfl_py(root, len(list(root.rglob("0=ocfl_object_*"))))
    ocfl_py_cannot_list(roots[0])
    print("ocfl-py and rocfl: commit, set, commit, sync; valid for both, and only our files changed")
    clients_commit_through_us(work / "commit")
    print("both commit new objects and new versions through `commit`, and call the root valid while properties wait")
    the_python_recipe_works(work / "recipe")
    the_nightly_script_speaks_only_of_failures(work / "nightly")
    print("the manual's Python program commits with ocfl-py and records the properties, and its nightly script works")
    with_a_history(work / "history-1", commit_with_ocfl_py, commit_with_rocfl)
    with_a_history(work / "history-2", commit_with_rocfl, commit_with_ocfl_py)
    a_rollback_and_a_new_commit_are_caught(work / "rollback")
    assert assert_events_give_the_file(FIXTURES / "releases/valid/history-format-1/root") == 8
    print("both validate and commit to objects with a history, a replaced version is caught, and Python rebuilds the properties")
    print(f"rocfl finds no OCFL error in {fixtures_are_valid_ocfl()} fixture roots")
    for generate, count in [(values_of_types, 2000), (values_of_checks, 10000), (values_of_rules, 4000)]:
        counts = schema_agrees_with_checker(work / generate.__name__, generate, count)
        print("registry schema and the checker agree on %d generated values, of which %d are invalid" % counts)
    if len(sys.argv) > 1:
        ours(roots[0], "registry", "add", "hold", "--description", "d", "--same-in-all-versions")
        ours(roots[0], "registry", "add", "gone", "--description", "d", "--not-inherited", "--when", "hold", "--absent")
        written = roots + [FIXTURES / "example-archive", FIXTURES / "releases/warning/0.1.0/root"]
        counts = against_published_schemas(Path(sys.argv[1]) / "dans/schemas", written)
        print("the published schemas accept our %d files; --strict rejects the %d fixtures that they reject" % counts)
