// Turns each scout frame into the learned detector's inputs. Any change to them needs new weights.
#pragma once

#include "shots/breaks.hpp"
#include "shots/following.hpp"
#include "shots/prediction.hpp"
#include "shots/search.hpp"

namespace mbclass::shots {

class Features {
public:
    explicit Features(bool plainly) : search_(plainly) {}

    // The planes are the scout's picture and `records` its macroblocks, in landscape or in portrait.
    const std::vector<float>& push(const Plane& y, const Plane& u, const Plane& v, const Grid& records);
    // Whether the latest frame is plain black or white, apart from the margins where logos and banners sit.
    bool blank() const { return blank_; }

private:
    static constexpr int longest_lag = 64;

    // Before the video's start lies its first frame.
    Thumbnail& back(int lag) { return history_[size_t(std::max<int64_t>(index_ - lag, 0)) % history_.size()]; }
    void remember(const Reduced& now);
    void measure_centre(const Reduced& now);

    int64_t index_ = -1;
    Reduced pictures_[2] = {};
    std::vector<Thumbnail> history_ = std::vector<Thumbnail>(longest_lag + 1);
    Bars bars_;
    Mask mask_{bars_};
    Search search_;
    Prediction prediction_;
    Following following_;
    StrokeFinder strokes_;
    Breaks breaks_;
    Measures measures_;
    bool blank_ = false;
};

}  // namespace mbclass::shots
