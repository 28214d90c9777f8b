# What `cmake --install` installs, and the Debian package of it.
include(GNUInstallDirs)

file(GLOB sources CONFIGURE_DEPENDS "fill/*.c")
add_executable(fill-template ${sources})
target_link_libraries(fill-template PRIVATE ht_cli)

# Makes NAME from TEMPLATE, and installs it in FOLDER.
function(hnswtune_install_filled template folder name)
  add_custom_command(OUTPUT ${name}
    COMMAND fill-template "${CMAKE_CURRENT_SOURCE_DIR}/${template}" ${name}
    DEPENDS fill-template ${template}
    VERBATIM)
  target_sources(filled-templates PRIVATE "${CMAKE_CURRENT_BINARY_DIR}/${name}")
  install(FILES "${CMAKE_CURRENT_BINARY_DIR}/${name}" DESTINATION "${folder}")
endfunction()

add_custom_target(filled-templates ALL)
hnswtune_install_filled(manual.1 "${CMAKE_INSTALL_MANDIR}/man1" hnswtune.1)
hnswtune_install_filled(completion.sh "${CMAKE_INSTALL_DATADIR}/bash-completion/completions" hnswtune)
hnswtune_install_filled(completion.zsh "${CMAKE_INSTALL_DATADIR}/zsh/site-functions" _hnswtune)

add_custom_target(update-docs
  COMMAND fill-template cli.md cli.md
  COMMAND fill-template architecture.md architecture.md
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}/docs"
  VERBATIM)

install(TARGETS hnswtune)
install(FILES ../README.md TYPE DOC)
install(DIRECTORY ../docs TYPE DOC)
# Debian has these two only as a static library and as headers, so their code is in the program.
foreach(library faiss hnswlib)
  set(notice /usr/share/doc/lib${library}-dev/copyright)
  if(TARGET ht_${library} AND EXISTS ${notice})
    install(FILES ${notice} TYPE DOC RENAME copyright.${library})
  endif()
endforeach()

set(CPACK_PACKAGE_CONTACT "The hnswtune project" CACHE STRING "The Maintainer field of the .deb")
set(CPACK_PACKAGE_DESCRIPTION
  "hnswtune measures the recall that an HNSW index really gives, and finds the M,
efConstruction and ef that meet a target for recall or speed. It only reads
the collection: trials are built on scratch copies.")
set(CPACK_GENERATOR DEB)
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_DIRECTORY "${PROJECT_BINARY_DIR}")
set(CPACK_PRE_BUILD_SCRIPTS "${CMAKE_CURRENT_SOURCE_DIR}/debian_layout.cmake")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION database)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# What dpkg-shlibdeps cannot know: an https:// address needs the authorities, and the serial build
# of OpenBLAS, which would satisfy libopenblas0, keeps the exact search to one thread.
set(CPACK_DEBIAN_PACKAGE_DEPENDS "ca-certificates, libopenblas0-pthread | libopenblas0-openmp")
include(CPack)
