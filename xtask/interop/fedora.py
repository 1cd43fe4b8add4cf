"""ocfl-ext beside a real Fedora 6 in Tomcat on loopback, and beside the storage library of Fedora 7."""

import base64
import contextlib
import os
import shutil
import subprocess
import tarfile
import tempfile
import time
import urllib.request
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import java_build
import servers
from support import json_lines, ours, run

WAR = "org.fcrepo:fcrepo-webapp:6.1.0:war"
TOMCAT = "org.apache.tomcat:tomcat:9.0.98:tar.gz"
WITH_THE_JAR = "-Dfcrepo.spring.configuration=classpath:/ocfl-ext-fedora.xml"
REFUSAL = "is not currently supported by ocfl-java"
SERVER = """<Server port="-1"><Service name="Catalina">
  <Connector address="{host}" port="{port}"/>
  <Engine name="Catalina" defaultHost="localhost">
    <Realm className="org.apache.catalina.realm.MemoryRealm"/>
    <Host name="localhost" appBase="fedora"/>
  </Engine>
</Service></Server>"""
USERS = '<tomcat-users><user username="admin" password="dummy" roles="fedoraAdmin"/></tomcat-users>'


class Fedora:
    def __init__(self, work, jar):
        for artifact in (WAR, TOMCAT):
            goal = f"{java_build.DEPENDENCIES}:copy"
            into = f"-DoutputDirectory={work}"
            java_build.maven(goal, f"-Dartifact={artifact}", into)
        with tarfile.open(next(work.glob("*.tar.gz"))) as archive:
            archive.extractall(work, filter="data")
        self.tomcat = next(work.glob("apache-tomcat-*"))
        with zipfile.ZipFile(next(work.glob("*.war"))) as archive:
            archive.extractall(self.tomcat / "fedora/ROOT")
        shutil.copy(jar, self.tomcat / "fedora/ROOT/WEB-INF/lib")
        [self.port] = servers.free_ports(1)
        server = SERVER.format(host=servers.HOST, port=self.port)
        (self.tomcat / "conf/server.xml").write_text(server)
        (self.tomcat / "conf/tomcat-users.xml").write_text(USERS)
        self.home, self.log = work / "home", work / "log"
        self.root = self.home / "data/ocfl-root"

    @contextlib.contextmanager
    def running(self, *options):
        """Gives whether Fedora has started."""
        # Its message broker and its database's lock would listen beyond loopback, and that
        # database may lose the last changes at a shutdown unless it writes at once.
        database = f"jdbc:h2:{self.home}/index;FILE_LOCK=FS;WRITE_DELAY=0"
        options = [
            f"-Dfcrepo.home={self.home}",
            f"-Dfcrepo.db.url={database}",
            "-Dfcrepo.jms.enabled=false",
            *options,
        ]
        environment = os.environ | {"JAVA_TOOL_OPTIONS": " ".join(options)}
        with open(self.log, "w") as log:
            command = [self.tomcat / "bin/catalina.sh", "run"]
            process = subprocess.Popen(
                command, cwd=self.tomcat, env=environment, stdout=log, stderr=log
            )
        try:
            for _ in range(1800):
                if "Server startup in" in self.log.read_text():
                    break
                assert process.poll() is None, self.log.read_text()
                time.sleep(0.1)
            yield "startup failed" not in self.log.read_text()
        except OSError:
            print(self.log.read_text()[-8000:])
            raise
        finally:
            process.terminate()
            process.wait()

    def request(self, method, name, text=None):
        url = f"http://{servers.HOST}:{self.port}/rest/{name}"
        headers = {"Authorization": b"Basic " + base64.b64encode(b"admin:dummy")}
        if text is not None:
            headers["Content-Type"] = "text/plain"
            headers["Link"] = '<http://www.w3.org/ns/ldp#NonRDFSource>; rel="type"'
        request = urllib.request.Request(
            url, text and text.encode(), headers, method=method
        )
        without_proxy = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with without_proxy.open(request, timeout=60) as response:
            return response.read().decode()


