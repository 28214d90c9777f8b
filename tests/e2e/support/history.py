"""History databases of both kinds, as an independent client sees them."""

import contextlib
import os
import sqlite3
import subprocess
from dataclasses import dataclass

from support.binary import ROOT, hnswtune

WITH_POSTGRES = ROOT / "scripts" / "with-postgres"


@dataclass
class Store:
    location: str

    def run(self, *args):
        return hnswtune(*args, "--history", self.location)

    def runs(self, *args):
        return self.run("history", "--json", *args).result()["runs"]


class SqliteStore(Store):
    def execute(self, script):
        with contextlib.closing(sqlite3.connect(self.location)) as database:
            database.executescript(script)

    def dump(self):
        with contextlib.closing(sqlite3.connect(self.location)) as database:
            return "\n".join(database.iterdump())


@dataclass
class PostgresStore(Store):
    env: dict

    def client(self, *command, script=None):
        return subprocess.check_output(
            [*command, self.location], input=script, env=self.env, text=True
        )

    def execute(self, script):
        self.client("psql", "--no-psqlrc", "--quiet", "--set=ON_ERROR_STOP=1", script=script)

    def dump(self):
        # Lines that start with a backslash hold a random key.
        return "\n".join(x for x in self.client("pg_dump").splitlines() if not x.startswith("\\"))

    def control(self, order):
        subprocess.run([WITH_POSTGRES, "--server", order], env=self.env, check=True)

    def new_database(self):
        name = f"history_{os.urandom(4).hex()}"
        self.execute(f"CREATE DATABASE {name}")
        return PostgresStore(f"{self.location.rpartition('/')[0]}/{name}", self.env)


@contextlib.contextmanager
def postgres_server():
    """A server that lasts until the block ends, or this process does."""
    names = ["WITH_POSTGRES_URL", "WITH_POSTGRES_DIR", "PATH"]
    command = [WITH_POSTGRES, "sh", "-c", f"printenv {' '.join(names)}; cat"]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as held:
        told = {name: held.stdout.readline().strip() for name in names}
        assert told["WITH_POSTGRES_URL"], "scripts/with-postgres failed"
        yield PostgresStore(told["WITH_POSTGRES_URL"], os.environ | told)
