"""ocfl-ext against a real S3 server (moto, on loopback), checked with a second client (boto3)."""

import hashlib
import json
import logging
import os
import re
import subprocess
import shutil
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

# Nothing of the user's own AWS set-up may reach either client.
for name in [name for name in os.environ if name.startswith("AWS_")]:
    del os.environ[name]
os.environ.update(
    AWS_ACCESS_KEY_ID="dummy",
    AWS_SECRET_ACCESS_KEY="dummy-secret",
    AWS_DEFAULT_REGION="us-east-1",
    AWS_EC2_METADATA_DISABLED="true",
    AWS_CONFIG_FILE=os.devnull,
    AWS_SHARED_CREDENTIALS_FILE=os.devnull,
    NO_PROXY="127.0.0.1",
)

import boto3
import duckdb
from moto.core import DEFAULT_ACCOUNT_ID
from moto.s3.models import s3_backends
from moto.server import create_backend_app
from support import FIXTURES, REPOSITORY, assert_valid_for_ocfl_py, code_blocks, files, fixture_roots, json_lines, ours
from werkzeug.serving import make_server

MAPS = "ark:/99999/maps"
# S3 has no links.
NOT_ON_S3 = ["files/invalid/link-as-sidecar", "files/invalid/link-in-hierarchy"]


class Server:
    """moto, counting its requests. It serves one at a time, which makes its conditions atomic."""

    def __init__(self):
        self.app, self.requests, self.turn = create_backend_app("s3"), 0, threading.Lock()
        self.is_held = lambda method, path: False
        self.has_stalled, self.released = threading.Event(), threading.Event()
        self.conditional_completions = 0

    def __call__(self, environ, start_response):
        # From the held request on, nothing of the writer with this key gets through, so its lease runs out.
        if "Credential=stalled/" in environ.get("HTTP_AUTHORIZATION", ""):
            if self.is_held(environ["REQUEST_METHOD"], environ["PATH_INFO"]):
                self.has_stalled.set()
            if self.has_stalled.is_set():
                self.released.wait()
        with self.turn:
            self.requests += 1
            self.conditional_completions += environ["REQUEST_METHOD"] == "POST" and "HTTP_IF_NONE_MATCH" in environ
            return list(self.app(environ, start_response))


def upload(bucket, prefix, contents):
    for path, content in contents.items():
        s3.put_object(Bucket=bucket, Key=prefix + path, Body=content)


def download(bucket, prefix):
    pages = s3.get_paginator("list_objects_v2").paginate(Bucket=bucket, Prefix=prefix)
    keys = [entry["Key"] for page in pages for entry in page.get("Contents", [])]
    return {key[len(prefix) :]: s3.get_object(Bucket=bucket, Key=key)["Body"].read() for key in keys}


def validate(root):
    done = ours(root, "validate", "--format", "json", expect=None)
    return done.returncode, done.stdout


def fixtures_give_the_same_findings():
    s3.create_bucket(Bucket="fixtures")
    cases = [(name, root) for name, root, _ in fixture_roots() if name not in NOT_ON_S3]
    for name, root in cases:
        upload("fixtures", f"{name}/", files(root))
    for name, root in cases:
        assert validate(f"s3://fixtures/{name}") == validate(root), name
    print(f"{len(cases)} fixtures give the same findings as on disk; S3 cannot hold {', '.join(NOT_ON_S3)}")


