"""Installs the chart on the cluster of scripts/with-kubernetes, and stands in for its kubelet."""

import base64
import contextlib
import json
import math
import os
import re
import secrets
import socket
import subprocess
import time
import urllib.request
from dataclasses import dataclass
from pathlib import Path

from support.binary import BINARY, QUICK, ROOT, TIMEOUT_S, Outcome

CHART = ROOT / "helm"
WAIT_S = 300


def run(*command, stdin=None, check=True):
    """`stdin` is text, or an object to send as JSON."""
    text = stdin if isinstance(stdin, str) else json.dumps(stdin)
    done = subprocess.run(
        list(map(str, command)), input=text, capture_output=True, text=True, timeout=TIMEOUT_S
    )
    outcome = Outcome(done.returncode, done.stdout, done.stderr)
    return outcome.expect(0) if check else outcome


def api_server(order):
    """`stop`, `start` or `restart`; objects and tokens survive."""
    run(ROOT / "scripts" / "with-kubernetes", "--server", order)


def wait_until(condition, explain=lambda: "", timeout_s=WAIT_S):
    """Returns the first true value of `condition()`."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still waiting after {timeout_s} s\n{explain()}"
        time.sleep(0.25)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def objects_in(text):
    """kubectl prints several objects one after another."""
    objects = []
    while text := text.lstrip():
        found, end = json.JSONDecoder().raw_decode(text)
        objects.append(found)
        text = text[end:]
    return objects


def by_kind(objects):
    return {found["kind"]: found for found in objects}


def render(values=None, name="hnswtune", check=True):
    """The outcome of `helm template`."""
    return run("helm", "template", name, CHART, "--values", "-", stdin=values or {}, check=check)


def define_kinds(group, version, plurals):
    """Stands in for another project's CRDs: objects of these kinds are stored, unchecked."""
    anything = {"type": "object", "x-kubernetes-preserve-unknown-fields": True}
    served = {"name": version, "served": True, "storage": True}
    for kind, plural in plurals.items():
        definition = {
            "apiVersion": "apiextensions.k8s.io/v1",
            "kind": "CustomResourceDefinition",
            "metadata": {"name": f"{plural}.{group}"},
            "spec": {
                "group": group,
                "scope": "Namespaced",
                "names": {"kind": kind, "plural": plural},
                "versions": [served | {"schema": {"openAPIV3Schema": anything}}],
            },
        }
        run("kubectl", "apply", "-f", "-", stdin=definition)
    for plural in plurals.values():
        wait_until(lambda p=plural: run("kubectl", "get", f"{p}.{group}", check=False).status == 0)


def replace_file(path, content):
    """Atomically, as a kubelet does."""
    staged = path.with_name(f".{path.name}")
    staged.write_bytes(content)
    staged.replace(path)


class Namespace:
    """A new namespace under restricted Pod Security. No controller runs that could delete it."""

    def __init__(self, folder):
        self.name = f"test-{secrets.token_hex(4)}"
        self.folder = folder
        labels = {f"pod-security.kubernetes.io/{m}": "restricted" for m in ("enforce", "warn")}
        self.create("Namespace", {"name": self.name, "labels": labels})

    def kubectl(self, *args, **options):
        return run("kubectl", "--namespace", self.name, *args, **options)

    def helm(self, *args, **options):
        return run("helm", "--namespace", self.name, *args, **options)

    def get(self, kind, *name):
        return self.kubectl("get", kind, *name, "-o", "json").result()

    def create(self, kind, metadata, **fields):
        body = {"apiVersion": "v1", "kind": kind, "metadata": metadata, **fields}
        self.kubectl("create", "-f", "-", stdin=body)

    def create_secret(self, name, data):
        self.create("Secret", {"name": name}, stringData=data)

    def secret(self, name):
        return {k: base64.b64decode(v) for k, v in self.get("secret", name)["data"].items()}

    def dry_run(self, manifests):
        """The objects as the API server would store them; a warning counts as a refusal."""
        strict = ("--dry-run=server", "--validate=strict", "--warnings-as-errors")
        return objects_in(
            self.kubectl("create", *strict, "-o=json", "-f=-", stdin=manifests).stdout
        )

    def admit_pod(self, spec):
        """Pod Security refuses a Pod outright, where it only warns of a Deployment."""
        self.dry_run({"apiVersion": "v1", "kind": "Pod", "metadata": {"name": "pod"}, "spec": spec})

    def install(self, values=None, name="hnswtune"):
        """The chart with just these values."""
        release = Release(self, name)
        release.upgrade(values)
        return release


class Release:
    def __init__(self, namespace, name):
        self.namespace = namespace
        self.name = name
        self.kubectl = namespace.kubectl
        self.values = {}
        self.notes = ""
        self.fullname = ""
        self.template = {}

    def upgrade(self, values=None):
        """Each top-level key of `values` replaces the one given earlier."""
        self.values |= values or {}
        command = ("upgrade", "--install", self.name, CHART, "--reset-values", "--values", "-")
        self.notes = self.namespace.helm(*command, stdin=self.values).stdout
        selector = f"--selector=app.kubernetes.io/instance={self.name}"
        (deployment,) = self.namespace.get("deployments", selector)["items"]
        self.fullname = deployment["metadata"]["name"]
        self.template = deployment["spec"]["template"]

    def annotate(self, published_name, request):
        """A request of None withdraws it."""
        change = f"hnswtune/{published_name}" + ("-" if request is None else f"={request}")
        self.kubectl("annotate", "--overwrite", "configmap", f"{self.fullname}-requests", change)

    def recommendations(self):
        return self.namespace.get("configmap", f"{self.fullname}-recommendations").get("data", {})

    def pod(self, name=None):
        """A Pod of the Deployment, not yet started. Its volumes last as long as the test."""
        name = name or f"{self.fullname}-{secrets.token_hex(3)}"
        return Pod(self.namespace, name, self.template["spec"])


