"""proto/milvus.proto against the protocol classes of the newest pymilvus."""

import re
import subprocess

import pytest
from google.protobuf import descriptor_pb2, descriptor_pool
from google.protobuf.descriptor import FieldDescriptor as Field
from pymilvus.grpc_gen import common_pb2, milvus_pb2, schema_pb2

from support.binary import ROOT

THEIRS = [module.DESCRIPTOR for module in (milvus_pb2, schema_pb2, common_pb2)]
# Our stand-ins that are the same on the wire: (our type, is it repeated), and theirs.
LIBERTIES = {
    "Status.error_code": (("int32", False), ("ErrorCode", False)),
    "FloatArray.data": (("bytes", False), ("float", True)),
    "SearchResultData.scores": (("bytes", False), ("float", True)),
    "StringArray.data": (("bytes", True), ("string", True)),
    "QueryRequest.expr": (("bytes", False), ("string", False)),
    "PlaceholderValue.type": (("DataType", False), ("PlaceholderType", False)),
}
SCALARS = {getattr(Field, n): n[5:].lower() for n in dir(Field) if n.startswith("TYPE_")}


@pytest.fixture(scope="module")
def ours(tmp_path_factory):
    out = tmp_path_factory.mktemp("proto") / "descriptors"
    subprocess.run(["protoc-c", f"-I{ROOT}/proto", f"-o{out}", "milvus.proto"], check=True)
    pool = descriptor_pool.DescriptorPool()
    pool.Add(descriptor_pb2.FileDescriptorSet.FromString(out.read_bytes()).file[0])
    return pool.FindFileByName("milvus.proto")


def their(kind, name):
    return next(getattr(file, kind)[name] for file in THEIRS if name in getattr(file, kind))


def shape(field):
    named = field.message_type or field.enum_type
    return (named.name if named else SCALARS[field.type], field.is_repeated)


def compare(mine, theirs):
    for field in mine.fields:
        where, other = f"{mine.name}.{field.name}", theirs.fields_by_name[field.name]
        assert field.number == other.number, where
        assert (shape(field), shape(other)) == LIBERTIES.get(where, (shape(other),) * 2), where
    for entry in mine.nested_types:  # of maps
        compare(entry, theirs.nested_types_by_name[entry.name])


def test_every_field_has_their_number_and_type(ours):
    assert ours.message_types_by_name
    for name, message in ours.message_types_by_name.items():
        compare(message, their("message_types_by_name", name))


def test_every_enum_value_is_theirs(ours):
    assert ours.enum_types_by_name
    for name, enum in ours.enum_types_by_name.items():
        theirs = their("enum_types_by_name", name).values_by_name
        for value in enum.values:
            assert value.number == theirs[value.name].number, f"{name}.{value.name}"


def test_vector_types_serve_as_placeholder_types(ours):
    for value in ours.enum_types_by_name["DataType"].values:
        if value.name.endswith("Vector"):
            assert value.number == common_pb2.PlaceholderType.Value(value.name)


def test_every_call_names_their_method_and_its_reply():
    methods = milvus_pb2.DESCRIPTOR.services_by_name["MilvusService"].methods_by_name
    code = "".join(path.read_text() for path in (ROOT / "milvus_client").glob("*.c"))
    calls = re.findall(r'\.method = "(\w+)"([^}]*)', code)
    assert len(calls) > 20
    for method, rest in calls:
        reply = re.search(r"&milvus__(\w+)__descriptor", rest)
        expected = reply[1].replace("_", "") if reply else "status"
        assert methods[method].output_type.name.lower() == expected, method