def prefixes_and_markers():
    example = files(FIXTURES / "example-archive")
    markers = {f"{parent}/": b"" for path in example for parent in Path(path).parents[:-1]}
    for bucket in ("top", "vaults"):
        s3.create_bucket(Bucket=bucket)
    upload("top", "", example)
    upload("vaults", "vault/", example | markers | {"": b""})
    upload("vaults", "odd/", example | {"a5/ark%3a%2f99999%2fmaps/v1/content/Icon\r": b"", "#recycle/old/Icon\r": b""})
    upload("vaults", "vault2/", example | {"extensions/property-registry/config.json": b"{"})
    for root in ("s3://top", "s3://top/", "s3://vaults/vault", "s3://vaults/vault/", "s3://vaults/odd"):
        for command in ("validate --strict", "search --format csv", f"get {MAPS}", "formats show BagIt/v1.0", "registry list", "repair"):
            assert ours(root, *command.split()).stdout == ours(FIXTURES / "example-archive", *command.split()).stdout, (root, command)
    assert "1 object " in ours("s3://top/a5/ark%3a%2f99999%2fmaps", "validate").stdout
    for algorithm in ("sha1", "md5"):
        ours("s3://vaults/vault", "formats", "rehash", "--folder-algorithm", algorithm)
        ours("s3://vaults/vault", "validate", "--strict")
    ours("s3://vaults/vault2", "validate", expect=1)
    assert "not an OCFL storage root" in ours("s3://vaults/vaul", "validate", expect=2).stderr
    assert "bucket does not exist" in ours("s3://nowhere", "get", MAPS, expect=2).stderr
    print("the top of a bucket, final slashes, sibling prefixes, folder markers and odd content names work")


def copies_are_left_alone():
    letters, survey = "ark:/99999/letters", "ark:/99999/survey"
    example = files(FIXTURES / "example-archive")
    moved = lambda old, new: {new + path[len(old) :]: content for path, content in example.items() if path.startswith(old)}
    copies = moved("", ".snapshot/hourly.0/") | moved("", "backup/") | moved("88/", "backup/00/") | moved("88/", "00-deposit/")
    live = {path: content for path, content in example.items() if not path.startswith("dd/")} | moved("dd/", "moved/")
    s3.create_bucket(Bucket="copies")
    upload("copies", "", copies | live)
    root = "s3://copies"
    searched = lambda *conditions: [line["id"] for line in json_lines(ours(root, "search", "--head", "--format", "json", *conditions))]

    *findings, summary = json_lines(ours(root, "validate", "--format", "json", expect=1))
    assert [finding["code"] for finding in findings] == ["C019", "C017", "C018"] and summary["objects"] == 3, findings
    ours(root, "set", letters, "deaccessioned.reason=r")
    assert searched("--without", "deaccessioned") == [MAPS, survey]
    for command in (["get", survey], ["set", survey, "personal-data=no"], ["sync", survey]):
        assert "--scan" in ours(root, *command, expect=1).stderr
        ours(root, *command, "--scan")
    assert "00-deposit" in ours(root, "sync", "--fill", "retention-end-date=2040-01-01").stderr
    rows = "id,retention-end-date\n" + "".join(f"{id},2050-01-01\n" for id in (letters, MAPS, survey))
    assert "3 objects: 3 changed" in ours(root, "import", "-", input=rows).stdout
    assert searched("retention-end-date=2050-01-01") == [letters, MAPS, survey]
    assert all("2050-01-01" in ours(root, "get", id, "--scan").stdout for id in (letters, MAPS, survey))
    assert {path: content for path, content in download("copies", "").items() if path not in live} == copies
    print("beside a snapshot, a backup, a stray copy and a misplaced object, all commands agree and no copy changes")


