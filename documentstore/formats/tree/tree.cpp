#include "documentstore/formats/tree/tree.hpp"

#include <algorithm>

namespace tandem::detail::text {

Tree::Tree(std::string_view file, Parse parse, const Shape& shape)
    : source_(as_utf8(file, converted_)) {
  // Reserve an upper bound on the number of nodes. A vector that grew by doubling would need three
  // times the memory at its peak.
  const auto opens_value = [](char c) { return c == ',' || c == '[' || c == '{'; };
  const auto openings = static_cast<std::size_t>(std::ranges::count_if(source_, opens_value));
  nodes_.reserve(std::min(openings, source_.size() / 2) + 1);
  spans_.reserve(nodes_.capacity());
  parse(source_, shape, json_, this);
  if (json_ == source_) spans_ = std::vector<Span>();
  shape.mark(root());
}

Span Tree::span(const Node& node) const {
  if (!spans_.empty()) return spans_[static_cast<std::size_t>(&node - nodes_.data())];
  const auto start = static_cast<std::uint32_t>(node.text - json_.data());
  return {start, start + node.key_size, start + node.key_size + node.json_size};
}

void Tree::enter(std::string_view key, std::size_t start, std::size_t begin) {
  if (!open_.empty()) ++nodes_[open_.back()].size;
  open_.push_back(nodes_.size());
  nodes_.push_back(
      {.text = key.data(), .key_size = static_cast<std::uint32_t>(key.size()) & 0x3FFFFFFU});
  spans_.push_back({static_cast<std::uint32_t>(start), static_cast<std::uint32_t>(begin)});
}

void Tree::leave(std::string_view json, std::size_t end) {
  const std::size_t index = open_.back();
  open_.pop_back();
  spans_[index].end = static_cast<std::uint32_t>(end);
  Node& node = nodes_[index];
  node.json_size = static_cast<std::uint32_t>(json.size());
  node.extent = static_cast<std::uint32_t>(nodes_.size() - index);
  node.hash = hash_value(node);
}

}  // namespace tandem::detail::text
