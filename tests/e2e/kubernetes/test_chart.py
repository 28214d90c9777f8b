"""What the chart installs, as a real API server takes it."""

import json
import re
from pathlib import Path

import pytest

from support.kubernetes import CHART, Namespace, by_kind, define_kinds, render, run

HOSTILE = "a\"b'c\\n: #x\n---\nkind: Secret\n{{ fail 1 }} $(TMPDIR) $$ $ <&> é\t"
EVERYTHING = {
    "image": {"repository": "example.test:5000/hnswtune", "digest": "sha256:" + "0" * 64},
    "imagePullSecrets": [{"name": "pull"}],
    "milvus": {
        "uri": "https://milvus:19531",
        "metricsServices": ["milvus-datanode", "other.ns.svc:9191"],
        "tokenSecret": {"name": "milvus", "key": "first"},
        "tls": {
            "caSecret": {"name": "milvus"},
            "clientSecret": {"name": "milvus"},
            "serverName": "milvus.test",
        },
    },
    "trialMilvus": {"uri": "http://trial:19532", "tokenSecret": {"name": "milvus", "key": "123"}},
    "history": {"postgresqlSecret": {"name": "milvus"}},
    "replicas": 2,
    "spool": {"sizeLimit": "4Gi"},
    "resources": {"limits": {"cpu": "2500m"}},
    "metrics": {
        "port": 9000,
        "serviceMonitor": {"enabled": True, "labels": {"release": "prometheus"}},
        "lowRecallAlert": {"enabled": True, "for": "10m"},
        "staleAlert": {"enabled": True, "for": "10m"},
    },
    "reports": {"enabled": True, "port": 9001},
    "auditInterval": "1h30m",
    "networkPolicy": {
        "enabled": True,
        "reportsFrom": [{"podSelector": {"matchLabels": {"app": "login"}}}],
        "metricsFrom": [{"namespaceSelector": {}}],
        "extraEgress": [{"ports": [{"port": 6432}]}],
    },
    "podLabels": {"team": "search", "app.kubernetes.io/name": "not-ours"},
    "nodeSelector": {"pool": "tools"},
    "tolerations": [{"operator": "Exists"}],
    "extraEnv": [{"name": "PGCONNECT_TIMEOUT", "value": "5"}],
    "extraVolumes": [{"name": "extra", "emptyDir": {}}],
    "extraVolumeMounts": [{"name": "extra", "mountPath": "/extra"}],
}
SECRET = {
    "first": "user:one",
    "123": "user:two",
    "ca.crt": "authority",
    "tls.crt": "certificate",
    "tls.key": "key",
    "uri": "postgresql://user:three@db/history",
}


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return Namespace(tmp_path_factory.mktemp("plain")).install()


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    plurals = {"ServiceMonitor": "servicemonitors", "PrometheusRule": "prometheusrules"}
    define_kinds("monitoring.coreos.com", "v1", plurals)
    namespace = Namespace(tmp_path_factory.mktemp("full"))
    namespace.create_secret("milvus", SECRET)
    return namespace.install(EVERYTHING, name="prod")


def flags(pod):
    return dict(arg.partition("=")[::2] for arg in pod.args(pod.env(), 0)[1:])


def test_no_values_give_the_names_that_the_binary_expects(plain):
    kinds = "serviceaccounts,configmaps,roles,rolebindings,deployments,services,pvc,networkpolicies"
    found = {(o["kind"], o["metadata"]["name"]) for o in plain.namespace.get(kinds)["items"]}
    assert found == {
        ("ServiceAccount", "hnswtune"),
        ("ConfigMap", "hnswtune-requests"),
        ("ConfigMap", "hnswtune-recommendations"),
        ("Role", "hnswtune"),
        ("RoleBinding", "hnswtune"),
        ("Deployment", "hnswtune"),
        ("Service", "hnswtune-metrics"),
    }
    assert "scripts/build-image" in plain.notes


