# cmake -DOUTPUT=<folder> -DPACKAGES=<list> -P unpack.cmake
cmake_minimum_required(VERSION 3.21)
include("${CMAKE_CURRENT_LIST_DIR}/../../third_party/x264/apt.cmake")
apt_unpack("${OUTPUT}" ${PACKAGES})
