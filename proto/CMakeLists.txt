pkg_check_modules(PROTOBUF_C REQUIRED IMPORTED_TARGET GLOBAL libprotobuf-c)
find_program(PROTOC_C protoc-c REQUIRED)

set(generated "${CMAKE_CURRENT_BINARY_DIR}/milvus.pb-c")
add_custom_command(
  OUTPUT "${generated}.c" "${generated}.h"
  COMMAND "${PROTOC_C}" "--proto_path=${PROJECT_SOURCE_DIR}" "--c_out=${PROJECT_BINARY_DIR}"
    "${CMAKE_CURRENT_SOURCE_DIR}/milvus.proto"
  DEPENDS milvus.proto
  VERBATIM)

# Generated code is exempt from our warnings.
add_library(ht_proto STATIC "${generated}.c" "${generated}.h")
target_compile_options(ht_proto PRIVATE -w)
target_include_directories(ht_proto SYSTEM PUBLIC "${PROJECT_BINARY_DIR}")
target_link_libraries(ht_proto PUBLIC PkgConfig::PROTOBUF_C)
