# Unpacks Debian's Python for aarch64, with all that it needs: cmake -DOUTPUT=<folder> -P sysroot.cmake
cmake_minimum_required(VERSION 3.21)
include("${CMAKE_CURRENT_LIST_DIR}/../third_party/x264/apt.cmake")

set(scratch "${OUTPUT}.apt")
file(WRITE "${OUTPUT}.conf"
  "APT::Architecture arm64;\nAPT::Architectures { arm64; };\nDir::State::status \"/dev/null\";\n")
set(ENV{APT_CONFIG} "${OUTPUT}.conf")
apt_fetch("${scratch}" deb "" install --download-only --no-install-recommends
  -o Debug::NoLocking=true -o "Dir::Cache::Archives=${scratch}" python3 libstdc++6)
apt_extract("${scratch}" "${OUTPUT}" "Python for arm64")
