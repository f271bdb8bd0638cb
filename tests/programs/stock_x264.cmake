# Builds the x264 program, unpatched, from the source of the revision that mbclass was built with.
# cmake -DOUTPUT=<folder> -DREVISION=<number> -DASM=<bool> -P stock_x264.cmake
cmake_minimum_required(VERSION 3.21)
include("${CMAKE_CURRENT_LIST_DIR}/../../third_party/x264/obtain.cmake")
include("${CMAKE_CURRENT_LIST_DIR}/../../third_party/x264/nasm.cmake")
if(REVISION IN_LIST X264_VERSIONS)
  set(X264_VERSIONS ${REVISION})
endif()

set(work "${OUTPUT}/work")
file(MAKE_DIRECTORY "${work}")
x264_locate(source)
x264_unpack("${source}" "${work}/x264")

set(options --bit-depth=8 --chroma-format=420
  --disable-opencl --disable-avs --disable-swscale --disable-lavf --disable-ffms --disable-gpac --disable-lsmash)
if(ASM)
  cmake_host_system_information(RESULT processor QUERY OS_PLATFORM)
  if(processor MATCHES "86|amd64")
    find_or_fetch_nasm(nasm_folder)
    set(ENV{PATH} "$ENV{PATH}:${nasm_folder}")
  endif()
else()
  list(APPEND options --disable-asm)
endif()

unset(ENV{MAKEFLAGS})
cmake_host_system_information(RESULT jobs QUERY NUMBER_OF_LOGICAL_CORES)
run_or_fail("configure x264" "${work}/x264" bash ./configure ${options})
run_or_fail("build x264" "${work}/x264" make -j${jobs} x264)
file(RENAME "${work}/x264/x264" "${OUTPUT}/x264")
file(REMOVE_RECURSE "${work}")
