#pragma once

#include <memory>
#include <span>
#include <vector>

#include "objects/population.hpp"

namespace fieldchain::detail {

/// The objects of one facies that wells see (Lantuéjoul, 1997).
///
/// Objects that touch no datum are independent of the data. Those that touch only cells of their
/// facies form a Poisson process on the condition that they cover all of these. A chain of births,
/// deaths and changes draws them. Each of its steps belongs to one place and has its own noise, so
/// a change of noise elsewhere does not upset it.
class WellObjects {
public:
    using Populations = std::vector<std::shared_ptr<const Population>>;

    /// Objects must cover the cells `inside`, which must rise, and none of `outside`.
    WellObjects(const Domain& domain, Populations populations, std::span<const Index> inside,
                std::span<const Index> outside, Index sweeps, const Execution& execution);

    bool touches_data(const Body& body) const;

    Index noise_size() const { return std::ssize(stretches_) * moves_ * move_size_; }
    void mask(std::span<bool> out, std::span<const bool> region) const;
    std::vector<Body> bodies(std::span<const double> noise, const Execution& execution) const;

private:
    struct Point {
        Vector3 position;
        /// Its place among the cells inside, or -1.
        Index inside;
    };
    struct Object {
        Index population;
        Marks marks;
        double level;
        Body body;
        /// The cells inside that it covers.
        std::vector<Index> covered = {};
    };
    /// Consecutive cells inside, which take turns as the place of a move.
    struct Stretch {
        Index first;
        Index length;
    };
    class Chain;

    /// Near a cell inside, from uniform numbers.
    Object propose(Index anchor, const double* uniform) const;
    /// Its intensity over the density of its proposal.
    double weight(const Object& object) const;
    /// Lists what it covers. False if it misses the anchor or touches a cell outside.
    bool fits(Object& object, Index anchor) const;
    std::span<const Point> points_near(const Body& body) const;
    void cover_wells(const Domain& domain, const Execution& execution);

    Populations populations_;
    std::vector<Index> cells_;
    std::vector<Vector3> anchors_;
    /// In the order of x.
    std::vector<Point> points_;
    std::vector<Stretch> stretches_;
    Index moves_;
    Index move_size_ = 0;
    std::vector<Object> start_;
};

}  // namespace fieldchain::detail
