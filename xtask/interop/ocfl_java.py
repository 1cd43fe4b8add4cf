"""ocfl-ext beside the real ocfl-java. It shows what docs/reference/clients.md says of that."""

import json
import os
import subprocess
import tempfile
from pathlib import Path

import java_build
from support import FIXTURES, json_lines, ours, run

ID = "ark:/99999/maps"
HASH_AND_ID = "0003-hash-and-id-n-tuple-storage-layout"
HASHED = "0004-hashed-n-tuple-storage-layout"
OMIT_PREFIX = "0007-n-tuple-omit-prefix-storage-layout"
ODD_IDS = [ID, "urn:Example:A-b_c.d", "urn:é 😀 !~*'()%", "urn:" + "地図/" * 40]
PLAIN_IDS = ["urn:a", "URN:Example:Map-12", "urn:example:0123456789abcdef"]
LAYOUTS = [
    ("0002-flat-direct-storage-layout", {}, PLAIN_IDS + ["é 😀"]),
    (HASH_AND_ID, {}, ODD_IDS),
    (HASH_AND_ID, {"tupleSize": 0, "numberOfTuples": 0}, ODD_IDS),
    (HASHED, {}, ODD_IDS),
    (HASHED, {"digestAlgorithm": "md5", "tupleSize": 2, "shortObjectRoot": True}, ODD_IDS),
    ("0006-flat-omit-prefix-storage-layout", {"delimiter": ":"}, PLAIN_IDS),
    ("0006-flat-omit-prefix-storage-layout", {"delimiter": "urn:"}, PLAIN_IDS),
    (OMIT_PREFIX, {"delimiter": ":"}, PLAIN_IDS),
    (OMIT_PREFIX, {"delimiter": ":", "zeroPadding": "right"}, PLAIN_IDS),
    (OMIT_PREFIX, {"delimiter": ":", "reverseObjectRoot": True}, PLAIN_IDS),
    (OMIT_PREFIX, {"delimiter": "urn:"}, ["urn:a", "urn:URN:0123456789"]),
]  # fmt: skip


class Client:
    """A running Java program. `log` has what ocfl-java logged in the last call."""

    def __init__(self, command):
        pipe = subprocess.PIPE
        environment = os.environ | {"LC_ALL": "C.UTF-8"}
        self.process = subprocess.Popen(
            [*command, "OcflJava"], stdin=pipe, stdout=pipe, env=environment
        )
        self.log = ""

    def __call__(self, call, id=ID, refusal=None, **more):
        request = json.dumps({"call": call, "id": id, **more}, default=str)
        self.process.stdin.write(request.encode() + b"\n")
        self.process.stdin.flush()
        answer = json.loads(self.process.stdout.readline())
        self.log = answer["log"]
        is_right = refusal in answer["error"] if refusal else not answer["error"]
        assert is_right, (request, answer)
        return answer["result"]

    def new_root(self, folder, layout=HASHED, config=None, **more):
        folder.mkdir(parents=True)
        self("open", folder=folder, layout=layout, config=config or {}, **more)
        return folder


def properties(root, id=ID):
    return json_lines(ours(root, "get", id, "--version", "all", "--format", "json"))[0]


def codes(root, expect):
    lines = json_lines(ours(root, "validate", "--format", "json", expect=expect))
    return {line["code"] for line in lines[:-1]}


def it_needs_a_setting_or_the_jar(java, work):
    refusal = "is not currently supported"
    root = java.new_root(work / "root")
    java("update")
    ours(root, "set", ID, "shelf=B12")
    java("open", folder=root)
    java("head", refusal=refusal)
    ours(root, "init")
    java("open", folder=root, refusal=refusal)

    def logged(**settings):
        java("open", folder=root, **settings)
        on_opening = java.log
        assert java("head") == "v1"
        return refusal in on_opening, refusal in java.log

    assert logged(ignore=True) == (True, True)
    assert logged(ignore=True, warn=True) == (False, False)
    java("register")
    assert logged() == (False, False)


def objects_are_found_in_each_layout(java, work):
    for number, (layout, config, ids) in enumerate(LAYOUTS):
        for more in ({}, {"padded_sha256": True}):
            root = java.new_root(work / f"{number}-{len(more)}", layout, config, **more)
            for id in ids:
                java("update", id)
                ours(root, "set", id, "shelf=B12")
                java("update", id)
            ours(root, "sync")
            for id in ids:
                assert properties(root, id)[java("head", id)] == {"shelf": "B12"}
            is_its_own_way = (
                layout == HASH_AND_ID
                or config.get("reverseObjectRoot")
                or "urn:URN" in ids[1]
            )
            assert codes(root, 0) == ({"C018"} if is_its_own_way else set()), config


def with_a_history(java, folder):
    root = java.new_root(folder)
    ours(root, "init", "--history", "--only", "object-version-properties")
    java("update")
    ours(root, "set", ID, "shelf=B12")
    return root


