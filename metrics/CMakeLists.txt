add_library(sluice_metrics STATIC registry.cc)
sluice_export_folder(sluice_metrics)
target_link_libraries(sluice_metrics PRIVATE ${PROMETHEUS_CORE_LIBRARY})
