#pragma once

#include <cstdint>  // x264.h needs it first

extern "C" {
#include <x264.h>
}
