// Turns an encoder's configuration into x264's parameters.
#pragma once

#include <array>
#include <string>
#include <utility>
#include <vector>

#include "classes/classes.hpp"
#include "encoder/x264_api.hpp"

namespace mbclass {

struct EncoderConfig {
    int width = 0, height = 0;
    std::array<uint32_t, 2> rate{30, 1}, time_base{1, 30};
    bool variable_rate = false;
    std::array<int, 3> colour{2, 2, 2};  // primaries, transfer, matrix
    std::string preset, tune, profile;
    std::vector<std::pair<std::string, std::string>> options;  // applied in order
    int pic_struct = PIC_STRUCT_AUTO;

    bool hook = true, residual = false, block_vectors = true, search_work = false, steered = false;
    bool pixels = false;  // frames come with their reconstruction and distortion
    int first_index = 0;  // how many frames other encoders have made of this stream
    Thresholds thresholds{1000, 4};
    mbclass_qp_hook qp_hook = nullptr;
    void* qp_hook_data = nullptr;
};

// Owns the strings that x264 allocates while it parses options. Throws std::invalid_argument.
class Params {
public:
    explicit Params(const EncoderConfig& config);
    Params(const std::string& key, const std::string& text);  // x264's defaults with one option
    Params(const Params&) = delete;
    ~Params() { x264_param_cleanup(&value); }

    x264_param_t value{};

private:
    Params() = default;
    void apply(const std::string& key, const std::string& text);
};

std::string x264_version();
std::vector<std::string> x264_cpu_features();

}  // namespace mbclass
