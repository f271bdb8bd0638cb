cmake_minimum_required(VERSION 3.24)
project(mbclass LANGUAGES C CXX)

option(MBCLASS_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(MBCLASS_WERROR "Treat compiler warnings as errors" OFF)

add_subdirectory(third_party/x264)

# Left to itself pybind11 looks for libpython too, and finds another Python's if this one has none.
find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

# Each csrc/bindings/<area>.cpp defines register_<area> and becomes the submodule _core.<area>.
file(GLOB bindings CONFIGURE_DEPENDS csrc/bindings/*.cpp)
list(TRANSFORM bindings REPLACE ".*/(.*)\\.cpp" "AREA(\\1)")
list(JOIN bindings "\n" areas)
file(CONFIGURE OUTPUT areas.inc CONTENT "${areas}\n")

file(GLOB_RECURSE sources CONFIGURE_DEPENDS csrc/*.cpp)
pybind11_add_module(_core NO_EXTRAS ${sources})
target_compile_features(_core PRIVATE cxx_std_17)
target_include_directories(_core PRIVATE csrc csrc/include "${CMAKE_CURRENT_BINARY_DIR}")
# Fused multiply-add would make results depend on the processor. The other two flags let more loops be vectorised.
target_compile_options(_core PRIVATE -Wall -Wextra -ffp-contract=off -fno-math-errno -fno-trapping-math
  $<$<BOOL:${MBCLASS_WERROR}>:-Werror>)
# Otherwise Clang leaves out the constructors that only a function with target_clones calls.
include(CheckCXXCompilerFlag)
check_cxx_compiler_flag("-Xclang -mno-constructor-aliases" has_no_constructor_aliases)
if(has_no_constructor_aliases)
  target_compile_options(_core PRIVATE "SHELL:-Xclang -mno-constructor-aliases")
endif()
target_link_libraries(_core PRIVATE x264)

# PyAV brings its own libx264: ours must neither replace its symbols nor be replaced by them.
if(APPLE)
  target_link_options(_core PRIVATE "LINKER:-exported_symbol,_PyInit__core")
else()
  file(CONFIGURE OUTPUT exports.map CONTENT "{ global: PyInit__core; local: *; };\n")
  target_link_options(_core PRIVATE "LINKER:-Bsymbolic,--version-script,${CMAKE_CURRENT_BINARY_DIR}/exports.map")
endif()

if(MBCLASS_SANITIZE)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  target_compile_options(_core PRIVATE -O1 -g1 -fno-omit-frame-pointer ${sanitizers})
  # Optimising pybind11 with the checks in it takes minutes a file.
  list(FILTER sources INCLUDE REGEX "/(bindings/[^/]*|module\\.cpp)$")
  set_source_files_properties(${sources} PROPERTIES COMPILE_OPTIONS -O0)
  target_link_options(_core PRIVATE ${sanitizers})
endif()

install(TARGETS _core DESTINATION mbclass)
install(FILES csrc/include/mbclass.h DESTINATION mbclass/include)

# pybind11 is compiled into the module, so its licence travels with it.
file(GLOB pybind11_licence "${pybind11_INCLUDE_DIR}/../../pybind11-*.dist-info/licenses/LICENSE")
install(FILES ${pybind11_licence} DESTINATION mbclass/licenses RENAME pybind11.txt)
