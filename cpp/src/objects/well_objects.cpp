#include "objects/well_objects.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "fields/cell_data.hpp"
#include "random/noise.hpp"
#include "runtime/errors.hpp"
#include "runtime/memory.hpp"

namespace fieldchain::detail {
namespace {

constexpr Index stretch_length = 4;
// A sweep is a birth or a death, a replacement, and a small change.
constexpr Index moves_per_sweep = 3;
constexpr std::array change_sizes{0.3, 0.1, 0.03};
// In the search for a first object over a cell.
constexpr Index most_attempts = 200'000;
constexpr Index candidates = 30;

// The numbers of a proposal: its family, its level, three for its place, and then its marks.
constexpr Index place_number = 2;
constexpr Index first_mark_number = 5;
// A move's noise starts with these: to accept, to pick an object, and for birth or death.
constexpr Index decisions = 3;
using Uniforms = std::array<double, decisions + first_mark_number + std::tuple_size_v<Marks>>;

Index pick_from(double uniform, std::size_t count) {
    return std::min(static_cast<Index>(uniform * static_cast<double>(count)),
                    static_cast<Index>(count) - 1);
}

/// Into the interval from 0 to 1.
double reflected(double value) { return std::abs(std::remainder(value, 2)); }

}  // namespace

class WellObjects::Chain {
public:
    explicit Chain(const WellObjects& wells) : wells_(wells), covering_(wells.anchors_.size()) {
        for (const Object& object : wells.start_) add(object);
    }

    void move(Index number, Index anchor, const double* normal) {
        Uniforms uniform{};
        std::transform(normal, normal + wells_.move_size_, uniform.begin(), normal_cdf);
        const double chance = uniform[0];
        const auto count = static_cast<double>(covering_[anchor].size());
        const Index picked = covering_[anchor][pick_from(uniform[1], covering_[anchor].size())];
        const Object& old = objects_[picked];
        if (number % moves_per_sweep == 2) {
            Object next =
                changed(old, change_sizes[number / moves_per_sweep % std::ssize(change_sizes)],
                        normal + decisions);
            const Population& population = *wells_.populations_[old.population];
            if (chance * population.density_for(old.body) < population.density_for(next.body))
                replace(picked, std::move(next), anchor);
        } else if (number % moves_per_sweep == 1) {
            Object next = wells_.propose(anchor, &uniform[decisions]);
            if (chance * wells_.weight(old) < wells_.weight(next))
                replace(picked, std::move(next), anchor);
        } else if (uniform[2] < 0.5) {
            Object born = wells_.propose(anchor, &uniform[decisions]);
            if (chance * (count + 1) < wells_.weight(born) && wells_.fits(born, anchor))
                add(std::move(born));
        } else if (chance * wells_.weight(old) < count && is_spare(old, {})) {
            remove(picked);
        }
    }

    std::vector<Body> bodies() const {
        std::vector<Body> all;
        for (const Object& object : objects_) {
            if (!object.covered.empty()) all.push_back(object.body);
        }
        return all;
    }

private:
    Object changed(const Object& old, double size, const double* normal) const {
        const Population& population = *wells_.populations_[old.population];
        Marks marks = old.marks;
        for (const double* step = normal + first_mark_number;
             const Index mark : population.varying())
            marks[mark] = reflected(marks[mark] + size * *step++);
        const double level = population.top_level() *
                             reflected(old.level / population.top_level() + size * normal[1]);
        Object next{old.population, marks, level, population.body(marks, level)};
        for (Index axis = 0; axis < (old.body.is_flat ? 2 : 3); ++axis)
            next.body.centre[axis] = old.body.centre[axis] +
                                     size * population.grain()[axis] * normal[place_number + axis];
        return next;
    }

    /// Whether all cells stay covered without it, if these are covered anew.
    bool is_spare(const Object& object, std::span<const Index> anew) const {
        return std::ranges::all_of(object.covered, [&](Index cell) {
            return covering_[cell].size() > 1 || std::ranges::binary_search(anew, cell);
        });
    }

    void replace(Index old, Object next, Index anchor) {
        if (!wells_.fits(next, anchor) || !is_spare(objects_[old], next.covered)) return;
        remove(old);
        add(std::move(next));
    }

    void add(Object object) {
        if (free_.empty()) {
            free_.push_back(std::ssize(objects_));
            objects_.emplace_back();
        }
        for (const Index cell : object.covered) covering_[cell].push_back(free_.back());
        objects_[free_.back()] = std::move(object);
        free_.pop_back();
    }

    void remove(Index number) {
        for (const Index cell : std::exchange(objects_[number].covered, {}))
            std::erase(covering_[cell], number);
        free_.push_back(number);
    }

