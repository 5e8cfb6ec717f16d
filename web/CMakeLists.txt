add_library(sluice_web STATIC listener.cc)
sluice_export_folder(sluice_web)
target_link_libraries(sluice_web PUBLIC sluice_engine PRIVATE ${CIVETWEB_LIBRARY})
