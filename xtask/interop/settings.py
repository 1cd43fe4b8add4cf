"""AWS config files, read by ocfl-ext and by boto3. Every endpoint is on loopback."""

import os
import re
import sys
import tempfile
import threading
from collections import namedtuple
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlsplit

from support import run

Seen = namedtuple("Seen", "url region key")
KEYS = "aws_access_key_id = config\naws_secret_access_key = dummy\n"
CREDENTIALS = "aws_access_key_id = credentials\naws_secret_access_key = dummy\n"
ENV_KEYS = {"AWS_ACCESS_KEY_ID": "variable", "AWS_SECRET_ACCESS_KEY": "dummy"}
PROCESS = "credential_process = cat '{home}/process keys'\n"
ROLE = "arn:aws:iam::123456789012:role/archive"
BASE = "[default]\nendpoint_url = {a}\n"
SERVICES = "[services local]\ndynamodb =\n  endpoint_url = {a}\ns3 =\n  endpoint_url = {b}\n"

# The config file, the credentials file and the variables.
AGREED = {
    "one profile": (BASE + "region = eu-west-1\n" + KEYS, "", {}),
    "[profile default]": ("[profile default]\nendpoint_url = {b}\nregion = eu-north-1\n" + KEYS, "", {}),
    "[DEFAULT]": ("[DEFAULT]\nendpoint_url = {b}\nregion = eu-west-1\n[default]\nregion = eu-west-3\n" + KEYS, "", {}),
    "both defaults": (BASE + "region = eu-west-1\n[profile default]\nendpoint_url = {b}\n" + KEYS, "", {}),
    "a named profile": (BASE + KEYS + "[profile work]\nendpoint_url = {b}\nregion = ap-south-1\n", "[work]\n" + CREDENTIALS, {"AWS_PROFILE": "work"}),
    "AWS_DEFAULT_PROFILE, with spaces": (BASE + KEYS + '[profile "my work"]\nendpoint_url = {b}\n', "[my work]\n" + CREDENTIALS, {"AWS_DEFAULT_PROFILE": "my work"}),
    "a services section": (BASE + "services = local\n" + KEYS + SERVICES, "", {}),
    "services without S3": (BASE + "services = local\n" + KEYS + "[services local]\nsqs =\n  endpoint_url = {b}\n", "", {}),
    "another service's nested settings": (BASE + "dynamodb =\n  endpoint_url = {b}\n  region = sa-east-1\n" + KEYS, "", {}),
    "a variable before services": (BASE + "services = local\n" + KEYS + SERVICES, "", {"AWS_ENDPOINT_URL": "{a}", "AWS_DEFAULT_REGION": "us-west-2"}),
    "S3's own variable first": (BASE + KEYS, "", {"AWS_ENDPOINT_URL": "{a}", "AWS_ENDPOINT_URL_S3": "{b}", **ENV_KEYS}),
    "settings in the credentials file": (BASE + "region = eu-west-1\n" + KEYS, "[default]\nregion = us-west-1\n" + CREDENTIALS, {}),
    "colons, capitals, comments, indentation": ("; note\r\n[default] # note\r\n  Endpoint_URL: {b}\r\n  # region = no\r\n  REGION=ca-central-1\r\n" + KEYS, "", {}),
    "a process before the config file's keys": (BASE + KEYS + PROCESS, "", {}),
    "the credentials file before a process": (BASE + PROCESS, "[default]\n" + CREDENTIALS, {}),
    "variables before a role": (BASE + f"role_arn = {ROLE}\nsource_profile = default\n" + KEYS, "", ENV_KEYS),
    "a web identity in the profile": (BASE + f"role_arn = {ROLE}\nweb_identity_token_file = {{home}}/token\n", "", {}),
    "a web identity before keys": (BASE + KEYS, "", {"AWS_ROLE_ARN": ROLE, "AWS_WEB_IDENTITY_TOKEN_FILE": "{home}/token", "AWS_ENDPOINT_URL_STS": "{b}"}),
    "virtual hosts": ("[default]\nendpoint_url = http://localhost:{port}\ns3 =\n  addressing_style = virtual\n" + KEYS, "", {"HTTP_PROXY": "{a}"}),
}

