#include "documentstore/codec/heap_bytes.hpp"

#include "documentstore/codec/elements.hpp"
#include "documentstore/codec/encode.hpp"
#include "documentstore/types/value.hpp"

namespace tandem::detail {

std::size_t heap_bytes(const Type& type, const void* object) {
  constexpr std::size_t per_block = 16;
  constexpr std::size_t per_node = 80;
  constexpr std::size_t per_json_byte = 6;
  std::size_t bytes = 0;
  if (type.kind == Kind::string) {
    const auto size = static_cast<const std::string*>(object)->size();
    if (size >= per_block) bytes = size + per_block;
  } else if (has_members(type)) {
    for (const auto& member : type.field_table(type).members) {
      bytes += heap_bytes(*member.type, member.in(object));
    }
  } else if (type.kind == Kind::variant) {
    if (const auto* held = held_type(type, object)) {
      bytes = held->size + heap_bytes(*held, type.alternatives->get(object));
    }
  } else if (type.kind == Kind::converted) {
    bytes = text_if_any(type, object).size();
  } else if (type.kind == Kind::opaque) {
    const auto json = text_if_any(type, object);
    bytes = json.empty() ? per_node : json.size() * per_json_byte;
  } else if (type.container != nullptr) {
    const Elements elements(type, object);
    const auto each = type.element->size + (type.container->data != nullptr ? 0 : per_node);
    for (std::size_t i = 0; i < elements.size(); ++i) {
      bytes += each + heap_bytes(*type.element, elements[i].value);
      if (type.key != nullptr) bytes += heap_bytes(*type.key, elements[i].key);
    }
  }
  return bytes;
}

}  // namespace tandem::detail