def test_restricted_pod_security_admits_the_pods(plain, full):
    for release in plain, full:
        spec = release.template["spec"]
        release.namespace.admit_pod(spec)
        assert spec["containers"][0]["securityContext"]["readOnlyRootFilesystem"]
    with pytest.raises(AssertionError, match="violates PodSecurity"):
        plain.namespace.admit_pod(plain.template["spec"] | {"securityContext": {}})


def permissions(namespace, account):
    review = {
        "apiVersion": "authorization.k8s.io/v1",
        "kind": "SelfSubjectRulesReview",
        "spec": {"namespace": namespace.name},
    }
    user = f"--as=system:serviceaccount:{namespace.name}:{account}"
    answer = namespace.kubectl("create", user, "--validate=false", "-o=json", "-f=-", stdin=review)
    return {
        (resource, name, verb)
        for rule in answer.result()["status"]["resourceRules"]
        for resource in rule["resources"]
        for name in rule.get("resourceNames", ["*"])
        for verb in rule["verbs"]
    }


def test_the_account_may_touch_only_its_own_objects(full):
    granted = permissions(full.namespace, "prod-hnswtune") - permissions(full.namespace, "nobody")
    given = flags(full.pod())
    needed = {
        ("configmaps", given["--requests-configmap"]): "get list watch",
        ("configmaps", given["--recommendations-configmap"]): "get patch create",
        ("leases", given["--lease"]): "get update create",
        ("events", "*"): "create patch",
    }
    assert granted == {(*what, verb) for what, verbs in needed.items() for verb in verbs.split()}


def test_secrets_reach_the_program_and_stay_out_of_the_pod(full):
    pod = full.pod()
    given = flags(pod)
    assert {flag: Path(given[flag]).read_text() for flag in given if flag.endswith("-file")} == {
        "--token-file": "user:one",
        "--trial-token-file": "user:two",
        "--tls-ca-file": "authority",
        "--tls-cert-file": "certificate",
        "--tls-key-file": "key",
    }
    assert pod.env()["HNSWTUNE_HISTORY"] == SECRET["uri"]
    assert "--history" not in given
    assert "user:" not in json.dumps(full.template)


def test_values_reach_the_pod(plain, full):
    pod, spec = full.pod(), full.template["spec"]
    urls = "dns+http://milvus-datanode:9091,dns+http://other.ns.svc:9191"
    assert flags(pod)["--metrics-url"] == urls
    assert flags(pod)["--audit-interval"] == "1h30m"
    assert pod.container["image"] == "example.test:5000/hnswtune@sha256:" + "0" * 64
    assert "--listen=:9000" in pod.container["args"]
    assert pod.container["ports"][0]["containerPort"] == 9000
    assert pod.env()["OPENBLAS_NUM_THREADS"] == "3"
    assert plain.pod().env()["OPENBLAS_NUM_THREADS"] == "1"
    assert spec["volumes"][0] == {"name": "spool", "emptyDir": {"sizeLimit": "4Gi"}}
    for field in "imagePullSecrets", "nodeSelector", "tolerations":
        assert spec[field] == EVERYTHING[field]


def test_the_network_policy_and_the_monitor_select_the_pod(full):
    found = by_kind(full.namespace.get("networkpolicies,services,servicemonitors")["items"])
    policy, service = found["NetworkPolicy"]["spec"], found["Service"]
    monitor = found["ServiceMonitor"]["spec"]
    labels = full.template["metadata"]["labels"].items()
    assert policy["podSelector"]["matchLabels"].items() <= labels
    assert service["spec"]["selector"].items() <= labels
    assert monitor["selector"]["matchLabels"].items() <= service["metadata"]["labels"].items()
    assert monitor["endpoints"][0]["port"] == service["spec"]["ports"][0]["name"]
    ports = {port["port"] for rule in policy["egress"] for port in rule["ports"]}
    assert ports == {53, 443, 6443, 9091, 5432, 19531, 19532, 9191, 6432}


