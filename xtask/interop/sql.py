"""Runs the manual's queries on an index, with the real sqlite3 and DuckDB."""

import os
import shutil
import tempfile
from pathlib import Path

import duckdb
import duckdb_extension_sqlite_scanner
from support import FIXTURES, REPOSITORY, code_blocks, ours, run


def shown(query):
    return [line[3:] for line in query.splitlines() if line.startswith("-- ")]


def with_sqlite3(query):
    return run("sqlite3", "-bail", "archive.sqlite", input=query).stdout.splitlines()


def with_duckdb(query):
    # DuckDB loads the file only if it has the signature of DuckDB's makers.
    package = Path(duckdb_extension_sqlite_scanner.__file__).parent
    connection = duckdb.connect(config={"autoinstall_known_extensions": False})
    connection.load_extension(str(next(package.rglob("*.duckdb_extension"))))
    rows = connection.execute(query).fetchall()
    return ["|".join(map(str, row)) for row in rows]


def check(root, queries):
    assert queries
    Path("archive.sqlite").unlink(missing_ok=True)
    ours(root, "index", "archive.sqlite")
    for query in queries:
        rows = with_duckdb(query) if "ATTACH" in query else with_sqlite3(query)
        assert rows and rows == shown(query), (query, rows)


queries = code_blocks((REPOSITORY / "docs/guides/sql.md").read_text(), "sql")
with tempfile.TemporaryDirectory() as temporary:
    os.chdir(temporary)
    check(FIXTURES / "example-archive", queries)
    ours_only = shutil.ignore_patterns("*-registry*", "*-properties*")
    shutil.copytree(FIXTURES / "example-archive", "plain", ignore=ours_only)
    check("plain", [query for query in queries if "properties" not in query])
print(f"{len(queries)} queries in the manual give the rows that it shows")
