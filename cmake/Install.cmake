# The library, its headers, and what find_package(fieldchain) needs.

include(CMakePackageConfigHelpers)
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/fieldchain)

install(TARGETS fieldchain EXPORT fieldchain-targets)
install(DIRECTORY cpp/include/fieldchain TYPE INCLUDE)
install(EXPORT fieldchain-targets NAMESPACE fieldchain:: DESTINATION ${package_folder})
# A program that was written against one release works with every later one.
write_basic_package_version_file(fieldchain-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(
  FILES cmake/fieldchain-config.cmake cmake/FFTW.cmake ${PROJECT_BINARY_DIR}/fieldchain-config-version.cmake
  DESTINATION ${package_folder})