def test_reports_are_off_or_reach_only_the_peers_named(plain, full, namespace):
    assert "--listen-reports" not in flags(plain.pod())
    container = full.pod().container
    assert "--listen-reports=:9001" in container["args"]
    assert container["ports"][1] == {"name": "reports", "containerPort": 9001, "protocol": "TCP"}
    found = by_kind(full.namespace.get("networkpolicies,services")["items"])
    assert found["Service"]["spec"]["ports"][1]["targetPort"] == "reports"
    assert found["NetworkPolicy"]["spec"]["ingress"][1] == {
        "ports": [{"port": "reports", "protocol": "TCP"}],
        "from": EVERYTHING["networkPolicy"]["reportsFrom"],
    }

    no_peers = namespace.install({"reports": {"enabled": True}, "networkPolicy": {"enabled": True}})
    policy = namespace.get("networkpolicy", no_peers.fullname)
    assert [rule["ports"][0]["port"] for rule in policy["spec"]["ingress"]] == ["metrics"]
    clash = render({"reports": {"enabled": True, "port": 9464}}, check=False)
    assert "a port of their own" in clash.stderr


def test_the_alerts_fire_only_for_a_lasting_fault_of_this_release(full, tmp_path):
    rules = full.namespace.get("prometheusrule", full.fullname)["spec"]
    (tmp_path / "rules.yaml").write_text(json.dumps(rules))
    namespace, service = full.namespace.name, "prod-hnswtune-metrics"
    series = []
    for request, owner, pod, recall in [
        ("default.low", service, "old", "0.9x5 stale"),
        ("default.low", service, "new", "_x5 0.9x20"),
        ("default.met", service, "new", "0.95x25"),
        ("default.brief", service, "new", "0.99x8 0.9x16"),
        ("default.foreign", "other-metrics", "other", "0.9x25"),
    ]:
        labels = f'{{namespace="{namespace}",service="{owner}",pod="{pod}",request="{request}"}}'
        series.append({"series": "hnswtune_recall" + labels, "values": recall})
        series.append({"series": "hnswtune_recall_target" + labels, "values": "0.95x25"})
        stale = re.sub(r"0\.9(\d?)", lambda recall: "0" if recall[1] else "1", recall)
        series.append({"series": "hnswtune_stale" + labels, "values": stale})
    where = f"{namespace}/prod-hnswtune-recommendations"
    alert = {
        "exp_labels": {"namespace": namespace, "service": service}
        | {"request": "default.low", "severity": "warning"},
        "exp_annotations": {
            "summary": "Recall of default.low is 0.900, below its target",
            "description": f"See default.low.json in the ConfigMap {where}.",
        },
    }
    check = {"eval_time": "12m", "alertname": "HnswtuneRecallBelowTarget", "exp_alerts": [alert]}
    summary = {"summary": "The published values of default.low may be out of date"}
    stale_alert = alert | {"exp_annotations": alert["exp_annotations"] | summary}
    checks = [check, check | {"alertname": "HnswtuneResultStale", "exp_alerts": [stale_alert]}]
    test = {"interval": "1m", "input_series": series, "alert_rule_test": checks}
    (tmp_path / "test.yaml").write_text(json.dumps({"rule_files": ["rules.yaml"], "tests": [test]}))
    run("promtool", "check", "rules", tmp_path / "rules.yaml")
    run("promtool", "test", "rules", tmp_path / "test.yaml")


def test_text_in_values_stays_text(namespace):
    requests = {"default.a": HOSTILE, "default.b": {"filter": HOSTILE, "k": 1000000}, "1.0": "no"}
    values = {
        "requests": requests,
        "options": {"filter": HOSTILE, "seed": 1000000, "min-recall": 0.9, "on": True, "no": False},
        "milvus": {"tls": {"serverName": HOSTILE}},
        "podAnnotations": {"note": HOSTILE},
        "serviceAccount": {"name": "true", "annotations": {"note": HOSTILE}},
        "fullnameOverride": "null",
    }
    release = namespace.install(values, name="123")
    stored = namespace.get("configmap", "null-requests")["data"]
    assert stored | {"default.b": json.loads(stored["default.b"])} == requests
    given = flags(release.pod())
    assert given["--filter"] == given["--tls-server-name"] == HOSTILE
    assert (given["--seed"], given["--min-recall"], given["--on"]) == ("1000000", "0.9", "")
    assert "--no" not in given
    assert release.template["metadata"]["annotations"] == {"note": HOSTILE}


