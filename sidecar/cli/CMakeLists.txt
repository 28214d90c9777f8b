# Each file of commands/ is a command, and defines ht_NAME_command.
file(GLOB commands CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}/commands" "commands/*.c")
list(TRANSFORM commands REPLACE "(.*)\\.c" "X(ht_\\1_command)")
list(JOIN commands " " commands)
set_source_files_properties(command.c PROPERTIES COMPILE_DEFINITIONS "HT_COMMANDS=${commands}")

hnswtune_layer(cli ht_operator)
add_executable(hnswtune main.c)
target_link_libraries(hnswtune PRIVATE ht_cli)
set_target_properties(hnswtune PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}")
