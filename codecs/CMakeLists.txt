add_library(sluice_codecs STATIC
  compression/compressor.cc
  compression/decompressor.cc
  emqtt/decoder.cc
  emqtt/identification.cc
  emqtt/topic.cc
  emqtt/values.cc
  json/diagnosis.cc
  json/dom.cc
  json/parser.cc
  json/points.cc
  json/scalars.cc
  json/shape.cc
  json/writer.cc
  lucid/commands.cc
  lucid/configuration.cc
  lucid/data.cc
  lucid/decoder.cc
  lucid/merge.cc
  lucid/point_reference.cc
  lucid/schedule.cc
  lucid/topic.cc
  model/description.cc
  model/device_id.cc
  model/fault.cc
  text/encoding.cc
  text/topic.cc
  text/utf8.cc)
sluice_export_folder(sluice_codecs)
sluice_compile_by_subfolder(sluice_codecs)
target_link_libraries(sluice_codecs
  PUBLIC absl::flat_hash_map absl::status absl::statusor absl::strings fmt::fmt simdjson::simdjson
  PRIVATE absl::time PkgConfig::brotli PkgConfig::deflate)