def shelves(root, name):
    found = ours(
        root, "get", f"info:fedora/{name}", "--version", "all", "--format", "json"
    )
    return [version.get("shelf") for version in json_lines(found)[0].values()]


def record_properties(root):
    refusal = ours(root, "init", expect=1).stderr
    assert "ocfl-ext-java" in refusal, refusal
    ours(root, "init", "--history", "--force")
    ours(root, "registry", "add", "shelf", "--description", "Where it stands")
    ours(root, "sync", "--adopt", "--fill", "shelf=A1")


def write_while_it_runs(fedora):
    def update():
        for number in range(20):
            fedora.request("PUT", "letter", f"draft {number}")

    with ThreadPoolExecutor(1) as pool:
        updates = pool.submit(update)
        while not updates.done():
            ours(fedora.root, "set", "info:fedora/letter", f"shelf={time.time()}")
        updates.result()
    assert fedora.request("GET", "letter") == "draft 19"


def beside_the_web_application(fedora):
    root = fedora.root
    with fedora.running() as has_started:
        assert has_started, fedora.log.read_text()
        for name in ("map", "letter", "gone"):
            fedora.request("PUT", name, "first")
    record_properties(root)
    with fedora.running() as has_started:
        assert not has_started and REFUSAL in fedora.log.read_text()

    with fedora.running(WITH_THE_JAR) as has_started:
        assert has_started, fedora.log.read_text()
        assert fedora.request("GET", "map") == "first"
        fedora.request("PUT", "map", "second")
        ours(root, "commit", "info:fedora/new", "shelf=B2", "--prepare")
        fedora.request("PUT", "new", "first")
        ours(root, "commit", "info:fedora/new", "--finish")
        write_while_it_runs(fedora)
        fedora.request("DELETE", "gone")
        ours(root, "sync")
        assert shelves(root, "gone") == ["A1", "A1"]
        fedora.request("DELETE", "gone/fcr:tombstone")
        ours(root, "get", "info:fedora/gone", expect=1)
        assert REFUSAL not in fedora.log.read_text()

    rebuilding = [
        "-Dfcrepo.rebuild.on.start=true",
        "-Dfcrepo.autoversioning.enabled=false",
    ]
    with fedora.running(WITH_THE_JAR, *rebuilding) as has_started:
        assert has_started and "rebuild complete" in fedora.log.read_text().lower()
        assert fedora.request("GET", "map") == "second"
        assert fedora.request("GET", "letter") == "draft 19"
        fedora.request("PUT", "new", "unversioned")
        assert "mutable head" in ours(root, "set", "info:fedora/new", "shelf=C3").stderr
        fedora.request("POST", "new/fcr:versions")
    ours(root, "sync")
    assert (shelves(root, "map"), shelves(root, "new")) == (["A1"] * 2, ["C3"] * 2)
    ours(root, "validate", "--strict")


def beside_the_storage_library(command, root):
    root.mkdir(parents=True)
    store = [*command, "FedoraStorage", root, "info:fedora/map"]
    run(*store, "first")
    record_properties(root)
    assert REFUSAL in run(*store, "second", expect=1).stderr
    assert run(*store, "second", "register").stdout == "first"
    ours(root, "sync")
    assert shelves(root, "map") == ["A1", "A1"]
    ours(root, "validate", "--strict")


with tempfile.TemporaryDirectory() as temporary:
    work = Path(temporary)
    jar = java_build.jar(work)
    command = java_build.compiled(work, jar, "FedoraStorage")
    beside_the_storage_library(command, work / "library/root")
    print(
        "the storage library of Fedora 7 refuses the extensions, and reads and updates with the jar"
    )
    beside_the_web_application(Fedora(work, jar))
    print(
        "Fedora 6 does not start without the jar. With it, it reads, updates, deletes and rebuilds"
    )
