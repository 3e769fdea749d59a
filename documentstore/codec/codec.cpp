#include "documentstore/codec/codec.hpp"

#include <tuple>

namespace tandem::detail {

std::string encode(const Type& type, const void* object) {
  // The caller's object may be the base of a derived object, in which the members of a virtual base
  // lie at other offsets than the field table records. A copy has the recorded offsets.
  const auto copy = type.list_fields != nullptr ? copy_of_base(type, object) : Value();
  std::string out;
  const bool met_own_code = encode_into(out, type, copy ? copy.get() : object);
  try {
    if (met_own_code) std::ignore = decode(type, out);
  } catch (const Fault& fault) {
    throw fault.on_reading_back();
  }
  return out;
}

}  // namespace tandem::detail
