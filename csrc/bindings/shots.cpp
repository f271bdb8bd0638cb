#include <pybind11/stl.h>

#include <mutex>

#include "bindings/arrays.hpp"
#include "shots/features.hpp"
#include "shots/network.hpp"

namespace mbclass {
namespace {

using Floats = py::array_t<float, py::array::c_style | py::array::forcecast>;

// Calls run without the GIL, so two threads could otherwise enter one object.
template <typename Kernel>
struct Guarded {
    Kernel kernel;
    std::mutex mutex;

    template <typename... Arguments>
    explicit Guarded(Arguments&&... arguments) : kernel(std::forward<Arguments>(arguments)...) {}

    template <typename Work>
    auto run(Work work) {
        const WithoutGil released;
        std::lock_guard lock(mutex);
        return work(kernel);
    }
};

struct Scouted {
    Plane y, u, v;
    Grid records;
};

Scouted checked(const Scouted& frame) {
    const Plane& luma = frame.y;
    const auto halved = [&](const Plane& plane) {
        return plane.width * 2 == luma.width && plane.height * 2 == luma.height;
    };
    if (std::max(luma.width, luma.height) != shots::long_side ||
        std::min(luma.width, luma.height) != shots::short_side || !halved(frame.u) || !halved(frame.v) ||
        frame.records.columns * 16 != luma.width || frame.records.rows * 16 != luma.height)
        throw py::value_error("the picture and the macroblocks must be the scout's: 320x176 or 176x320, in 4:2:0");
    return frame;
}

py::tuple push_pictures(Guarded<shots::Features>& self, const std::vector<std::array<py::array, 4>>& arrays) {
    if (arrays.empty()) throw py::value_error("there must be at least one frame");
    std::vector<Scouted> frames;
    for (const auto& [y, u, v, records] : arrays)
        frames.push_back(checked({plane_of(y), plane_of(u), plane_of(v), grid_of(records)}));
    std::vector<float> values;
    std::vector<bool> blanks;
    self.run([&](shots::Features& features) {
        for (const Scouted& frame : frames) {
            const std::vector<float>& measured = features.push(frame.y, frame.u, frame.v, frame.records);
            values.insert(values.end(), measured.begin(), measured.end());
            blanks.push_back(features.blank());
        }
    });
    return py::make_tuple(Floats({frames.size(), values.size() / frames.size()}, values.data()), blanks);
}

auto make_network(const std::vector<std::pair<Floats, Floats>>& arrays, const std::vector<int>& dilations) {
    std::vector<shots::Layer> layers;
    for (const auto& [weights, biases] : arrays) {
        if (!is_table(weights) || biases.ndim() != 1 || biases.size() != weights.shape(1))
            throw py::value_error("a layer is a matrix of inputs by outputs, and one bias for each output");
        layers.push_back({int(weights.shape(0)),
                          int(weights.shape(1)),
                          {weights.data(), weights.data() + weights.size()},
                          {biases.data(), biases.data() + biases.size()}});
    }
    return std::make_unique<Guarded<shots::Network>>(std::move(layers), dilations);
}

using Outputs = std::vector<std::vector<float>>;

// `rows` is null once the video has ended.
Outputs step(Guarded<shots::Network>& self, const float* rows, py::ssize_t count) {
    return self.run([&](shots::Network& network) {
        Outputs outputs;
        for (py::ssize_t row = 0; row < count; ++row)
            if (const auto* output = network.push(rows ? rows + row * network.inputs() : nullptr))
                outputs.push_back(*output);
        return outputs;
    });
}

Outputs push_features(Guarded<shots::Network>& self, const Floats& features) {
    if (features.ndim() != 2 || features.shape(1) != self.kernel.inputs())
        throw py::value_error("the network was trained on another number of features");
    return step(self, features.data(), features.shape(0));
}

}  // namespace

void register_shots(py::module_ m) {
    py::class_<Guarded<shots::Features>>(m, "Features")
        .def(py::init<bool>(), py::arg("plainly") = false)
        .def("push", &push_pictures);
    py::class_<Guarded<shots::Network>>(m, "Network")
        .def(py::init(&make_network))
        .def_property_readonly("lookahead", [](const Guarded<shots::Network>& self) { return self.kernel.lookahead(); })
        .def("push", &push_features)
        .def("flush", [](Guarded<shots::Network>& self) { return step(self, nullptr, self.kernel.lookahead()); });
}

}  // namespace mbclass
