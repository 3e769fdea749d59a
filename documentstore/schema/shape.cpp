#include "documentstore/schema/shape.hpp"

#include <deque>
#include <map>
#include <nlohmann/json.hpp>

namespace tandem::detail {
namespace {

using text::Shape;

Shape::Kind shape_kind(const Type& type) {
  switch (type.kind) {
    case Kind::boolean:
      return Shape::Kind::boolean;
    case Kind::integer:
    case Kind::real:
      return Shape::Kind::number;
    case Kind::string:
    case Kind::enumeration:
    case Kind::time:
      return Shape::Kind::text;
    case Kind::structure:
    case Kind::variant:
      return Shape::Kind::object;
    case Kind::map:
      return is_pair_list(type) ? Shape::Kind::array : Shape::Kind::object;
    case Kind::opaque:
      return Shape::Kind::any;
    default:
      return Shape::Kind::array;
  }
}

// Owns the shapes of a type and of all the types in it, which may refer to each other in a cycle.
class Shapes {
 public:
  const Shape* of(const Type& declared) {
    const auto [found, added] = by_type_.try_emplace(&declared);
    if (added) describe(declared, found->second);
    return &found->second;
  }

 private:
  void describe(const Type& declared, Shape& shape) {
    const Type* held = &declared;
    for (; held->kind == Kind::optional; held = held->element) shape.is_optional = true;
    shape.is_optional = shape.is_optional || is_secret(*held);
    const Type& type = as_stored(*held);
    shape.kind = shape_kind(type);
    shape.is_set = type.kind == Kind::set || is_pair_list(type);
    shape.is_tuple = type.kind == Kind::tuple || type.length != 0;
    if (type.kind == Kind::variant) {
      shape.tag_label = type.field_table(type).members.front().label;
      for (const auto& [tag, alternative] : type.alternatives->listed)
        shape.alternatives.push_back({tag, of(*alternative)});
    } else if (has_members(type)) {
      for (const auto& member : type.field_table(type).members)
        shape.parts.push_back({member.label, of(*member.type), member.identifies});
    } else if (is_pair_list(type)) {
      shape.element = &pairs_.emplace_back(Shape{
          .kind = Shape::Kind::array,
          .is_tuple = true,
          .parts = {{.shape = of(*type.key), .identifies = true}, {.shape = of(*type.element)}}});
    } else if (type.element != nullptr) {
      shape.element = of(*type.element);
    }
  }

  std::map<const Type*, Shape> by_type_;
  std::deque<Shape> pairs_;
};

}  // namespace

std::shared_ptr<const Shape> shape_of_documents(const Type& document) {
  const auto shapes = std::make_shared<Shapes>();
  return {shapes, shapes->of(document)};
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
