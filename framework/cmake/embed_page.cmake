# Writes a page as one C++ string to `output`, with each @FILE:name@ replaced by that file from
# its folder.
function(troupe_embed_page html output)
  get_filename_component(folder ${html} DIRECTORY)
  file(GLOB files CONFIGURE_DEPENDS ${folder}/*)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${files})
  file(READ ${html} page)
  foreach(path IN LISTS files)
    get_filename_component(name ${path} NAME)
    file(READ ${path} content)
    string(REPLACE "@FILE:${name}@" "${content}" page "${page}")
  endforeach()
  file(CONFIGURE OUTPUT ${output} CONTENT "R\"troupe_page(@page@)troupe_page\"\n" @ONLY)
endfunction()
