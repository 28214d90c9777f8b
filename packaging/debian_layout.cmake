# CPack runs this on the installed tree, to put it in Debian's form before it is packed.
set(share "${CPACK_TEMPORARY_DIRECTORY}/usr/share")

execute_process(COMMAND gzip -9n "${share}/man/man1/hnswtune.1" COMMAND_ERROR_IS_FATAL ANY)
# Debian's zsh reads site-functions only under /usr/local.
file(RENAME "${share}/zsh/site-functions" "${share}/zsh/vendor-completions")
# Folders take their modes from the builder's umask.
execute_process(COMMAND chmod -R u=rwX,go=rX "${CPACK_TEMPORARY_DIRECTORY}"
  COMMAND_ERROR_IS_FATAL ANY)
