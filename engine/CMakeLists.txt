add_library(sluice_engine STATIC
  alarms/alarm_board.cc
  cluster/link.cc
  cluster/member.cc
  cluster/merge.cc
  cluster/peers.cc
  cluster/postgres.cc
  cluster/shared_database.cc
  commands/command_topic.cc
  commands/desk.cc
  commands/open_orders.cc
  commands/pivot_commands.cc
  devices/conditioning.cc
  devices/connections.cc
  devices/fleet.cc
  devices/point_table.cc
  devices/presence.cc
  engine.cc
  gate/acl.cc
  gate/gate.cc
  gate/other_traffic.cc
  gate/peer_traffic.cc
  gate/rate_limiter.cc
  gate/repeats.cc
  gate/security.cc
  loading.cc
  log.cc
  outputs/dispatcher.cc
  outputs/json_output.cc
  outputs/opcua_output.cc
  outputs/pacer.cc
  outputs/pivot_output.cc
  outputs/reporter.cc
  protocols/emqtt_adapter.cc
  protocols/emqtt_handler.cc
  protocols/emqtt_replays.cc
  protocols/emqtt_values.cc
  protocols/lucid_handler.cc
  offline/offline_broker.cc
  offline/rule_tester.cc
  offline/sql_trial.cc
  parts.cc
  recent.cc
  reloader.cc
  rules/republisher.cc
  rules/rule_book.cc
  rules/rule_outlet.cc
  rules/rule_runner.cc
  rules/rule_stage.cc
  sleepy/document_cache.cc
  sleepy/post_office.cc
  stats.cc
  store/database.cc
  store/device_record.cc
  store/sqlite.cc
  store/store.cc
  version.cc
  visits.cc)
sluice_export_folder(sluice_engine)
sluice_compile_by_subfolder(sluice_engine)
target_include_directories(sluice_engine SYSTEM PRIVATE ${CONCURRENTQUEUE_INCLUDE_DIR})
target_link_libraries(sluice_engine
  PUBLIC sluice_codecs sluice_metrics sluice_rules Threads::Threads
  PRIVATE absl::btree OpenSSL::Crypto PkgConfig::deflate PostgreSQL::PostgreSQL SQLite::SQLite3)

# Whole days, so that the value is stable within one. SOURCE_DATE_EPOCH overrides it.
string(TIMESTAMP build_seconds "%s" UTC)
math(EXPR build_day "${build_seconds} / 86400")
set_source_files_properties(version.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON COMPILE_DEFINITIONS
  "SLUICE_VERSION=\"${PROJECT_VERSION}\";SLUICE_BUILD_DAY=${build_day}")
