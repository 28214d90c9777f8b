# Each test_*.c is a program of its own; support/ holds what several of them share.
pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)
get_property(layers GLOBAL PROPERTY HNSWTUNE_LAYERS)

file(GLOB support CONFIGURE_DEPENDS "support/*.c")
add_library(ht_test_support STATIC ${support})
target_link_libraries(ht_test_support PUBLIC ${layers} PkgConfig::CMOCKA)
target_compile_definitions(ht_test_support PUBLIC HNSWTUNE_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

file(GLOB tests CONFIGURE_DEPENDS "test_*.c")
foreach(source ${tests})
  get_filename_component(name "${source}" NAME_WE)
  add_executable(${name} "${source}")
  target_link_libraries(${name} PRIVATE ht_test_support)
  add_test(NAME ${name} COMMAND ${name})
endforeach()
add_test(NAME test_history_order_on_postgres
  COMMAND "${PROJECT_SOURCE_DIR}/scripts/with-postgres" $<TARGET_FILE:test_history_order>)