# The config file, and the name that our refusal must give.
REFUSED = {
    "a role beside keys": (BASE + f"role_arn = {ROLE}\nsource_profile = default\n" + KEYS, "role_arn"),
    "single sign-on": (BASE + "sso_session = work\nsso_account_id = 1\nsso_role_name = r\n" + KEYS, "sso_session"),
    "services that are not there": (BASE + "services = absent\n" + KEYS, "[services absent]"),
    "two endpoints for S3": (BASE + "s3 =\n  endpoint_url = {b}\n" + KEYS, "endpoint_url"),
}

BOTO3 = """
import boto3, botocore
try:
    boto3.client("s3").get_object(Bucket="bucket", Key="0=ocfl_1.1")
except botocore.exceptions.ClientError:
    pass
"""
ASSUMED = b"""<AssumeRoleWithWebIdentityResponse><AssumeRoleWithWebIdentityResult><Credentials>
<AccessKeyId>role-%d</AccessKeyId><SecretAccessKey>dummy</SecretAccessKey><SessionToken>dummy</SessionToken>
<Expiration>2999-01-01T00:00:00Z</Expiration></Credentials></AssumeRoleWithWebIdentityResult></AssumeRoleWithWebIdentityResponse>"""


class Recorder(BaseHTTPRequestHandler):
    """An empty store, a token service, and a proxy that answers by itself."""

    def do_GET(self):
        key, region = re.search("Credential=([^/]+)/[0-9]+/([^/]+)/", self.headers["Authorization"]).groups()
        seen.append(Seen(self.headers["Host"] + urlsplit(self.path).path.replace("%3D", "="), region, key))
        self.answer(404, b"")

    def do_POST(self):
        self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.answer(200, ASSUMED % self.server.server_port)

    def answer(self, status, body):
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


def first_request(command, config, credentials, variables):
    with tempfile.TemporaryDirectory() as home:
        fill = lambda text: text.format(home=home, a=urls[0], b=urls[1], port=servers[0].server_port)
        Path(home, ".aws").mkdir()
        Path(home, ".aws/config").write_text(fill(config))
        Path(home, ".aws/credentials").write_text(credentials)
        Path(home, "token").write_text("a-web-identity-token")
        Path(home, "process keys").write_text('{"Version": 1, "AccessKeyId": "process", "SecretAccessKey": "dummy"}')
        # If either client turned to AWS itself, the proxy would stop it here.
        env = {"HOME": home, "PATH": os.defpath, "AWS_EC2_METADATA_DISABLED": "true", "HTTPS_PROXY": urls[0]}
        seen.clear()
        done = run(*command, expect=None, env=env | {name: fill(value) for name, value in variables.items()})
    return (seen[0] if seen else None), done


seen = []
servers = [ThreadingHTTPServer(("127.0.0.1", 0), Recorder) for _ in range(2)]
urls = [f"http://127.0.0.1:{server.server_port}" for server in servers]
for server in servers:
    threading.Thread(target=server.serve_forever, daemon=True).start()
validate = [os.environ["OCFL_EXT"], "-r", "s3://bucket", "validate"]
for name, setup in AGREED.items():
    ours, theirs = first_request(validate, *setup), first_request([sys.executable, "-c", BOTO3], *setup)
    assert ours[0] and ours[0] == theirs[0], (name, ours, theirs)
for name, (config, setting) in REFUSED.items():
    request, done = first_request(validate, config, "", {})
    assert request is None and done.returncode == 2 and setting in done.stderr, (name, done)
print(f"boto3 and ocfl-ext agree on endpoint, region and key for {len(AGREED)} set-ups; {len(REFUSED)} more are refused by name")
