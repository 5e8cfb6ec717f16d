add_library(sluice_rules STATIC
  loader.cc
  pattern.cc
  quantity.cc
  rule_set.cc
  settings_reader.cc
  suggestion.cc
  yaml_node.cc)
sluice_export_folder(sluice_rules)
target_link_libraries(sluice_rules PUBLIC sluice_codecs PRIVATE PkgConfig::re2 yaml-cpp)
