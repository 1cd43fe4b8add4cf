"""Archives from GNU tar, Info-ZIP and Python give the same answers as their folders."""

import json
import os
import shutil
import tarfile
import tempfile
import zipfile
from pathlib import Path

from support import FIXTURES, ocfl_py, ours, run

COMMANDS = [["validate", "--format", "json"], ["search", "--format", "json"]]
EXAMPLE = FIXTURES / "example-archive"


def gnu_tar(*options, inside=False):
    def pack(root, archive):
        where = [root, "."] if inside else [root.parent, root.name]
        run("tar", *options, "-cf", archive, "-C", *where)
    return pack


def appended(root, archive):
    """The files are first there with other bytes."""
    with tarfile.open(archive, "w") as old:
        for path in root.rglob("*.json"):
            old.addfile(tarfile.TarInfo(str(path.relative_to(root))))
    run("tar", "-rf", archive, "-C", root, ".")


def info_zip(*options, to_pipe=False):
    def pack(root, archive):
        # Through a pipe, sizes and checksums follow the data.
        output = '- . | cat >"$1"' if to_pipe else '"$1" .'
        run("sh", "-c", f'cd "$0" && zip -qry {" ".join(options)} {output}', root, archive)
    return pack


def python_tar(mode, form):
    def pack(root, archive):
        with tarfile.open(archive, mode, format=form) as tar:
            for path in sorted(root.rglob("*"), reverse=True):
                if not path.is_dir():
                    tar.add(path, path.relative_to(root))
    return pack


def python_zip(root, archive):
    shutil.make_archive(archive.with_suffix(""), "zip", root.parent, root.name)


def windows_zip(root, archive):
    with zipfile.ZipFile(archive, "w") as packed:
        for path in root.rglob("*"):
            if path.is_file():
                entry = zipfile.ZipInfo(str(path.relative_to(root)).replace("/", "\\"))
                entry.create_system = 0
                packed.writestr(entry, path.read_bytes(), zipfile.ZIP_DEFLATED)


PACKERS = {
    "gnu.tar": gnu_tar("--format=gnu"),
    "oldgnu.tar": gnu_tar("--format=oldgnu", "--sort=name", inside=True),
    "pax.tar": gnu_tar("--format=pax", "--pax-option=comment:=two\nlines", inside=True),
    "ustar.tar": gnu_tar("--format=ustar", inside=True),
    "labelled.tar": gnu_tar("--label=Holdings"),
    "incremental.tar": gnu_tar("--incremental"),
    "sparse.tar": gnu_tar("--sparse"),
    "sparse-pax.tar": gnu_tar("--sparse", "--format=pax"),
    "gnu.tar.gz": gnu_tar("-z", "--blocking-factor=512"),
    "twice.tar": lambda root, archive: run("tar", "-cf", archive, "-C", root, ".", "."),
    "appended.tar": appended,
    "deflated.zip": info_zip(),
    "stored.zip": info_zip("-0", "-D"),
    "zip64.zip": info_zip("-fz"),
    "piped.zip": info_zip(to_pipe=True),
    "python.tar": python_tar("w", tarfile.GNU_FORMAT),
    "python.tar.gz": python_tar("w:gz", tarfile.PAX_FORMAT),
    "python.zip": python_zip,
    "windows.zip": windows_zip,
}


def answers(root):
    done = [ours(root, *command, expect=None) for command in COMMANDS]
    return [(one.returncode, one.stdout, one.stderr) for one in done]


def awkward_root(work):
    """The example, with an object from ocfl-py, a damaged file, hard links and a sparse file."""
    root = work / "awkward"
    shutil.copytree(EXAMPLE, root)
    (root / "zz").mkdir()
    (work / "deposit").mkdir()
    (work / "deposit/kaart-é.txt").write_text("A map\n")
    ocfl_py("object", "create", "--id", "ark:/99999/é", "--srcdir", work / "deposit", "--objdir", root / "zz/é")
    inventory = root / "zz/é/inventory.json"
    inventory.unlink()
    os.link(root / "zz/é/v1/inventory.json", inventory)
    with open(root / "zz/é/v1/content/holes", "wb") as holes:
        for position in range(0, 4 << 20, 1 << 17):
            holes.seek(position)
            holes.write(b"data")
    first, second, _ = sorted(root.rglob("object_version_properties.json"))
    second.unlink()
    os.link(first, second)
    return root


def assert_refused(work, name, command, words):
    run("sh", "-c", f'cd "$0" && {command} "$1" .', EXAMPLE, work / name)
    done = ours(work / name, "validate", expect=2)
    assert words in done.stderr and not done.stdout, done


with tempfile.TemporaryDirectory() as temporary:
    work = Path(temporary)
    for root, verdict in [(EXAMPLE, "valid"), (awkward_root(work), "invalid")]:
        expected = answers(root)
        assert json.loads(expected[0][1].splitlines()[-1])["verdict"] == verdict and expected[1][1], expected
        for name, pack in PACKERS.items():
            archive = work / f"{verdict}-{name}"
            pack(root, archive)
            assert answers(archive) == expected, (archive, answers(archive), expected)
    assert_refused(work, "secret.zip", "zip -qr -P dummy", "is encrypted")
    assert_refused(work, "bzip2.zip", "zip -qr -Z bzip2", "bzip2")
print(f"{len(PACKERS)} kinds of archive from GNU tar, Info-ZIP and Python give the answers of their folders")
