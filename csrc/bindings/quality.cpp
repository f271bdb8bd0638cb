#include "bindings/arrays.hpp"
#include "quality/blocks.hpp"

namespace mbclass {

namespace {

py::array_t<float> block_spectra(const py::array& luma, const py::array& luma_before,
                                 const py::array_t<int16_t, py::array::c_style>& blocks) {
    const Plane picture = plane_of(luma), before = plane_of(luma_before);
    if (picture.width != before.width || picture.height != before.height)
        throw py::value_error("the two planes must have the same size");
    if (blocks.ndim() != 2 || blocks.shape(1) != 4) throw py::value_error("each block needs x, y, dx and dy");
    const auto given = blocks.unchecked<2>();
    for (py::ssize_t i = 0; i < given.shape(0); ++i)
        if (given(i, 0) < 0 || given(i, 1) < 0 || given(i, 0) + 16 > picture.width || given(i, 1) + 16 > picture.height)
            throw py::value_error("a block lies outside the picture");
    py::array_t<float> spectra({int(given.shape(0)), 2, 2, band_count});
    auto* results = reinterpret_cast<BlockSpectra*>(spectra.mutable_data());
    {
        const WithoutGil released;
        for (py::ssize_t i = 0; i < given.shape(0); ++i)
            results[i] = measure_block(picture, before, given(i, 0), given(i, 1), given(i, 2), given(i, 3));
    }
    return spectra;
}

}  // namespace

void register_quality(py::module_ m) { m.def("block_spectra", block_spectra); }

}  // namespace mbclass