class Pod:
    """A container's arguments, variables and volumes, as a kubelet would hand them over."""

    def __init__(self, namespace, name, spec):
        self.namespace = namespace
        self.name = name
        self.spec = spec
        (self.container,) = spec["containers"]
        self.folder = namespace.folder / name
        self.folder.mkdir(exist_ok=True)
        self.token_file = self.folder / "token"
        self.mounts = {}
        self.mount_volumes()
        self.renew_token()

    def renew_token(self):
        token = self.namespace.kubectl("create", "token", self.spec["serviceAccountName"]).stdout
        replace_file(self.token_file, token.encode())

    def mount_volumes(self):
        """Call it again to pass on a changed Secret."""
        volumes = {volume["name"]: volume for volume in self.spec["volumes"]}
        for mount in self.container["volumeMounts"]:
            volume = volumes[mount["name"]]
            folder = self.folder / "volumes" / mount["name"]
            if claim := volume.get("persistentVolumeClaim"):
                folder = self.namespace.folder / "claims" / claim["claimName"]
            folder.mkdir(parents=True, exist_ok=True)
            if source := volume.get("secret"):
                data = self.namespace.secret(source["secretName"])
                for item in source.get("items") or [{"key": key, "path": key} for key in data]:
                    replace_file(folder / item["path"], data[item["key"]])
            self.mounts[mount["mountPath"]] = folder

    def host_path(self, text):
        """Where a path in the container really is; other text is returned as it is."""
        for mount_path, folder in self.mounts.items():
            if Path(text).is_relative_to(mount_path):
                return str(folder / Path(text).relative_to(mount_path))
        return text

    def referenced_value(self, source):
        if secret := source.get("secretKeyRef"):
            return self.namespace.secret(secret["name"])[secret["key"]].decode()
        if field := source.get("fieldRef"):
            fields = {"metadata.name": self.name, "metadata.namespace": self.namespace.name}
            return fields[field["fieldPath"]]
        kind, resource = source["resourceFieldRef"]["resource"].split(".")
        cores = self.container["resources"][kind][resource]
        return str(math.ceil(int(cores[:-1]) / 1000 if cores.endswith("m") else float(cores)))

    def env(self):
        env = {}
        for variable in self.container["env"]:
            if "valueFrom" in variable:
                env[variable["name"]] = self.referenced_value(variable["valueFrom"])
            else:
                env[variable["name"]] = self.host_path(expand(variable.get("value", ""), env))
        return env

    def args(self, env, port):
        args = []
        for arg in self.container["args"]:
            flag, equals, value = expand(arg, env).partition("=")
            value = f"127.0.0.1:{port}" if flag == "--listen" else self.host_path(value)
            args.append(flag + equals + value)
        return args

    @contextlib.contextmanager
    def started(self, *extra_args, env=None):
        """The running operator, killed if the block leaves it so. A None in `env` unsets."""
        # Like a container, it learns nothing about Milvus from our own environment.
        ambient = {k: v for k, v in os.environ.items() if not k.startswith("HNSWTUNE_")}
        own = self.env()
        cluster = {
            "HNSWTUNE_KUBE_URL": os.environ["WITH_KUBERNETES_URL"],
            "HNSWTUNE_KUBE_CA_FILE": os.environ["WITH_KUBERNETES_CA_FILE"],
            "HNSWTUNE_KUBE_TOKEN_FILE": str(self.token_file),
        }
        merged = ambient | QUICK | own | cluster | (env or {})
        port = free_port()
        log_file = self.folder / f"{port}.log"
        with (
            log_file.open("w") as log,
            subprocess.Popen(
                [BINARY, *self.args(own, port), *map(str, extra_args)],
                env={k: v for k, v in merged.items() if v is not None},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            ) as process,
        ):
            operator = Operator(process, f"http://127.0.0.1:{port}", log_file)
            try:
                yield operator
            finally:
                process.kill()
                print(f"log of {self.name}:\n{operator.log()}")  # pytest shows it on a failure

    def once(self, *extra_args, env=None):
        """The outcome of `--once`, with all output as its stderr."""
        with self.started("--once", *extra_args, env=env) as operator:
            return Outcome(operator.process.wait(TIMEOUT_S), "", operator.log())


def expand(text, env):
    """The kubelet's rule: $(NAME) is replaced if NAME is known, and $$ stands for $."""
    return re.sub(
        r"\$\$|\$\(([^)]*)\)", lambda m: "$" if m[0] == "$$" else env.get(m[1], m[0]), text
    )


@dataclass
class Operator:
    process: subprocess.Popen
    url: str
    log_file: Path

    def log(self):
        return self.log_file.read_text(errors="replace")

    def wait_until(self, condition):
        """As `wait_until`, but fails at once if the operator has ended."""

        def while_running():
            ended = self.process.poll() is not None
            value = condition()
            assert value or not ended, f"the operator ended with {self.process.returncode}"
            return value

        return wait_until(while_running)

    def get(self, path):
        """The body of /healthz or /metrics, once it answers with success."""

        def fetch():
            with (
                contextlib.suppress(OSError),
                urllib.request.urlopen(self.url + path, timeout=WAIT_S) as answer,
            ):
                return [answer.read().decode()]

        return self.wait_until(fetch)[0]
