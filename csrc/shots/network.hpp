// A stack of dilated convolutions in time, run one frame at a time.
#pragma once

#include <cstdint>
#include <vector>

namespace mbclass::shots {

struct Layer {
    int inputs, outputs;
    std::vector<float> weights;  // by input, then by output
    std::vector<float> biases;
};

class Network {
public:
    // `layers` holds two that embed a frame's features, two for each residual block, and the head.
    // Throws std::invalid_argument if they do not fit together.
    Network(std::vector<Layer> layers, const std::vector<int>& dilations);

    int inputs() const { return layers_.front().inputs; }
    int lookahead() const { return lookahead_; }

    // Takes the next frame, or null once the video has ended. Gives the head's output for the frame `lookahead`
    // steps back, or null if there is no such frame.
    const std::vector<float>* push(const float* features);

private:
    struct Block {
        int dilation;
        std::vector<float> ring;  // its last 2 * dilation + 1 inputs
    };

    std::vector<Layer> layers_;
    std::vector<Block> blocks_;
    std::vector<float> state_, taps_, hidden_, output_;
    int lookahead_ = 0;
    int64_t steps_ = 0, frames_ = 0;
};

}  // namespace mbclass::shots
