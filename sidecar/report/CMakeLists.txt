hnswtune_layer(report ht_index)

# The page carries its style sheet, and a policy that admits that sheet alone, by its hash.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS page/style.css)
file(READ page/style.css style)
string(HEX "${style}" style_bytes)
string(REGEX REPLACE "(..)" "0x\\1," style_bytes "${style_bytes}")

# The policy wants base64: 32 bytes and a zero make 44 digits, of which the last is padding.
string(SHA256 digest "${style}")
set(digits "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/")
set(style_hash "")
foreach(at RANGE 0 63 3)
  string(SUBSTRING "${digest}00" ${at} 3 twelve_bits)
  foreach(half "/ 64" "% 64")
    math(EXPR value "0x${twelve_bits} ${half}")
    string(SUBSTRING "${digits}" ${value} 1 digit)
    string(APPEND style_hash "${digit}")
  endforeach()
endforeach()
string(REGEX REPLACE ".$" "=" style_hash "${style_hash}")

configure_file(page/style.c.in style.c @ONLY)
target_sources(ht_report PRIVATE "${CMAKE_CURRENT_BINARY_DIR}/style.c")
