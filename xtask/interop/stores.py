"""ocfl-ext against each real S3 server that is on the PATH."""

import contextlib
import json
import os
import shutil
import socket
import socketserver
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import boto3
import servers
from botocore.config import Config
from support import FIXTURES, files, ours

MAPS = "ark:/99999/maps"
EXAMPLE = FIXTURES / "example-archive"

# The program, how it starts, and whether it has conditional writes.
STORES = [
    ("minio", servers.minio, True),
    ("weed", servers.seaweedfs, True),
    ("garage", servers.garage, False),
    ("rclone", servers.rclone, False),
]


def settings(port):
    return {
        "AWS_ACCESS_KEY_ID": servers.KEY_ID,
        "AWS_SECRET_ACCESS_KEY": servers.SECRET,
        "AWS_ENDPOINT_URL": f"http://{servers.HOST}:{port}",
    }


class Store:
    def __init__(self, port, has_conditions):
        self.port = port
        self.options = [] if has_conditions else ["--s3-single-writer"]
        self.client = boto3.client(
            "s3",
            endpoint_url=settings(port)["AWS_ENDPOINT_URL"],
            aws_access_key_id=servers.KEY_ID,
            aws_secret_access_key=servers.SECRET,
            region_name="us-east-1",
            config=Config(request_checksum_calculation="when_required", proxies={}),
        )
        self.client.create_bucket(Bucket="archive")

    def root(self, name, contents):
        """Uploads a storage root, and returns a function that runs a command on it."""

        def upload(path):
            key = f"roots/{name}/{path}"
            self.client.put_object(Bucket="archive", Key=key, Body=contents[path])

        with ThreadPoolExecutor(4) as pool:
            list(pool.map(upload, contents))

        def command(*arguments, port=self.port, options=self.options, expect=0):
            root = f"s3://archive/roots/{name}"
            return ours(root, *arguments, *options, env=settings(port), expect=expect)

        return command


def everyday_commands_do_as_on_disk(store, copy):
    shutil.copytree(EXAMPLE, copy)
    on_s3 = store.root("everyday", files(EXAMPLE))
    for line in [
        "validate --strict",
        f"get {MAPS}",
        f"set {MAPS} deaccessioned.reason=Withdrawn",
        "search deaccessioned",
        f"unset {MAPS} deaccessioned",
        "sync --fill retention-end-date=2040-01-01",
        "registry rename retention-end-date keep-until",
        f"formats add Notes 1 --summary s {FIXTURES / 'rules.json'}",
        "formats rehash --folder-algorithm sha1",
        "repair",
        "search --format csv",
        "validate --strict",
    ]:
        assert on_s3(*line.split()).stdout == ours(copy, *line.split()).stdout, line


def no_object_is_skipped(store):
    """Large objects make a listing jump, and many objects fill a page of folders."""
    ids = ["box", "box-1", "box-2", "box.a", "crate", "item1", "item10", "item2"]
    ids += [f"n{number}" for number in range(1010)]
    contents = {"0=ocfl_1.1": b"ocfl_1.1\n"}
    for id in ids:
        inventory = {"id": id, "digestAlgorithm": "sha512", "head": "v1"}
        inventory["versions"] = {"v1": {}}
        contents[f"{id}/0=ocfl_object_1.1"] = b"ocfl_object_1.1\n"
        contents[f"{id}/inventory.json"] = json.dumps(inventory).encode()
    for id in ("box", "item1"):
        contents |= {f"{id}/v1/content/{number}": b"x" for number in range(1100)}
    command = store.root("flat", contents)
    for jobs in ("1", "8"):
        found = command("search", "--ids", "-j", jobs).stdout.split()
        assert sorted(found) == sorted(ids), set(ids) - set(found)
    shards = [
        command("search", "--ids", "--shard", shard, "--shard-depth", "1").stdout
        for shard in ("1/2", "2/2")
    ]
    assert sorted("".join(shards).split()) == sorted(ids)


def unregistered():
    example = files(EXAMPLE)
    return {path: example[path] for path in example if "-registry" not in path}


