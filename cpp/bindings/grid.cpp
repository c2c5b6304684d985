#include "fieldchain/grid.hpp"

#include "common.hpp"

namespace fieldchain::bindings {

void bind_grid(py::module_& module) {
    py::class_<Grid>(module, "Grid")
        .def(py::init<std::vector<Index>, std::vector<double>, std::vector<double>>())
        .def("locate", [](const Grid& grid, const Array<double>& points) {
            const std::span<const double> coordinates = view(points);
            std::vector<Index> cells(coordinates.size() / grid.ndim());
            for (Index row = 0; row < std::ssize(cells); ++row) {
                cells[row] =
                    grid.locate(coordinates.subspan(row * grid.ndim(), grid.ndim())).value_or(-1);
            }
            return Array<Index>(std::ssize(cells), cells.data());
        });
}

}  // namespace fieldchain::bindings
