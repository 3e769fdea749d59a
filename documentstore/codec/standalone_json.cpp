#include "documentstore/codec/codec.hpp"
#include "tandem/errors.hpp"
#include "tandem/json.hpp"

// The compiled half of tandem::encode() and tandem::decode().
namespace tandem::detail {

nlohmann::json to_json_tree(const Type& type, const void* object) try {
  auto tree = decode(type_of<nlohmann::json>, encode(type, object));
  return std::move(*static_cast<nlohmann::json*>(tree.get()));
} catch (const Fault& fault) {
  throw InvalidDocument(fault.sentence());
}

void from_json_tree(const Type& type, const nlohmann::json& json,
                    const std::function<void(void*)>& take) {
  Value value;
  try {
    value = decode(type, encode(type_of<nlohmann::json>, &json));
  } catch (const Fault& fault) {
    throw InvalidDocument(fault.sentence());
  }
  take(value.get());
}

}  // namespace tandem::detail
