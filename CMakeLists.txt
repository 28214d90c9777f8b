cmake_minimum_required(VERSION 3.19)
project(hnswtune VERSION 0.1.0 LANGUAGES C
  DESCRIPTION "Measures and tunes the HNSW indexes of Milvus")

option(HNSWTUNE_TESTS "Build the unit tests (needs cmocka)" OFF)
option(HNSWTUNE_SANITIZE "Build with AddressSanitizer and UBSan" OFF)
option(HNSWTUNE_FUZZ "Build the libFuzzer targets (needs clang; see scripts/fuzz)" OFF)
option(HNSWTUNE_LIBRARIES "Build the hnswlib and Faiss engines, where those are found" ON)
option(HNSWTUNE_WERROR "Treat compiler warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

# Only the adapters of the two libraries are C++, and no fuzzer reaches them.
if(HNSWTUNE_LIBRARIES AND NOT HNSWTUNE_FUZZ)
  include(CheckLanguage)
  check_language(CXX)
  if(CMAKE_CXX_COMPILER)
    enable_language(CXX)
    set(CMAKE_CXX_STANDARD 17)
    set(CMAKE_CXX_EXTENSIONS OFF)
    set(HNSWTUNE_ADAPTERS ON)
  endif()
endif()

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

foreach(folder common proto milvus_client)
  add_subdirectory(${folder})
endforeach()
foreach(layer search workload index engine history report options run source audit testbed job
    operator cli)
  add_subdirectory(sidecar/${layer})
endforeach()
add_subdirectory(packaging)

if(HNSWTUNE_TESTS)
  enable_testing()
  add_subdirectory(tests/unit)
endif()
if(HNSWTUNE_FUZZ)
  add_subdirectory(tests/fuzz)
endif()
