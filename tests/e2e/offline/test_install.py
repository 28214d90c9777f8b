"""What `cmake --install` and the Debian package give a user. scripts/test-install does the rest."""

import os
import re
import subprocess
from pathlib import Path

import pytest

from support.binary import BINARY, ROOT, TIMEOUT_S
from support.shells import TAB, Shell
from support.usage import commands, flags_of


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=TIMEOUT_S, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prefix")
    run("cmake", "--install", BINARY.parent, "--prefix", folder)
    return folder


def test_the_installed_program_runs(prefix):
    expected = run(BINARY, "--version").stdout
    assert run(prefix / "bin" / "hnswtune", "--version", cwd="/").stdout == expected


@pytest.mark.parametrize("columns", ["80", "200"])
def test_the_manual_page_is_clean_and_has_every_command_and_flag(prefix, columns):
    env = {"PATH": os.environ["PATH"], "MANWIDTH": columns, "LC_ALL": "C.UTF-8"}
    page = run("man", "--warnings=w", "-M", prefix / "share" / "man", "hnswtune", env=env)
    assert page.stderr == ""
    entries = set(re.findall(r"^ {7}(\S+)", page.stdout, re.M))
    assert entries >= commands().union(*map(flags_of, commands()))
    assert run(BINARY, "--version").stdout.strip() in page.stdout
    assert "~/.local/state if left out" in " ".join(page.stdout.split())


@pytest.fixture(scope="module", params=["bash", "bash-completion", "zsh"])
def shell(request, prefix, tmp_path_factory):
    share = prefix / "share"
    start_up = {
        "bash": f"source {share}/bash-completion/completions/hnswtune",
        "bash-completion": f"XDG_DATA_DIRS={share}; . /usr/share/bash-completion/bash_completion",
        "zsh": f"fpath+={share}/zsh/site-functions; autoload compinit; compinit -u",
    }[request.param]
    shell = Shell(request.param.split("-")[0], tmp_path_factory.mktemp("home"), start_up)
    (shell.work / "my rows.npy").touch()
    return shell


def test_completion_offers_the_commands_and_the_flags_of_each(shell):
    assert {"audit", "tune"} <= commands()
    assert shell.offers("") == commands()
    for command in commands():
        assert shell.offers(f"{command} --") == flags_of(command) | {"--help"}


def test_completion_offers_choices(shell):
    assert shell.offers("tune --engine ") == {"milvus", "hnswlib", "faiss"}


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("tu", ["tune"]),
        ("help tu", ["help", "tune"]),
        ("--vers", ["--version"]),
        ("tune docs --quiet --js", ["tune", "docs", "--quiet", "--json"]),
        ("tune --metric CO", ["tune", "--metric", "COSINE"]),
        ("tune --k=5 --metric=CO", ["tune", "--k=5", "--metric=COSINE"]),
        ("tune --data my", ["tune", "--data", "my rows.npy"]),
        ("audit docs --queries=my", ["audit", "docs", "--queries=my rows.npy"]),
        ("history --history my", ["history", "--history", "my rows.npy"]),
        # Neither a number nor a collection is a file, and a value is not a command.
        ("tune --k my", ["tune", "--k", "my"]),
        ("tune my", ["tune", "my"]),
        ("tune --field history --fre", ["tune", "--field", "history", "--fresh"]),
    ],
)
def test_tab_completes(shell, typed, words):
    assert shell.words_after(typed + TAB) == words


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    """Of the build that users get, and made under a umask that must not show in it."""
    folder = tmp_path_factory.mktemp("package")
    run("cpack", "--config", ROOT / "build" / "CPackConfig.cmake", "-B", folder, umask=0o077)
    (made,) = folder.glob("hnswtune_*.deb")
    return made


@pytest.fixture(scope="module")
def unpacked(package):
    run("dpkg-deb", "--extract", package, package.parent / "root")
    return package.parent / "root"


def test_the_package_holds_its_files_where_debian_looks_for_them(package):
    modes = {}
    for line in run("dpkg-deb", "--contents", package).stdout.splitlines():
        mode, owner, *_, path = line.split()
        assert owner == "root/root"
        modes[path.removeprefix(".")] = mode
    files = {path: mode for path, mode in modes.items() if mode != "drwxr-xr-x"}
    docs = {path: files.pop(path) for path in list(files) if "/usr/share/doc/hnswtune/" in path}
    assert files == {
        "/usr/bin/hnswtune": "-rwxr-xr-x",
        "/usr/share/man/man1/hnswtune.1.gz": "-rw-r--r--",
        "/usr/share/bash-completion/completions/hnswtune": "-rw-r--r--",
        "/usr/share/zsh/vendor-completions/_hnswtune": "-rw-r--r--",
    }
    assert "/usr/share/zsh/vendor-completions" in run("zsh", "-fc", "echo $fpath", env={}).stdout
    assert docs["/usr/share/doc/hnswtune/docs/safety.md"] == "-rw-r--r--"


def test_the_packaged_program_is_stripped_and_tied_to_no_folder(package, unpacked):
    program = unpacked / "usr" / "bin" / "hnswtune"
    version = run("dpkg-deb", "--field", package, "Version").stdout
    assert run(program, "--version").stdout == f"hnswtune {version}"
    described = run("readelf", "--sections", "--dynamic", program).stdout
    assert ".text" in described
    assert not re.findall(r"\.symtab|\.debug_|RUNPATH|RPATH", described)


def package_of(library):
    # dpkg knows some files by /lib, and others by /usr/lib.
    path = str(Path(library).resolve()).removeprefix("/usr")
    return run("dpkg-query", "--search", f"*{path}").stdout.split(":")[0]


def test_the_package_depends_on_every_library_that_it_loads(package, unpacked):
    program = unpacked / "usr" / "bin" / "hnswtune"
    needed = re.findall(r"NEEDED.*\[(lib.*)\]", run("readelf", "--dynamic", program).stdout)
    paths = dict(re.findall(r"(\S+) => (\S+)", run("ldd", program).stdout))
    depends = run("dpkg-deb", "--field", package, "Depends").stdout
    named = set(re.findall(r"(?:^|[,|] )([^\s,]+)", depends))
    assert "libopenblas.so.0" in needed
    assert named >= {package_of(paths[library]) for library in needed} | {"ca-certificates"}
    assert "libopenblas0-pthread | libopenblas0-openmp" in depends
    assert not [name for name in named if name.endswith("-dev")]
