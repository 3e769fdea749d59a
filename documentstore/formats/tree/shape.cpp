#include "documentstore/formats/tree/shape.hpp"

#include <algorithm>
#include <span>

namespace tandem::detail::text {
namespace {

constinit const Shape unknown_shape{};
constinit const Shape any_shape{.kind = Shape::Kind::any};

const Node* tag_in(const Node& object, std::string_view label) {
  for (const Node& member : object) {
    if (member.key() == label && member.is_string()) return &member;
  }
  return nullptr;
}

}  // namespace

const Shape::Part* Shape::part(std::string_view label, std::size_t index) const {
  if (label.empty()) return is_tuple && index < parts.size() ? &parts[index] : nullptr;
  const auto found = std::ranges::find(parts, label, &Part::name);
  return found == parts.end() ? nullptr : &*found;
}

const Shape& Shape::inside(std::string_view label, std::size_t index) const {
  if (const auto* found = part(label, index)) return *found->shape;
  if (element != nullptr) return *element;
  return kind == Kind::unknown ? unknown_shape : any_shape;
}

const Shape& Shape::alternative(std::string_view tag) const {
  const auto found = std::ranges::find(alternatives, tag, &Part::name);
  return found == alternatives.end() ? unknown_shape : *found->shape;
}

const Shape& Shape::resolved_for(const Node& value) const {
  if (tag_label.empty()) return *this;
  const Node* tag = tag_in(value, tag_label);
  return tag == nullptr ? unknown_shape : alternative(unquote(tag->json()));
}

void Shape::mark(const Node& value) const {
  if (kind == Kind::any) {
    for (const Node& each : std::span(&value, value.extent)) each.mark(Mark::untyped);
    return;
  }
  if (kind == Kind::object ? !value.is_object() : kind != Kind::array || !value.is_array()) return;
  if (const Node* tag = tag_label.empty() ? nullptr : tag_in(value, tag_label))
    tag->mark(Mark::tag);
  if (is_set) value.mark(Mark::set);
  if (is_tuple) value.mark(Mark::tuple);
  const Shape& own = resolved_for(value);
  if (std::ranges::any_of(own.parts, &Part::identifies)) value.mark(Mark::keyed);
  std::size_t index = 0;
  for (const Node& child : value) {
    const auto* found = own.part(child.key(), index++);
    if (found != nullptr && found->identifies) child.mark(Mark::key);
    if (const auto* inner = found != nullptr ? found->shape : own.element) inner->mark(child);
  }
}

}  // namespace tandem::detail::text
