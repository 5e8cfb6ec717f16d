add_library(sluice_rules STATIC
  device_library.cc
  emqtt_reader.cc
  files.cc
  json_schema.cc
  loader.cc
  outputs_reader.cc
  password.cc
  pattern.cc
  quantity.cc
  rule_index.cc
  rule_reader.cc
  rule_set.cc
  settings_reader.cc
  sql/compiler.cc
  sql/convert.cc
  sql/evaluator.cc
  sql/expression.cc
  sql/functions/bytes.cc
  sql/functions/collections.cc
  sql/functions/functions.cc
  sql/functions/message.cc
  sql/functions/numbers.cc
  sql/functions/text.cc
  sql/functions/time.cc
  sql/input.cc
  sql/lexer.cc
  sql/parser.cc
  sql/state.cc
  sql/value.cc
  suggestion.cc
  test_case.cc
  yaml_node.cc)
sluice_export_folder(sluice_rules)
sluice_compile_by_subfolder(sluice_rules)
target_include_directories(sluice_rules SYSTEM PRIVATE ${VALIJSON_INCLUDE_DIR})
target_link_libraries(sluice_rules
  PUBLIC sluice_codecs
  PRIVATE absl::time nlohmann_json::nlohmann_json OpenSSL::Crypto PkgConfig::libzip
          PkgConfig::re2 yaml-cpp)
