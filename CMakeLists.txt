cmake_minimum_required(VERSION 3.18)
project(hnswtune VERSION 0.1.0 LANGUAGES C)

option(HNSWTUNE_TESTS "Build the unit tests (needs cmocka)" OFF)
option(HNSWTUNE_SANITIZE "Build with AddressSanitizer and UBSan" OFF)
option(HNSWTUNE_FUZZ "Build the libFuzzer targets (needs clang; see scripts/fuzz)" OFF)
option(HNSWTUNE_WERROR "Treat compiler warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

add_compile_definitions(_POSIX_C_SOURCE=200809L HNSWTUNE_VERSION="${PROJECT_VERSION}")
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wformat=2 -Wvla -Wundef
  -Wcast-qual -Wwrite-strings -Wimplicit-fallthrough
  "$<$<COMPILE_LANGUAGE:C>:-Wstrict-prototypes;-Wmissing-prototypes>")
if(HNSWTUNE_WERROR)
  add_compile_options(-Werror)
endif()
if(HNSWTUNE_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=address,undefined)
endif()
if(HNSWTUNE_FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()
include_directories("${PROJECT_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}/sidecar")

find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)

# Makes the library ht_NAME from the C files of the current folder; further arguments are linked.
function(hnswtune_layer name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS "*.c")
  list(FILTER sources EXCLUDE REGEX "/main\\.c$")
  add_library(ht_${name} STATIC ${sources})
  target_link_libraries(ht_${name} PUBLIC ${ARGN})
  set_property(GLOBAL APPEND PROPERTY HNSWTUNE_LAYERS ht_${name})
endfunction()

foreach(folder common proto milvus_client sidecar/search sidecar/workload sidecar/engine
    sidecar/history sidecar/report sidecar/job sidecar/operator sidecar/cli)
  if(EXISTS "${PROJECT_SOURCE_DIR}/${folder}/CMakeLists.txt")
    add_subdirectory(${folder})
  endif()
endforeach()

if(HNSWTUNE_TESTS)
  enable_testing()
  add_subdirectory(tests/unit)
endif()
if(HNSWTUNE_FUZZ)
  add_subdirectory(tests/fuzz)
endif()
