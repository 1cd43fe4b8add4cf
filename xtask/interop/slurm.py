"""The Slurm example of docs/guides/shards.md, on a cluster of one node in a network namespace of its own.

Needs root, and Debian's slurmctld, slurmd, slurm-client, munge and iproute2.
"""

import contextlib
import hashlib
import json
import os
import shutil
import socket
import subprocess
import tempfile
import time
from pathlib import Path

from support import FIXTURES, REPOSITORY, code_blocks, ours, run

OBJECTS = 400

CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.2)
SlurmUser=root
AuthInfo=socket={home}/munge.socket
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
NodeName={host} NodeAddr=127.0.0.2 CPUs=8
PartitionName=all Nodes=ALL Default=YES
"""


def wait_until(is_ready, what):
    for _ in range(120):
        if is_ready():
            return
        time.sleep(0.5)
    raise TimeoutError(f"{what} did not start")


@contextlib.contextmanager
def cluster(home):
    assert [name for _, name in socket.if_nameindex() if name.startswith(("eth", "en"))] == [], "run this under unshare -n"
    run("ip", "link", "set", "lo", "up")
    # With only 127.0.0.1, the resolver finds no address for Slurm to listen on.
    run("ip", "address", "add", "127.0.0.2/8", "dev", "lo")
    (home / "slurm.conf").write_text(CONFIGURATION.format(home=home, host=socket.gethostname().split(".")[0]))
    os.environ["SLURM_CONF"] = str(home / "slurm.conf")
    run("mungekey", "--create", f"--keyfile={home}/munge.key")
    with contextlib.ExitStack() as daemons:

        def start(*command):
            log = daemons.enter_context(open(home / f"{command[0]}.log", "w"))
            daemon = subprocess.Popen(command, stdout=log, stderr=log)
            daemons.callback(daemon.wait)
            daemons.callback(daemon.terminate)

        try:
            files = [f"--{name}-file={home}/munge.{name}" for name in ("key", "pid", "seed")]
            start("munged", "--foreground", "--force", f"--socket={home}/munge.socket", *files)
            wait_until((home / "munge.socket").exists, "munged")
            start("slurmctld", "-D")
            start("slurmd", "-D")
            wait_until(lambda: run("sinfo", "--noheader", "--format=%t", expect=None).stdout.strip() == "idle", "the node")
        except TimeoutError:
            for log in home.glob("*.log"):
                print(log.read_text())
            raise
        yield


def properties_file(root, number):
    name = hashlib.sha256(str(number).encode()).hexdigest()
    return root / name[:3] / name[3:6] / name[6:9] / name / "extensions/object-version-properties/object_version_properties.json"


def make_root(root):
    shutil.copytree(FIXTURES / "example-archive/extensions", root / "extensions", ignore=shutil.ignore_patterns("000*"))
    (root / "0=ocfl_1.1").write_text("ocfl_1.1\n")
    (root / "ocfl_layout.json").write_text(json.dumps({"extension": "0004-hashed-n-tuple-storage-layout", "description": ""}))
    for number in range(OBJECTS):
        file = properties_file(root, number)
        file.parent.mkdir(parents=True)
        file.write_text(json.dumps({"v1": {"packaging-format": "BagIt/v1.0"}}))
        Path(f"{file}.sha512").write_text(f"{hashlib.sha512(file.read_bytes()).hexdigest()}  {file.name}\n")
        inventory = {"id": str(number), "digestAlgorithm": "sha512", "head": "v1", "versions": {"v1": {}}}
        (file.parents[2] / "inventory.json").write_text(json.dumps(inventory))
        (file.parents[2] / "0=ocfl_object_1.1").write_text("ocfl_object_1.1\n")


def run_example(folder, root, expect):
    section = (REPOSITORY / "docs/guides/shards.md").read_text().split("## Slurm")[1]
    job, submit = code_blocks(section, "sh")[:2]
    folder.mkdir(exist_ok=True)
    (folder / "search.sbatch").write_text(job)
    path = f"{Path(os.environ['OCFL_EXT']).parent}:{os.environ['PATH']}"
    with contextlib.chdir(folder):
        return run("sh", "-c", submit, expect=expect, env=os.environ | {"PATH": path, "OCFL_EXT_ROOT": str(root)})


with tempfile.TemporaryDirectory() as temporary, cluster(Path(temporary)):
    root, work = Path(temporary) / "root", Path(temporary) / "work"
    make_root(root)
    single = ours(root, "search", "--format", "json").stdout.splitlines()
    run_example(work, root, expect=0)
    assert len(single) == OBJECTS and sorted((work / "all.jsonl").read_text().splitlines()) == sorted(single)
    assert sum(file.stat().st_size > 0 for file in work.glob("versions-*.jsonl")) == 16
    print(f"a job array of 16 shards finds the same {OBJECTS} versions as a single run")

    damaged = properties_file(root, 0)
    damaged.write_text("{}")
    first_folder = damaged.relative_to(root).parts[0]
    shard = int(hashlib.sha256(first_folder.encode()).hexdigest()[:16], 16) % 16 + 1
    done = run_example(work, root, expect=1)
    assert done.stderr == f"shard {shard} did not finish\n" and not (work / "all.jsonl").exists(), done.stderr
    print("a shard that fails is named, and nothing of the run before passes for its output")
