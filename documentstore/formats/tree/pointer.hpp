#pragma once

#include <cstddef>
#include <string>

#include "documentstore/formats/tree/node.hpp"

namespace tandem::detail::text {

/// Appends one step to a JSON Pointer, and removes the step when destroyed. The step is the child's
/// key if it has one, and otherwise `index`.
class PointerStep {
 public:
  PointerStep(std::string& pointer, const Node& child, std::size_t index)
      : pointer_(pointer), size_(pointer.size()) {
    pointer += '/';
    for (const char c : child.key().empty() ? std::to_string(index) : unquote(child.key())) {
      if (c == '~' || c == '/') {
        pointer += c == '~' ? "~0" : "~1";
      } else {
        pointer += c;
      }
    }
  }
  PointerStep(const PointerStep&) = delete;
  PointerStep& operator=(const PointerStep&) = delete;
  ~PointerStep() { pointer_.resize(size_); }

 private:
  std::string& pointer_;
  std::size_t size_;
};

}  // namespace tandem::detail::text
