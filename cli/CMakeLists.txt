# What the tests and benchmarks use too.
add_library(sluice_cli STATIC
  capture.cc
  mqtt_client.cc
  simulation/ejector.cc
  simulation/logger.cc
  simulation/plug.cc
  table.cc)
sluice_export_folder(sluice_cli)
sluice_compile_by_subfolder(sluice_cli)
target_link_libraries(sluice_cli PUBLIC sluice_engine PRIVATE absl::time PkgConfig::libmosquitto)

add_executable(sluice
  check.cc
  devices.cc
  forget.cc
  iodd.cc
  mail.cc
  main.cc
  migrate.cc
  password.cc
  rejected.cc
  replay.cc
  simulate.cc
  sql.cc
  test.cc)
sluice_compile_by_subfolder(sluice)
target_link_libraries(sluice PRIVATE sluice_cli CLI11::CLI11)