def writers_lose_nothing(work):
    s3.create_bucket(Bucket="writes")
    plain = {path: content for path, content in files(FIXTURES / "example-archive").items() if not re.search("-registry|-properties", path)}
    upload("writes", "vault/", plain)
    root = "s3://writes/vault"

    def write(number):
        for round in range(3):
            ours(root, "set", MAPS, f"p{number}-{round}=x")
        ours(root, "formats", "add", "F", number, "--summary", "s", FIXTURES / "rules.json")

    with ThreadPoolExecutor(8) as pool:
        writers = [pool.submit(write, number) for number in range(8)]
        while not all(writer.done() for writer in writers):
            ours(root, "validate")
        [writer.result() for writer in writers]
    assert len(json.loads(ours(root, "get", MAPS).stdout)) == 24
    assert len(json_lines(ours(root, "formats", "list", "--format", "json"))[0]) == 8

    # Killed once its lock is there, this writer must only delay the next.
    victim = subprocess.Popen([os.environ["OCFL_EXT"], "-r", root, "formats", "rehash", "--folder-algorithm", "sha1"], stdout=subprocess.DEVNULL)
    while not s3.list_objects_v2(Bucket="writes", Prefix="vault/extensions/packaging-format-registry/.ocfl-ext.journal")["KeyCount"]:
        assert victim.poll() is None
        time.sleep(0.01)
    victim.kill()
    victim.wait()
    assert "C011" in ours(root, "validate").stdout
    for command in ("repair", "sync --adopt", "init --only object-version-properties"):
        ours(root, *command.split())

    stored = download("writes", "vault/")
    assert plain.items() <= stored.items() and "a5/ark%3a%2f99999%2fmaps/extensions/object-version-properties/object_version_properties.json" in stored
    for path, content in stored.items():
        (work / path).parent.mkdir(parents=True, exist_ok=True)
        (work / path).write_bytes(content)
    assert "3 with properties" in ours(work, "validate", "--strict").stdout
    assert_valid_for_ocfl_py(work, 3)
    print("8 concurrent writers lose nothing, a killed one is repaired, and the download is valid for us and for ocfl-py")


def a_stalled_rehash_loses_nothing():
    """Its first delete of documentation arrives after another writer has completed it, or taken it back."""
    example = files(FIXTURES / "example-archive")
    documentation = lambda stored: sorted(content for path, content in stored.items() if "/packaging_formats/" in path)
    server.is_held = lambda method, path: method == "DELETE" and "/packaging_formats/" in path
    for bucket, second in (("stall-repair", "repair"), ("stall-reverse", "formats rehash --folder-algorithm md5")):
        s3.create_bucket(Bucket=bucket)
        upload(bucket, "", example)
        root, env = f"s3://{bucket}", os.environ | {"AWS_ACCESS_KEY_ID": "stalled"}
        server.has_stalled.clear()
        server.released.clear()
        with ThreadPoolExecutor(1) as pool:
            first = pool.submit(ours, root, "formats", "rehash", "--folder-algorithm", "sha1", env=env)
            try:
                assert server.has_stalled.wait(60)
                ours(root, *second.split())
            finally:
                server.released.set()
            assert "rehashed" in first.result().stdout
        stored = download(bucket, "")
        assert documentation(stored) == documentation(example) and not any(".ocfl-ext" in path for path in stored), sorted(stored)
        ours(root, "validate", "--strict")
    print("a rehash whose delete arrives after a repair, or after its reverse, loses nothing and ends valid")


def a_large_file_is_stored_conditionally(file):
    file.write_bytes(bytes(65 << 20))
    ours("s3://stall-repair", "formats", "add", "Large", "1", "--summary", "s", file, "--s3-sse", "AES256")
    key = next(entry["Key"] for entry in s3.list_objects_v2(Bucket="stall-repair")["Contents"] if entry["Key"].endswith(file.name))
    stored = s3.head_object(Bucket="stall-repair", Key=key)
    assert (stored["ContentLength"], stored["ServerSideEncryption"], server.conditional_completions) == (65 << 20, "AES256", 1)
    print("a file of 65 MiB goes up in parts, encrypted, and only if its key is free")


