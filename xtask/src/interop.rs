//! Installs other people's software under target/, and runs the scripts in `xtask/interop` against it.

use std::process::Command;

use anyhow::Result;
use camino::Utf8Path;

use crate::workspace::{self, cargo, conda_with, python_with, root, target};

/// This MinIO is one that stores a missing key in spite of `If-Match`.
const S3_SERVERS: [&str; 4] = [
    "minio-server=2025.01.20.14.49.07",
    "seaweedfs=4.18",
    "garage=2.2.0",
    "rclone=1.73.3",
];

pub fn run(part: Option<&str>, corpus: Option<&Utf8Path>) -> Result<()> {
    workspace::run(&mut cargo(&["build", "--quiet", "--workspace"]))?;
    if part == Some("slurm") {
        let mut isolated = Command::new("unshare");
        isolated.args(["--net", "python3"]);
        return workspace::run(&mut with_script(isolated, "slurm.py"));
    }
    if part == Some("fedora") {
        let mut fedora = with_script(Command::new("python3"), "fedora.py");
        // Fedora 7 needs Java 21. Maven keeps the system's Java, and so the certificates that it trusts.
        if let Some(java) = conda_with("java", &["openjdk=21"])? {
            fedora.env("JAVA_TOOLS", java);
        }
        return workspace::run(&mut fedora);
    }
    // Two environments, because ocfl-py pins a botocore that boto3 does not accept.
    let clients = python_with("clients", &["ocfl-py==2.1.0", "jsonschema"])?;
    let script = |environment: &Utf8Path, name: &str| {
        let mut command = with_script(Command::new(environment.join("python")), name);
        command.env("OCFL_PY", &clients);
        command
    };
    if part == Some("spreadsheets") {
        return workspace::run(&mut script(&clients, "spreadsheets.py"));
    }
    let wanted = |name| part.is_none_or(|part| part == name);
    if wanted("guides") {
        workspace::run(&mut test_of_guides()?)?;
    }
    if wanted("packed") {
        workspace::run(&mut script(&clients, "packed.py"))?;
    }
    if wanted("clients") {
        workspace::run(
            script(&clients, "clients.py")
                .env("ROCFL", workspace::rocfl()?)
                .args(corpus),
        )?;
    }
    if wanted("java") {
        workspace::run(&mut script(&clients, "ocfl_java.py"))?;
    }
    if wanted("suite") {
        workspace::run(
            script(&clients, "suite.py")
                .env("XTASK", target().join("debug/xtask"))
                .args(corpus),
        )?;
    }
    if wanted("checkpoints") {
        workspace::run(&mut script(&clients, "checkpoints.py"))?;
    }
    if wanted("sql") {
        let packages = ["duckdb==1.5.5", "duckdb-extension-sqlite-scanner==1.5.5"];
        workspace::run(&mut script(&python_with("sql", &packages)?, "sql.py"))?;
    }
    if wanted("s3") {
        let environment = python_with("s3", &["moto[server]==5.2.7", "boto3", "duckdb"])?;
        for name in ["settings.py", "s3.py"] {
            workspace::run(&mut script(&environment, name))?;
        }
        let mut stores = script(&environment, "stores.py");
        if let Some(servers) = conda_with("s3-servers", &S3_SERVERS)? {
            stores.env("PATH", format!("{servers}:{}", std::env::var("PATH")?));
        }
        workspace::run(&mut stores)?;
    }
    Ok(())
}

/// Runs the guides that need an OCFL client.
pub fn test_of_guides() -> Result<Command> {
    let clients = workspace::rocfl()?.with_file_name("");
    let mut test = cargo(&["test", "--quiet", "--workspace", "--test", "cli"]);
    test.args(["--", "--ignored", "manual::"])
        .env("PATH", format!("{clients}:{}", std::env::var("PATH")?));
    Ok(test)
}

fn with_script(mut python: Command, name: &str) -> Command {
    python
        .arg("-B")
        .arg(root().join("xtask/interop").join(name))
        .env("OCFL_EXT", target().join("debug/ocfl-ext"))
        .env("REPOSITORY", root());
    python
}