    const WellObjects& wells_;
    std::vector<Object> objects_;
    std::vector<Index> free_;
    /// For each cell inside, the objects over it. There is always one.
    std::vector<std::vector<Index>> covering_;
};

WellObjects::WellObjects(const Domain& domain, Populations populations,
                         std::span<const Index> inside, std::span<const Index> outside,
                         Index sweeps, const Execution& execution)
    : populations_(std::move(populations)),
      cells_(inside.begin(), inside.end()),
      moves_(sweeps * moves_per_sweep) {
    for (const auto& population : populations_)
        move_size_ =
            std::max(move_size_, decisions + first_mark_number + std::ssize(population->varying()));
    for (Index i = 0; i < std::ssize(inside); ++i) {
        points_.push_back({anchors_.emplace_back(domain.position(inside[i])), i});
        const bool goes_on =
            i > 0 && inside[i] == inside[i - 1] + 1 && stretches_.back().length < stretch_length;
        if (!goes_on) stretches_.push_back({i, 0});
        ++stretches_.back().length;
    }
    for (const Index cell : outside) points_.push_back({domain.position(cell), -1});
    std::ranges::stable_sort(points_, {}, [](const Point& point) { return point.position[0]; });
    const double bytes = static_cast<double>(noise_size()) * sizeof(double);
    require(bytes < machine_memory() / 4, "the noise of so many sweeps needs ", format_bytes(bytes),
            " of memory");
    cover_wells(domain, execution);
}

// With whole objects alone, since faded ones could be as small as any data ask for.
void WellObjects::cover_wells(const Domain& domain, const Execution& execution) {
    const NoiseKey key = noise_key(0, 0, 0, NoiseUse::set_up);
    std::vector<bool> is_covered(anchors_.size());
    const auto gain = [&](const Object& object) {
        return std::ranges::count_if(object.covered, [&](Index i) { return !is_covered[i]; });
    };
    for (Index anchor = 0, drawn = 0; anchor < std::ssize(anchors_); ++anchor) {
        if (is_covered[anchor]) continue;
        if (execution.poll) execution.poll();
        std::optional<Object> best;
        for (Index attempt = 0, found = 0; attempt < most_attempts && found < candidates;
             ++attempt) {
            Uniforms uniform{};
            for (Index i = 0; i < move_size_; ++i) uniform[i] = uniform_at(key, drawn++);
            const double top =
                populations_[pick_from(uniform[0], populations_.size())]->top_level();
            uniform[1] *= (2 - top) / top;
            // A tight place may take none but the smallest objects.
            for (Index i = first_mark_number; attempt > most_attempts / 4 && i < move_size_; ++i)
                uniform[i] = std::pow(uniform[i], 1 + 8 * uniform_at(key, drawn++));
            Object object = propose(anchor, uniform.data());
            if (!(weight(object) > 0) || !fits(object, anchor)) continue;
            ++found;
            if (!best || gain(object) > gain(*best)) best = std::move(object);
        }
        if (!best) {
            refuse("no object can cover ", describe_cell(domain, cells_[anchor]), ": each of ",
                   most_attempts,
                   " tries touched a datum of another facies, or lay where the density is 0. Allow "
                   "smaller objects, or check the data there");
        }
        for (const Index cell : best->covered) is_covered[cell] = true;
        start_.push_back(std::move(*best));
    }
}

WellObjects::Object WellObjects::propose(Index anchor, const double* uniform) const {
    Object object{pick_from(uniform[0], populations_.size()), {}, 0, {}};
    const Population& population = *populations_[object.population];
    for (const double* value = uniform + first_mark_number; const Index mark : population.varying())
        object.marks[mark] = *value++;
    object.level = uniform[1] * population.top_level();
    Body& body = object.body = population.body(object.marks, object.level);
    body.centre = anchors_[anchor];
    for (Index own = 0; const double half : body.bounds()) {
        body.centre =
            add_scaled(body.centre, half * (2 * uniform[place_number + own] - 1), body.axes[own]);
        ++own;
    }
    if (body.is_flat) body.centre[2] = 0;
    return object;
}

double WellObjects::weight(const Object& object) const {
    const Population& population = *populations_[object.population];
    const Body& body = object.body;
    double box = 1;
    for (Index own = 0; const double half : body.bounds()) {
        if (!body.is_flat || std::abs(body.axes[own][2]) < 0.5) box *= 2 * half;
        ++own;
    }
    return population.density_for(body) * population.top_level() * box *
           static_cast<double>(populations_.size());
}

std::span<const WellObjects::Point> WellObjects::points_near(const Body& body) const {
    const auto x = [](const Point& point) { return point.position[0]; };
    const double reach = body.reach()[0];
    return {std::ranges::lower_bound(points_, body.centre[0] - reach, {}, x),
            std::ranges::upper_bound(points_, body.centre[0] + reach, {}, x)};
}

bool WellObjects::fits(Object& object, Index anchor) const {
    const Body& body = object.body;
    if (!body.contains(anchors_[anchor])) return false;
    const Vector3 reach = body.reach();
    for (const auto& [position, inside] : points_near(body)) {
        if (std::abs(position[1] - body.centre[1]) > reach[1] || !body.contains(position)) continue;
        if (inside < 0) return false;
        object.covered.push_back(inside);
    }
    return std::ranges::binary_search(object.covered, anchor);
}

bool WellObjects::touches_data(const Body& body) const {
    return std::ranges::any_of(points_near(body),
                               [&](const Point& point) { return body.contains(point.position); });
}

void WellObjects::mask(std::span<bool> out, std::span<const bool> region) const {
    const Index size = moves_ * move_size_;
    for (Index i = 0; i < std::ssize(stretches_); ++i)
        std::fill_n(&out[i * size], size, region[cells_[stretches_[i].first]]);
}

std::vector<Body> WellObjects::bodies(std::span<const double> noise,
                                      const Execution& execution) const {
    Chain chain(*this);
    for (Index number = 0; number < moves_; ++number) {
        if (execution.poll) execution.poll();
        for (Index i = 0; const auto& [first, length] : stretches_)
            chain.move(number, first + number / moves_per_sweep % length,
                       &noise[(i++ * moves_ + number) * move_size_]);
    }
    return chain.bodies();
}

}  // namespace fieldchain::detail
