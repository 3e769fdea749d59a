#include "documentstore/schema/shape.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

namespace tandem::detail {
namespace {

using text::Mark;

bool needs_marks(const Type& type) {
  return type.kind == Kind::variant || type.kind == Kind::set || type.kind == Kind::tuple ||
         type.length != 0 || is_pair_list(type) ||
         (type.kind == Kind::structure &&
          std::ranges::any_of(type.field_table(type).members, &Member::identifies));
}

void mark_value(const Type& declared, const text::Node& node);

void mark_members(const Type& type, const text::Node& object) {
  const auto& members = type.field_table(type).members;
  if (std::ranges::any_of(members, &Member::identifies)) object.mark(Mark::keyed);
  for (const auto& child : object) {
    const auto member = std::ranges::find(members, child.key(), &Member::label);
    if (member == members.end()) continue;
    if (member->identifies) child.mark(Mark::key);
    mark_value(*member->type, child);
  }
}

void mark_alternative(const Type& variant, const text::Node& object) {
  const auto* tag = text::Members(&object).find(variant.field_table(variant).members.front().label);
  if (tag == nullptr || !tag->is_string()) return;
  tag->mark(Mark::tag);
  const auto index = alternative_named(variant, text::unquote(tag->json()));
  if (index != Alternatives::none) mark_members(*variant.alternatives->listed[index].type, object);
}

void mark_pair(const Type& map, const text::Node& pair) {
  if (!pair.is_array() || pair.size != 2) return;
  const auto parts = text::children(pair);
  pair.mark(Mark::keyed);
  pair.mark(Mark::tuple);
  parts[0]->mark(Mark::key);
  mark_value(*map.element, *parts[1]);
}

void mark_value(const Type& declared, const text::Node& node) {
  const auto& type = without_optional(declared);
  if (node.is_object() && type.kind == Kind::structure) return mark_members(type, node);
  if (node.is_object() && type.kind == Kind::variant) return mark_alternative(type, node);
  if (!node.is_container() || (type.element == nullptr && type.kind != Kind::tuple)) return;
  if (type.kind == Kind::set || is_pair_list(type)) node.mark(Mark::set);
  if (type.kind == Kind::tuple || type.length != 0) node.mark(Mark::tuple);
  std::size_t index = 0;
  for (const auto& child : node) {
    if (is_pair_list(type)) {
      mark_pair(type, child);
    } else if (const auto* inner = type.element != nullptr
                                       ? type.element
                                       : type_inside(type, std::to_string(index++))) {
      mark_value(*inner, child);
    }
  }
}

}  // namespace

text::Shape shape_of_documents(const Type& document) {
  if (!reaches(document, needs_marks)) return {};
  return [&document](const text::Node& root) { mark_value(document, root); };
}

const Type* type_read_as(const Type& declared, const nlohmann::json& value) {
  const auto& type = without_optional(declared);
  if (type.kind != Kind::variant) return &type;
  const auto tag = value.find(type.alternatives->tag_key);
  if (tag == value.end() || !tag->is_string()) return nullptr;
  const auto index = alternative_named(type, tag->get_ref<const std::string&>());
  return index == Alternatives::none ? nullptr : type.alternatives->listed[index].type;
}

const Type* type_inside(const Type& type, std::string_view key) {
  if (!has_members(type)) return type.element;
  const auto* member = type.field_table(type).member(key);
  return member == nullptr ? nullptr : member->type;
}

std::string_view tag_key_of(const Type& declared) {
  const auto& type = without_optional(declared);
  return type.kind == Kind::variant ? type.alternatives->tag_key : std::string_view();
}

}  // namespace tandem::detail