def test_null_drops_an_entry_or_leaves_a_value_empty(namespace):
    """A later values file withdraws with it, and a key whose entries are commented out has it."""
    values = {
        "enabled": True,
        "milvus": {"uri": "http://milvus", "metricsServices": None},
        "requests": {"default.a": None, "default.b": {}},
        "options": {"window": None, "lease": None, "seed": 0},
        "networkPolicy": {"enabled": True, "egressPorts": None},
        "podLabels": None,
    }
    release = namespace.install(values)
    assert namespace.get("configmap", "hnswtune-requests")["data"] == {"default.b": "{}"}
    given = flags(release.pod())
    assert ("--window" in given, given["--lease"], given["--seed"]) == (False, "hnswtune", "0")
    (egress,) = namespace.get("networkpolicy", "hnswtune")["spec"]["egress"]
    assert {port["port"] for port in egress["ports"]} == {53, 19530}
    monitors = "serviceMonitor", "lowRecallAlert", "staleAlert"
    render({"metrics": {name: {"enabled": True, "labels": None} for name in monitors}})


def test_long_release_names_stay_valid_and_apart(namespace):
    names = [
        {found["metadata"]["name"] for found in namespace.dry_run(manifests)}
        for name in ("a." + "x" * 50 + "1", "a." + "x" * 50 + "2")
        for manifests in [namespace.helm("template", name, CHART).stdout]
    ]
    assert len(names[0]) == 4
    assert not names[0] & names[1]


def test_upgrade_and_uninstall_keep_what_was_published(namespace):
    release = namespace.install({"requests": {"default.old": "k=5"}})
    release.annotate("default.docs", "min-recall=0.9")
    published = {"default.docs.ef": "41"}
    patch = json.dumps({"data": published})
    release.kubectl("patch", "configmap", "hnswtune-recommendations", "-p", patch)

    release.upgrade({"requests": {"default.new": "k=7"}, "history": {"volume": {"enabled": True}}})
    requests = namespace.get("configmap", "hnswtune-requests")
    assert requests["data"] == {"default.new": "k=7"}
    assert requests["metadata"]["annotations"]["hnswtune/default.docs"] == "min-recall=0.9"
    assert release.recommendations() == published
    assert "claims/hnswtune-history/" in flags(release.pod())["--history"]

    namespace.helm("uninstall", "hnswtune")
    left = namespace.get("configmaps,pvc,deployments")["items"]
    assert {o["metadata"]["name"] for o in left} == {"hnswtune-recommendations", "hnswtune-history"}
    release.upgrade()
    assert release.recommendations() == published


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"replicas": 2}, "history.postgresqlSecret"),
        ({"history": {"postgresqlSecret": {"name": "a"}, "volume": {"enabled": True}}}, "either"),
        ({"metrics": {"lowRecallAlert": {"enabled": True}}}, "metrics.serviceMonitor.enabled"),
        ({"options": {"lease": "other"}}, "options.lease"),
        ({"options": {"token": "root:secret"}}, "token"),
        ({"options": {"--window": "01:00-02:00"}}, "--window"),
        ({"replicaCount": 1}, "replicaCount"),
        ({"milvus": {"uri": "milvus:19530"}}, "uri"),
        ({"milvus": {"uri": "http://root:secret@milvus"}}, "uri"),
        ({"milvus": {"metricsServices": ["http://node:9091"]}}, "metricsServices"),
        # What --set requests.default.docs=... gives when the dot is not escaped.
        ({"requests": {"default": {"docs": "k=5"}}}, "default"),
    ],
)
def test_bad_values_are_refused_with_their_cause(values, cause):
    assert cause in render(values, check=False).expect(1).stderr


def test_helm_finds_no_fault():
    run("helm", "lint", "--strict", CHART)
