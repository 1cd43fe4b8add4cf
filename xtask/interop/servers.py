"""Starts real S3 servers on loopback, with dummy keys and nothing sent elsewhere."""

import contextlib
import json
import os
import socket
import subprocess
import time

# Garage takes only keys of this shape.
KEY_ID = "GK" + "0" * 24
SECRET = "5" * 64
HOST = "127.0.0.1"


def free_ports(count):
    with contextlib.ExitStack() as stack:
        sockets = [
            stack.enter_context(socket.create_server((HOST, 0))) for _ in range(count)
        ]
        return [each.getsockname()[1] for each in sockets]


def minio(home, port, environment):
    environment.update(
        MINIO_ROOT_USER=KEY_ID,
        MINIO_ROOT_PASSWORD=SECRET,
        MINIO_BROWSER="off",
        MINIO_UPDATE="off",
        MINIO_CALLHOME_ENABLE="off",
        MINIO_CI_CD="1",
    )
    return ["minio", "server", "--address", f"{HOST}:{port}", home / "data"]


def seaweedfs(home, port, _environment):
    user = {
        "name": "interop",
        "credentials": [{"accessKey": KEY_ID, "secretKey": SECRET}],
        "actions": ["Admin", "Read", "Write", "List"],
    }
    (home / "users.json").write_text(json.dumps({"identities": [user]}))
    options = {
        "dir": home / "data",
        "ip": HOST,
        "ip.bind": HOST,
        "master.telemetry": "false",
        "master.volumeSizeLimitMB": 64,
        "volume.max": 100,
        "filer.localSocket": home / "filer.socket",
        "s3": "true",
        "s3.config": home / "users.json",
        "s3.localSocket": home / "s3.socket",
        "s3.port": port,
        "s3.port.iceberg": 0,
    }
    names = ["s3.port.grpc"]
    for part in ("master", "volume", "filer"):
        names += [f"{part}.port", f"{part}.port.grpc"]
    options.update(zip(names, free_ports(len(names))))
    return ["weed", "server", *(f"-{name}={value}" for name, value in options.items())]


def rclone(home, port, _environment):
    options = ["--config", os.devnull, "--auth-key", f"{KEY_ID},{SECRET}"]
    return ["rclone", "serve", "s3", *options, f"--addr={HOST}:{port}", home / "data"]


def garage(home, port, environment):
    rpc = f"{HOST}:{free_ports(1)[0]}"
    (home / "garage.toml").write_text(f"""
        metadata_dir = "{home}/metadata"
        data_dir = "{home}/data"
        replication_factor = 1
        rpc_bind_addr = "{rpc}"
        rpc_public_addr = "{rpc}"
        rpc_secret = "{SECRET}"
        [s3_api]
        s3_region = "us-east-1"
        api_bind_addr = "{HOST}:{port}"
    """)
    environment["GARAGE_CONFIG_FILE"] = str(home / "garage.toml")
    return ["garage", "server"]


def set_up_garage(environment):
    def call(*arguments):
        command = ["garage", *arguments]
        return subprocess.run(
            command, env=environment, check=True, capture_output=True, text=True
        ).stdout

    node = call("node", "id", "--quiet")[:16]
    call("layout", "assign", "--zone", "here", "--capacity", "1G", node)
    call("layout", "apply", "--version", "1")
    call("key", "import", "--yes", KEY_ID, SECRET)
    call("key", "allow", "--create-bucket", KEY_ID)


def wait_for(port, process):
    for _ in range(600):
        assert process.poll() is None, f"{process.args} has ended"
        try:
            return socket.create_connection((HOST, port)).close()
        except ConnectionRefusedError:
            time.sleep(0.1)
    raise TimeoutError(process.args)


@contextlib.contextmanager
def running(server, home):
    """Gives the port of `server`, which is one of the functions above."""
    (home / "data").mkdir(parents=True)
    environment = {"PATH": os.environ["PATH"], "HOME": str(home)}
    environment["AWS_EC2_METADATA_DISABLED"] = "true"
    [port] = free_ports(1)
    command = server(home, port, environment)
    with open(home / "log", "w") as log:
        process = subprocess.Popen(
            command, cwd=home, env=environment, stdout=log, stderr=log
        )
    try:
        wait_for(port, process)
        if server is garage:
            set_up_garage(environment)
        yield port
    except BaseException:
        print((home / "log").read_text()[-2000:])
        raise
    finally:
        process.kill()
        process.wait()
