#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <mutex>
#include <string>

#include "bindings/arrays.hpp"
#include "motion/estimator.hpp"
#include "motion/series.hpp"
#include "motion/subject.hpp"

namespace mbclass {
namespace {

constexpr int kLargestScout = 1024;
constexpr int kLargestTable = 1 << 28;

motion::Model model_named(const std::string& name) {
    if (name == "translation") return motion::Model::translation;
    if (name == "similarity") return motion::Model::similarity;
    if (name == "affine") return motion::Model::affine;
    throw py::value_error("the motion model must be translation, similarity or affine");
}

motion::PlanePair pair_of(const py::array& current, const py::array& previous) {
    const motion::PlanePair pair{plane_of(current), plane_of(previous)};
    if (pair.current.width != pair.previous.width || pair.current.height != pair.previous.height)
        throw py::value_error("a picture and the one before it must have the same size");
    return pair;
}

struct Step {
    Grid records;
    motion::PlanePair scout, full;
    std::optional<motion::Estimate> estimate = {};
};

// A frame is its records, its small picture and its source picture.
using FrameArrays = std::array<py::array, 3>;

Step step_of(const FrameArrays& frame, const FrameArrays& previous) {
    const Step step{grid_of(frame[0]), pair_of(frame[1], previous[1]), pair_of(frame[2], previous[2])};
    const Plane& small = step.scout.current;
    if (std::max(small.width, small.height) > kLargestScout) throw py::value_error("the small picture is too large");
    if (small.width != 16 * step.records.columns || small.height != 16 * step.records.rows)
        throw py::value_error("the small picture must have 16x16 pixels for each macroblock");
    return step;
}

py::object result_of(const Step& step) {
    if (!step.estimate) return py::none();
    py::array_t<bool> foreground({step.records.rows, step.records.columns});
    std::copy(step.estimate->foreground.begin(), step.estimate->foreground.end(), foreground.mutable_data());
    const auto& [a, b, c, d, e, f] = step.estimate->affine;
    return py::make_tuple(py::make_tuple(a, b, c, d, e, f), step.estimate->confidence, foreground,
                          step.estimate->subject);
}

class LockedEstimator {
public:
    LockedEstimator(const std::string& model, double pixel_aspect)
        : estimator_(model_named(model), float(pixel_aspect)) {
        if (!(pixel_aspect > 0)) throw py::value_error("the pixel aspect must be positive");
    }

    // One result for each frame but the first.
    py::list push(const std::vector<FrameArrays>& frames) {
        std::vector<Step> steps;
        for (size_t at = 1; at < frames.size(); ++at) steps.push_back(step_of(frames[at], frames[at - 1]));
        {
            const WithoutGil released;
            const std::lock_guard lock(mutex_);
            for (Step& step : steps) step.estimate = estimator_.push(step.records, step.scout, step.full);
        }
        py::list results;
        for (const Step& step : steps) results.append(result_of(step));
        return results;
    }

private:
    motion::Estimator estimator_;
    std::mutex mutex_;
};

// A thousand blocks take less time than releasing the GIL.
std::optional<double> mean_stray(const py::array& macroblocks, const motion::Cameras& cameras,
                                 std::array<double, 2> block, std::array<double, 2> pixel) {
    return motion::mean_stray(grid_of(macroblocks), cameras, {block, pixel});
}

using Doubles = py::array_t<double, py::array::c_style | py::array::forcecast>;

motion::Table table_of(const Doubles& array) {
    if (array.ndim() < 1 || array.ndim() > 2 || array.size() > kLargestTable)
        throw py::value_error("a table must have one or two axes, and a moderate size");
    return {array.data(), static_cast<int>(array.shape(0)), array.ndim() == 2 ? static_cast<int>(array.shape(1)) : 1};
}

Doubles running_median(const Doubles& values, int taps, int stride) {
    const motion::Table table = table_of(values);
    if (taps < 0 || stride < 1 || (int64_t{taps} + 1) * stride > kLargestTable)
        throw py::value_error("the window is out of range");
    Doubles medians(std::vector<py::ssize_t>(values.shape(), values.shape() + values.ndim()));
    motion::running_median(table, taps, stride, medians.mutable_data());
    return medians;
}

std::vector<int> cheapest_states(const Doubles& costs, std::optional<int> before) {
    const motion::Table table = table_of(costs);
    if (before.value_or(0) < 0 || before.value_or(0) >= table.columns) throw py::value_error("no such state");
    return motion::cheapest_states(table, before.value_or(-1));
}

// For the tests: every sum over the patch at (1, 1), against `other` sampled `phase` past there.
std::vector<int32_t> patch_sums(const py::array& picture, const py::array& other, std::array<int, 2> phase,
                                bool plain) {
    const auto [here, there] = pair_of(picture, other);
    if (std::min(here.width, here.height) < motion::kPatchSize + 2) throw py::value_error("the picture is too small");
    for (const int part : phase)
        if (part < 0 || part >= motion::kPhases) throw py::value_error("a phase must be from 0 to 15");
    const motion::PatchKernels& kernels = plain ? motion::plain_kernels() : motion::fastest_kernels();
    motion::PatchPixels patch;
    const motion::PatchSums a = kernels.load(here.row(1) + 1, here.stride, patch);
    const motion::SampleSums b = kernels.compare(there.row(1) + 1, there.stride, {phase[0], phase[1]}, patch);
    return {a.value, a.square, a.x, a.y, a.xx, a.xy, a.yy, a.x_value, a.y_value, b.value, b.square, b.pixels, b.x, b.y};
}

}  // namespace

void register_motion(py::module_ m) {
    py::class_<LockedEstimator>(m, "Estimator")
        .def(py::init<const std::string&, double>(), py::arg("model"), py::arg("pixel_aspect"))
        .def("push", &LockedEstimator::push);
    m.def("mean_stray", &mean_stray);
    m.def("running_median", &running_median);
    m.def("cheapest_states", &cheapest_states);
    m.def("patch_sums", &patch_sums, py::arg("picture"), py::arg("other"), py::arg("phase"), py::arg("plain"));
}

}  // namespace mbclass
