// Reads x264's parameters back under the names of the options that set them.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "encoder/x264_api.hpp"

namespace mbclass {

using OptionValues = std::map<std::string, std::vector<double>>;

// Holds the options that x264 or a profile may change, and those that describe the stream to a container.
OptionValues option_values(const x264_param_t& params);

}  // namespace mbclass
