"""Builds the jar in integrations/java, and compiles Java programs against it."""

import os
import shutil

from support import REPOSITORY, run

PROJECT = REPOSITORY / "integrations/java"
PROGRAMS = REPOSITORY / "xtask/interop/java"
DEPENDENCIES = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1"


def tool(name):
    return shutil.which(name, path=os.environ.get("JAVA_TOOLS"))


def maven(*arguments):
    run("mvn", "--batch-mode", "--quiet", *arguments)


def jar(work):
    shutil.copytree(PROJECT, work / "jar", ignore=shutil.ignore_patterns("target"))
    maven("--file", work / "jar/pom.xml", "package")
    return work / "jar/target/ocfl-ext-java.jar"


def compiled(work, jar, program, *more_sources):
    """Returns the start of a command line that runs a class."""
    libraries = work / "libraries"
    goal = [f"{DEPENDENCIES}:build-classpath", f"-Dmdep.outputFile={libraries}"]
    maven("--file", PROGRAMS / "pom.xml", "--activate-profiles", program, *goal)
    path = os.pathsep.join([str(work / "classes"), str(jar), libraries.read_text()])
    (work / "classes").mkdir()
    sources = [PROGRAMS / f"{program}.java", *more_sources]
    run(
        tool("javac"),
        "-Xlint:all",
        "-Werror",
        "-cp",
        path,
        "-d",
        work / "classes",
        *sources,
    )
    return [tool("java"), "-XX:TieredStopAtLevel=1", "-cp", path]
