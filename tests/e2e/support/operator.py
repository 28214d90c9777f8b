"""What the operator's tests share."""

import json
import re

from support.kubernetes import run

# One build and few queries for each job.
QUICK_OPTIONS = {
    "poll-interval": "1s",
    "m-range": "12-12",
    "efc-range": "48-48",
    "query-count": "400",
}
ENDED = ("Ready", "Infeasible", "Failed")


def published_name(source, *name):
    return ".".join([source.database, source.name, *name])


def details(data, name):
    return json.loads(data[f"{name}.json"])


def condition(data, name, kind):
    (found,) = (c for c in details(data, name)["conditions"] if c["type"] == kind)
    return found


def keys_of(data, name):
    return {key.removeprefix(f"{name}.") for key in data if key.startswith(f"{name}.")}


def set_key(release, key, value):
    """Edits the recommendations by hand. None removes the key."""
    flags = ("--type=merge", "--patch-file=/dev/stdin")
    name = f"{release.fullname}-recommendations"
    release.kubectl("patch", "cm", name, *flags, stdin={"data": {key: value}})


def wait_for(operator, release, holds):
    """The published keys, once `holds` is true of them."""

    def look():
        data = release.recommendations()
        return [data] if holds(data) else None

    return operator.wait_until(look)[0]


def wait_for_state(operator, release, name, *states):
    return wait_for(operator, release, lambda data: data.get(f"{name}.state") in states)


def wait_for_log(operator, words, times=1):
    operator.wait_until(lambda: operator.log().count(words) >= times)


def metric(operator, series):
    """The value of one series, or None."""
    line = re.search(rf"^hnswtune_{re.escape(series)} (\S+)$", operator.get("/metrics"), re.M)
    return float(line[1]) if line else None


def check_with_promtool(metrics):
    run("promtool", "check", "metrics", stdin=metrics)


def events(release):
    """Each Event as (type, reason, note)."""
    items = release.namespace.get("events.events.k8s.io")["items"]
    return [(event["type"], event["reason"], event["note"]) for event in items]
