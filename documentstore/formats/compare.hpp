#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "documentstore/formats/tree.hpp"

namespace tandem::detail::text {

[[nodiscard]] constexpr std::uint64_t mix(std::uint64_t first, std::uint64_t second) {
  std::uint64_t bits = first * 0x9E3779B97F4A7C15 + second + 1;
  bits = (bits ^ (bits >> 30U)) * 0xBF58476D1CE4E5B9;
  bits = (bits ^ (bits >> 27U)) * 0x94D049BB133111EB;
  return bits ^ (bits >> 31U);
}
[[nodiscard]] inline std::uint64_t hash_text(std::string_view text) {
  return std::hash<std::string_view>{}(text);
}
/// What Node::hash is to be, once the node's children have theirs.
[[nodiscard]] std::uint64_t hash_value(const Node& node);

[[nodiscard]] bool equal(const Node& left, const Node& right);
/// Null is an absent value, which equals only another.
[[nodiscard]] bool equal(const Node* left, const Node* right);
[[nodiscard]] std::optional<std::string> json_of(const Node* node);

/// Extends a pointer, for as long as it lives, by a member's key or else an element's index.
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

}  // namespace tandem::detail::text
