hnswtune_layer(cli ht_job)
add_executable(hnswtune main.c)
target_link_libraries(hnswtune PRIVATE ht_cli)
set_target_properties(hnswtune PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}")
