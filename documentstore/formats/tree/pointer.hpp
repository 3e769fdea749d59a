#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "documentstore/formats/tree/tree.hpp"

namespace tandem::detail::text {

/// Appends one step to a JSON Pointer, and removes the step when destroyed. The step is the child's
/// key if it has one, and otherwise `index`.
class PointerStep {
 public:
  PointerStep(std::string& pointer, const Node& child, std::size_t index);
  PointerStep(const PointerStep&) = delete;
  PointerStep& operator=(const PointerStep&) = delete;
  ~PointerStep() { pointer_.resize(size_); }

 private:
  std::string& pointer_;
  std::size_t size_;
};

/// Implements FileSyntax::locate() for the format that `parse` reads.
[[nodiscard]] Position find_position(std::string_view file, Parse parse, std::string_view pointer,
                                     Part part);

}  // namespace tandem::detail::text
