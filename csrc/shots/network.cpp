#include "shots/network.hpp"

#include <algorithm>
#include <cstring>
#include <stdexcept>

#include "cpu.hpp"

namespace mbclass::shots {
namespace {

// As many sums as AVX2 can keep in registers beside its operands.
constexpr int chunk = 48, longest_dilation = 1024;

MBCLASS_VECTORISED void apply(const Layer& layer, const float* in, std::vector<float>& out) {
    using Eight = float __attribute__((vector_size(32)));
    out = layer.biases;
    int first = 0;
    for (; first + chunk <= layer.outputs; first += chunk) {
        Eight sums[chunk / 8];
        std::memcpy(sums, &out[first], sizeof sums);
        const float* row = &layer.weights[first];
        for (int input = 0; input < layer.inputs; ++input)
            for (int part = 0; part < chunk / 8; ++part) {
                Eight weights;
                std::memcpy(&weights, row + size_t(input) * layer.outputs + part * 8, sizeof weights);
                sums[part] += weights * in[input];
            }
        std::memcpy(&out[first], sums, sizeof sums);
    }
    for (; first < layer.outputs; ++first)
        for (int input = 0; input < layer.inputs; ++input)
            out[first] += layer.weights[size_t(input) * layer.outputs + first] * in[input];
}

void rectify(std::vector<float>& values) {
    for (float& value : values) value = std::max(value, 0.f);
}

void require(bool condition) {
    if (!condition) throw std::invalid_argument("the network's layers do not fit together");
}

}  // namespace

Network::Network(std::vector<Layer> layers, const std::vector<int>& dilations) : layers_(std::move(layers)) {
    require(layers_.size() == 2 * dilations.size() + 3);
    const int channels = layers_[1].outputs;
    require(layers_[1].inputs == layers_[0].outputs && layers_.back().inputs == channels);
    for (size_t index = 0; index < dilations.size(); ++index) {
        const Layer &gather = layers_[2 + 2 * index], &mix = layers_[3 + 2 * index];
        const int dilation = dilations[index];
        require(gather.inputs == 3 * channels && mix.inputs == gather.outputs && mix.outputs == channels);
        require(dilation > 0 && dilation <= longest_dilation);
        blocks_.push_back({dilation, std::vector<float>(size_t(2 * dilation + 1) * channels)});
        lookahead_ += dilation;
    }
    state_.resize(channels);
    taps_.resize(3 * channels);
}

const std::vector<float>* Network::push(const float* features) {
    const size_t channels = state_.size();
    int64_t frame = steps_++;
    if (features) {
        frames_ = steps_;
        apply(layers_[0], features, hidden_);
        rectify(hidden_);
        apply(layers_[1], hidden_.data(), state_);
    }
    const auto exists = [&] { return frame >= 0 && frame < frames_; };
    const Layer* layer = &layers_[2];
    for (Block& block : blocks_) {
        // Every block sees zeros beyond both ends of the video, as it did in training.
        if (!exists()) std::fill(state_.begin(), state_.end(), 0.f);
        const int span = 2 * block.dilation + 1;
        const auto slot = [&](int age) { return &block.ring[size_t((steps_ + span - age) % span) * channels]; };
        std::copy(state_.begin(), state_.end(), slot(0));
        for (int tap = 0; tap < 3; ++tap)
            std::copy_n(slot((2 - tap) * block.dilation), channels, &taps_[tap * channels]);
        apply(*layer++, taps_.data(), hidden_);
        rectify(hidden_);
        apply(*layer++, hidden_.data(), state_);
        for (size_t channel = 0; channel < channels; ++channel) state_[channel] += taps_[channels + channel];
        frame -= block.dilation;
    }
    if (!exists()) return nullptr;
    apply(*layer, state_.data(), output_);
    return &output_;
}

}  // namespace mbclass::shots