def an_update_and_a_rollback_are_noticed(java, work):
    root = with_a_history(java, work / "root")
    java("update")
    assert codes(root, 1) == {"V003"}
    ours(root, "set", ID, "deaccessioned.reason=Wrong file")
    java("rollback", to="v1")
    assert codes(root, 1) == {"V004"}
    ours(root, "sync", expect=1)
    assert "V004" in ours(root, "commit", ID, "--prepare", expect=1).stderr
    java("update")
    assert codes(root, 1) == {"V007"}
    ours(root, "sync", "--prune")
    assert properties(root) == {"v1": {"shelf": "B12"}, "v2": {"shelf": "B12"}}
    assert codes(root, 0) == set()


def a_mutable_head_is_no_version(java, work):
    root = with_a_history(java, work / "root")
    java("stage")
    assert java("head") == "v2" and codes(root, 0) == set()
    assert "mutable head" in ours(root, "set", ID, "shelf=C3").stderr
    java("stage")
    ours(root, "commit", ID, "box=7", "--prepare")
    java("commitStaged")
    ours(root, "commit", ID, "--finish")
    assert properties(root)["v2"] == {"shelf": "C3", "box": "7"}
    assert "mutable head" not in ours(root, "set", ID, "shelf=D4").stderr
    assert codes(root, 0) == set()


def only_a_whole_object_takes_its_properties_along(java, work):
    root = with_a_history(java, work / "root")
    java("exportObject", folder=work / "object")
    java("exportVersion", folder=work / "version")
    events = ours(root, "log", ID).stdout
    java("purge")
    ours(root, "get", ID, expect=1)
    assert codes(root, 0) == set()

    java("importObject", folder=work / "object")
    assert properties(root) == {"v1": {"shelf": "B12"}}
    assert ours(root, "log", ID).stdout == events and codes(root, 0) == set()
    java("purge")
    java("importVersion", folder=work / "version")
    assert properties(root) == {"v1": {}}


def its_validator_accepts_each_of_our_writes(java, work):
    root = java.new_root(work / "root")
    java("update")
    (work / "table.csv").write_text(f"id,shelf\n{ID},E5\n")

    def write(*command):
        done = ours(root, *command, "--format", "json")
        java("open", folder=root)
        assert set(java("validate")) <= {"W013"} and java("list") == [ID], command
        return json_lines(done)

    for line in [
        "init --history",
        f"formats add BagIt v1.0 --summary Bags {FIXTURES / 'rules.json'}",
        "formats rehash --folder-algorithm sha1",
        "registry add shelf --description Shelf",
        "sync --adopt --fill shelf=A1",
        f"set {ID} shelf=B12",
        f"unset {ID} shelf",
        "update --all --set shelf=C3",
        f"import {work / 'table.csv'}",
        "registry rename shelf place",
        f"commit {ID} place=D4 --prepare",
    ]:
        write(*line.split())
    java("update")
    write("commit", ID, "--finish")
    write("undo", write("set", ID, "place=F6")[0]["run"])
    file = next(root.rglob("object_version_properties.json"))
    for repair in ("--restore", "--accept"):
        file.write_text(file.read_text() + " ")
        write("repair", repair, ID)
    write("registry", "remove", "place", "--values")
    assert codes(root, 0) == set()


def the_example_deposits(java, command, work):
    root = java.new_root(work / "root")
    ours(root, "registry", "add", "pages", "--type", "number", "--description", "d")
    (work / "scans").mkdir()
    environment = {"PATH": str(Path(os.environ["OCFL_EXT"]).parent)}
    for values, expect in [(["pages=3"], 0), (["pages=many"], 1), ([], 0)]:
        (work / "scans/page.txt").write_text(str(values))
        deposit = [*command, "Deposit", root, ID, work / "scans", *values]
        run(*deposit, env=environment, expect=expect)
    assert properties(root) == {"v1": {"pages": 3}, "v2": {"pages": 3}}
    assert codes(root, 0) == set()


with tempfile.TemporaryDirectory() as temporary:
    work = Path(temporary)
    example = java_build.PROJECT / "examples/Deposit.java"
    command = java_build.compiled(work, java_build.jar(work), "OcflJava", example)
    java = Client(command)
    with java.process:
        for check in [
            it_needs_a_setting_or_the_jar,
            objects_are_found_in_each_layout,
            an_update_and_a_rollback_are_noticed,
            a_mutable_head_is_no_version,
            only_a_whole_object_takes_its_properties_along,
            its_validator_accepts_each_of_our_writes,
        ]:
            check(java, work / check.__name__)
            print("ocfl-java:", check.__name__.replace("_", " "))
        the_example_deposits(java, command, work / "example")
        print("ocfl-java: the example commits versions with their properties")