def requests_per_object(count=2000):
    s3.create_bucket(Bucket="large")
    # Straight into the server's memory, since 26,000 uploads would take minutes.
    put = lambda key, content: s3_backends[DEFAULT_ACCOUNT_ID]["aws"].put_object("large", key, content)
    for path, content in files(FIXTURES / "example-archive").items():
        if "ark" not in path:
            put(path, content)
    properties = json.dumps({"v1": {"packaging-format": "BagIt/v1.0"}}).encode()
    for number in range(count):
        inventory = json.dumps({"id": str(number), "digestAlgorithm": "sha512", "head": "v1", "versions": {"v1": {}}}).encode()
        sealed = {"inventory.json": inventory, "v1/inventory.json": inventory, "extensions/object-version-properties/object_version_properties.json": properties}
        sidecars = {f"{path}.sha512": f"{hashlib.sha512(content).hexdigest()}  {Path(path).name}\n".encode() for path, content in sealed.items()}
        for path, content in (sealed | sidecars | {"0=ocfl_object_1.1": b""} | {f"v1/content/{file}": b"text" for file in range(5)}).items():
            put(f"{hashlib.sha256(str(number).encode()).hexdigest()[:2]}/{number}/{path}", content)
    before = server.requests
    summary = json_lines(ours("s3://large", "validate", "--strict", "--format", "json", "-j", "8"))[-1]
    rate = (server.requests - before) / count
    assert summary["objects_with_properties"] == count and rate <= 3.2, (summary, rate)
    print(f"validating {count} objects of 5 files takes {rate:.3f} requests per object, counted by the server")


def parallel_listing_and_the_cache_agree(work):
    """On the large bucket, where some pages cannot be read for a control character in content."""
    work.mkdir()
    folder = lambda number: f"{hashlib.sha256(str(number).encode()).hexdigest()[:2]}/{number}"
    upload("large", "", {f"{folder(number)}/v1/content/Icon\r": b"" for number in (19, 1900)})
    expected = [str(number) for number in sorted(range(2000), key=lambda number: folder(number) + "/") if str(number).startswith("19")]

    def search(cache, *options):
        done = ours("s3://large", "search", "--ids", "--id-prefix", "19", "-j", "8", "--cache", work / cache, *options)
        assert "cache" not in done.stderr, done.stderr
        return done.stdout.split()

    assert search("all", "--without", "deaccessioned") == expected
    ours("s3://large", "set", "199", "deaccessioned.reason=r")
    before = server.requests
    assert search("all", "--without", "deaccessioned") == [id for id in expected if id != "199"]
    requests = server.requests - before
    # Without the cache it takes over 6,000. Where the listing is cut varies from run to run.
    assert requests < 1500, requests
    (work / "share").write_bytes((work / "all").read_bytes())
    in_shard = lambda id: int(hashlib.sha256(folder(id)[:2].encode()).hexdigest()[:16], 16) % 8 == 2
    assert search("share", "--shard", "3/8", "--shard-depth", "1") == list(filter(in_shard, expected))
    print(f"a parallel listing and a shard find the right objects in order; with a cache, that takes {requests} requests")


def markers_at_the_ends_of_ranges():
    """The client drops a marker's slash. Here one ends a page, and so looks like a range's end or an earlier key."""
    at_the_end = {f"a{n:02}": 333 + (n in (3, 6, 9)) for n in range(12)} | {f"b{n:02}": 2 for n in range(6)}
    at_the_end |= {f"b{n:02}": 200 - (n == 10) for n in range(6, 11)} | {"b100": 2} | {f"c{n:02}": 2 for n in range(15)}
    earlier = {"c-a": 998, "c-b": 1000, "c-c": 1000, "c-d": 999, "c": 2, "d": 2}
    for bucket, sizes, others in [("at-the-end", at_the_end, ["b05/v1/content/x\x7f", "b100/"]), ("earlier", earlier, ["c-0/", "c/"])]:
        s3.create_bucket(Bucket=bucket)
        keys = dict.fromkeys(["0=ocfl_1.1", *others], b"")
        for id, size in sizes.items():
            keys[f"{id}/0=ocfl_object_1.1"] = b""
            keys[f"{id}/inventory.json"] = json.dumps({"id": id, "digestAlgorithm": "sha512", "head": "v1", "versions": {"v1": {}}}).encode()
            keys |= {f"{id}/v1/content/{number:04}": b"" for number in range(size - 2)}
        for key, content in keys.items():
            s3_backends[DEFAULT_ACCOUNT_ID]["aws"].put_object(bucket, key, content)
        found = ours(f"s3://{bucket}", "search", "--ids", "-j", "8").stdout.split()
        assert found == list(sizes), (bucket, found)
    print("folder markers make a parallel listing neither lose nor repeat an object")


