add_library(sluice_web STATIC
  access.cc
  cascadas/exchange.cc
  cascadas/pages.cc
  cascadas/server.cc
  cascadas/tags.cc
  http.cc
  listener.cc
  router.cc)
sluice_export_folder(sluice_web)
sluice_compile_by_subfolder(sluice_web)
target_link_libraries(sluice_web
  PUBLIC sluice_engine
  PRIVATE absl::time OpenSSL::Crypto PkgConfig::microhttpd)
