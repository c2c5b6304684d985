include(CMakeFindDependencyMacro)
find_dependency(Threads)
include(${CMAKE_CURRENT_LIST_DIR}/FFTW.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/fieldchain-targets.cmake)