def a_replica_on_s3_shows_each_loss(work):
    """The root here is on disk, and loses what the replica still has."""
    root, backup, maps = work / "root", work / "backup", "a5/ark%3a%2f99999%2fmaps"
    shutil.copytree(FIXTURES / "example-archive", backup)
    ours(backup, "init", "--history")
    ours(backup, "sync", "--baseline")
    shutil.copytree(backup, root)
    ours(root, "set", "ark:/99999/maps", "deaccessioned.reason=Takedown", "--agent", "records")
    s3.create_bucket(Bucket="replica")
    for key, content in files(root).items():
        s3.put_object(Bucket="replica", Key=key, Body=content)
    ours(root, "diff", "s3://replica")

    def replace(pattern, old, new):
        return lambda copy: [path.write_text(path.read_text().replace(old, new)) for path in copy.glob(pattern)]

    losses = [
        (lambda copy: shutil.rmtree(copy / maps), "missing"),
        (lambda copy: (shutil.rmtree(copy / maps), shutil.copytree(backup / maps, copy / maps)), "behind"),
        (replace(f"{maps}/logs/*/*.json", "records", "another"), "diverged"),
        (lambda copy: shutil.rmtree(copy / maps / "logs"), "behind"),
        (replace("extensions/property-registry/config.json", "Checked: a date", "A date"), "changed"),
        (lambda copy: next(copy.glob("extensions/*/packaging_formats/*/*")).write_text("Other words"), "changed"),
    ]
    for number, (lose, state) in enumerate(losses):
        copy = shutil.copytree(root, work / str(number))
        lose(copy)
        lines = json_lines(ours(copy, "diff", "s3://replica", "--allow-growth", "--format", "json", expect=1))
        assert [line["state"] for line in lines[:-1]] == [state], lines
    print("a replica on S3 shows each of six losses")


def the_duckdb_example_runs(work):
    work.mkdir()
    for shard in (1, 2, 3):
        (work / f"versions-{shard}.jsonl").write_text(ours("s3://top", "search", "--format", "json", "--shard", f"{shard}/3").stdout)
    query = code_blocks((REPOSITORY / "docs/guides/shards.md").read_text(), "sql")[0]
    assert duckdb.sql(query.replace("versions-*", f"{work}/versions-*")).fetchall() == [("BagIt/v0.97", 2), ("BagIt/v1.0", 4)]
    print("the DuckDB query in the manual gives the right counts")


logging.getLogger("werkzeug").setLevel(logging.ERROR)
server = Server()
listener = make_server("127.0.0.1", 0, server, threaded=True)
threading.Thread(target=listener.serve_forever, daemon=True).start()
os.environ["AWS_ENDPOINT_URL"] = f"http://127.0.0.1:{listener.server_port}"
s3 = boto3.client("s3", endpoint_url=os.environ["AWS_ENDPOINT_URL"])
try:
    with tempfile.TemporaryDirectory() as temporary:
        fixtures_give_the_same_findings()
        prefixes_and_markers()
        copies_are_left_alone()
        writers_lose_nothing(Path(temporary) / "download")
        a_stalled_rehash_loses_nothing()
        a_large_file_is_stored_conditionally(Path(temporary) / "large.bin")
        requests_per_object()
        parallel_listing_and_the_cache_agree(Path(temporary) / "caches")
        markers_at_the_ends_of_ranges()
        a_replica_on_s3_shows_each_loss(Path(temporary) / "copies")
        the_duckdb_example_runs(Path(temporary) / "shards")
finally:
    listener.shutdown()
