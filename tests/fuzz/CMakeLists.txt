# Each NAME.c is a libFuzzer target, fuzz_NAME. NAME.seeds holds its first inputs (scripts/fuzz).
get_property(layers GLOBAL PROPERTY HNSWTUNE_LAYERS)
add_custom_target(fuzzers)

file(GLOB targets CONFIGURE_DEPENDS "*.c")
foreach(source ${targets})
  get_filename_component(name "${source}" NAME_WE)
  add_executable(fuzz_${name} "${source}")
  target_link_libraries(fuzz_${name} PRIVATE ${layers})
  target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer LINKER:--as-needed)
  add_dependencies(fuzzers fuzz_${name})
endforeach()
