cmake_minimum_required(VERSION 3.22)
project(embedding LANGUAGES CXX)

find_package(fieldchain 0.1 REQUIRED)
add_executable(embedding main.cpp)
target_link_libraries(embedding PRIVATE fieldchain::fieldchain)

add_executable(minimal minimal.cpp)
target_link_libraries(minimal PRIVATE fieldchain::fieldchain)