def racing_writers_lose_nothing(store):
    command = store.root("race", unregistered())
    names = [f"p{number}" for number in range(18)]
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda name: command("set", MAPS, f"{name}=x"), names))
    assert set(names) <= set(json.loads(command("get", MAPS).stdout))
    assert "C011" not in command("validate").stdout


def writes_need_a_single_writer(store):
    command = store.root("refusal", unregistered())
    refusal = command("set", MAPS, "note=x", options=[], expect=2)
    assert "ignores conditional writes" in refusal.stderr, refusal.stderr
    assert "note" not in command("get", MAPS).stdout


class Pause(socketserver.ThreadingTCPServer):
    """A proxy that pauses a writer at the worst time: its properties file is stored, it has no answer
    yet, and a renewal of its lock is on its way. The renewal arrives first when the pause ends."""

    daemon_threads = True

    def __init__(self, port):
        super().__init__((servers.HOST, 0), PausedConnection)
        self.port = port
        self.is_stored, self.has_begun = threading.Event(), threading.Event()
        self.has_ended, self.is_renewed = threading.Event(), threading.Event()


class PausedConnection(socketserver.BaseRequestHandler):
    def handle(self):
        self.line = b""
        with socket.create_connection((servers.HOST, self.server.port)) as store:
            threading.Thread(target=self.answer, args=[store], daemon=True).start()
            with contextlib.suppress(ConnectionError):
                self.pass_requests(store)

    def is_put_of(self, name):
        return self.line.startswith(b"PUT") and self.line.endswith(name)

    def pass_requests(self, store):
        pause = self.server
        while data := self.request.recv(1 << 16):
            if data.startswith((b"PUT /", b"GET /", b"DELETE /")):
                self.line = data.split(b" HTTP/")[0]
            if self.is_put_of(b".lock") and pause.is_stored.is_set():
                pause.has_begun.set()
                pause.has_ended.wait()
            store.sendall(data)

    def answer(self, store):
        with contextlib.suppress(OSError):
            self.pass_answers(store)
        # MinIO resets a connection after a 412. A writer that is not told waits for its timeout.
        with contextlib.suppress(OSError):
            self.request.shutdown(socket.SHUT_RDWR)

    def pass_answers(self, store):
        pause = self.server
        while data := store.recv(1 << 16):
            if self.is_put_of(b"_properties.json"):
                pause.is_stored.set()
                pause.is_renewed.wait()
            self.request.sendall(data)
            if self.is_put_of(b".lock") and pause.has_ended.is_set():
                pause.is_renewed.set()


def a_paused_writer_does_no_damage(store):
    command = store.root("pause", unregistered())
    with Pause(store.port) as pause, ThreadPoolExecutor(2) as pool:
        pool.submit(pause.serve_forever)
        try:
            port = pause.server_address[1]
            first = pool.submit(command, "set", MAPS, "first=x", port=port)
            assert pause.has_begun.wait(60), first.done() and first.exception()
            command("set", MAPS, "second=x")
            pause.has_ended.set()
            first.result()
        finally:
            pause.has_ended.set()
            pause.is_renewed.set()
            pause.shutdown()
    assert "C011" not in command("validate").stdout
    assert {"first", "second"} <= set(json.loads(command("get", MAPS).stdout))


# Nothing of the user's own AWS set-up may reach boto3.
for variable in [name for name in os.environ if name.startswith("AWS_")]:
    del os.environ[variable]
os.environ.update(AWS_CONFIG_FILE=os.devnull, AWS_SHARED_CREDENTIALS_FILE=os.devnull)

installed = [entry for entry in STORES if shutil.which(entry[0])]
assert installed, "install micromamba, or put minio, weed, garage or rclone on the PATH"
for program, server, has_conditions in installed:
    with (
        tempfile.TemporaryDirectory() as temporary,
        servers.running(server, Path(temporary) / "server") as port,
    ):
        store = Store(port, has_conditions)
        everyday_commands_do_as_on_disk(store, Path(temporary) / "copy")
        no_object_is_skipped(store)
        if has_conditions:
            racing_writers_lose_nothing(store)
            a_paused_writer_does_no_damage(store)
            writers = "racing and paused writers lose nothing"
        else:
            writes_need_a_single_writer(store)
            writers = "writes need a declared single writer"
    print(f"{program}: commands do as on disk, no object is skipped, and {writers}")
