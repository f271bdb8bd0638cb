// The small value types of the motion kernels.
#pragma once

#include <algorithm>
#include <cmath>

namespace mbclass::motion {

struct Pixel {
    int x = 0, y = 0;
};

struct Point {
    float x = 0, y = 0;

    Point operator+(Point other) const { return {x + other.x, y + other.y}; }
    Point operator-(Point other) const { return {x - other.x, y - other.y}; }
    Point operator*(float factor) const { return {x * factor, y * factor}; }
    float dot(Point other) const { return x * other.x + y * other.y; }
    float squared() const { return dot(*this); }
};

// std::lround is a library call, and these run thousands of times a frame.
inline int nearest(float value) { return static_cast<int>(value + std::copysign(0.5f, value)); }

// Half-open, in pixels.
struct Rectangle {
    int left = 0, top = 0, right = 0, bottom = 0;

    Rectangle overlap(const Rectangle& other) const {
        return {std::max(left, other.left), std::max(top, other.top), std::min(right, other.right),
                std::min(bottom, other.bottom)};
    }
};

// A symmetric 2x2 matrix.
struct Symmetric {
    float xx = 0, xy = 0, yy = 0;

    float trace() const { return xx + yy; }
    float determinant() const { return xx * yy - xy * xy; }
    float eigenvalue_gap() const { return std::sqrt((xx - yy) * (xx - yy) + 4 * xy * xy); }
    float largest() const { return (trace() + eigenvalue_gap()) / 2; }
    float smallest() const { return (trace() - eigenvalue_gap()) / 2; }

    Symmetric operator+(const Symmetric& other) const { return {xx + other.xx, xy + other.xy, yy + other.yy}; }
    Symmetric operator*(float factor) const { return {xx * factor, xy * factor, yy * factor}; }
    Point operator*(Point p) const { return {xx * p.x + xy * p.y, xy * p.x + yy * p.y}; }

    // The matrix with the same axes whose eigenvalues are `change(eigenvalue)`.
    template <typename Change>
    Symmetric with_eigenvalues(Change change) const {
        const float gap = eigenvalue_gap(), low = (trace() - gap) / 2;
        const float new_low = change(low);
        const float slope = gap > 1e-12f ? (change(low + gap) - new_low) / gap : 0;
        return {new_low + slope * (xx - low), slope * xy, new_low + slope * (yy - low)};
    }
};

constexpr float kRadius = 100;  // a typical distance from the origin, in the common coordinates (see Axes)

// Global motion as a displacement that is linear in position.
struct Flow {
    Point shift, per_x, per_y;

    Point at(Point p) const { return shift + per_x * p.x + per_y * p.y; }
    // About how far it moves a typical point.
    float size() const {
        return std::sqrt(shift.squared() + (per_x.squared() + per_y.squared()) * kRadius * kRadius / 2);
    }
};

// Relates a plane's pixels to the common coordinates: origin in the middle, square as displayed,
// and one unit about one pixel of the scout.
struct Axes {
    Point origin, unit;
    Point per_unit{1 / unit.x, 1 / unit.y};

    Point position(Point pixel) const { return length(pixel - origin); }
    Point length(Point pixels) const { return {pixels.x * unit.x, pixels.y * unit.y}; }
    Point pixel(Point position) const { return pixels(position) + origin; }
    Point pixels(Point length) const { return {length.x * per_unit.x, length.y * per_unit.y}; }
    Symmetric information(const Symmetric& per_pixel) const {
        const auto [x, y] = per_unit;
        return {per_pixel.xx * (x * x), per_pixel.xy * (x * y), per_pixel.yy * (y * y)};
    }
};

}  // namespace mbclass::motion
