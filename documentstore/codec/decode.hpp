#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "documentstore/codec/encode.hpp"
#include "documentstore/types/value.hpp"

// Reads strict JSON into objects, with simdjson. A missing key leaves the member at its default,
// and an unknown key is skipped. Decoding throws Fault for a value that its member cannot hold
// exactly, and for a key that differs from a known key only in case or spaces.
namespace tandem::detail {

struct Decoded {
  std::int64_t version = 1;
  /// The document. Empty if the JSON has another schema version than the envelope, so that the
  /// caller can migrate the JSON first.
  Value value{};
  /// Whether the JSON may hold data that `value` lacks, such as unknown keys, and so must be kept.
  bool has_more = false;
};

[[nodiscard]] Value decode(const Type& type, std::string_view json);
/// Decodes a whole document and sets its id to `id`. Throws Fault if the JSON states another id.
[[nodiscard]] Decoded decode(const Envelope& envelope, std::string_view json, std::string_view id);

/// Sets a document's id. Throws Fault if the id's type refuses the text.
void set_id(const Envelope& envelope, void* document, std::string_view id);

/// Rewrites a document's JSON in the form that encode() writes, with defaults filled in, but keeps
/// the keys that the document's type does not know. `json` must be known to decode. This is
/// defined in normalise.cpp.
[[nodiscard]] std::string normalise(const Envelope& envelope, std::string_view json);

enum class SharedState : std::uint8_t {
  /// What a shared_ptr points to. It is replaced by a deep copy.
  pointers,
  /// Also the state of a type with its own JSON, which is replaced by a value read from that JSON.
  all,
};

/// Makes `object` independent of the object that it was copied from. A value that cannot be copied
/// is left alone, as the program may correct it before the commit checks it. This is defined in
/// unshare.cpp.
void unshare(const Type& type, void* object, SharedState state = SharedState::all);

}  // namespace tandem::detail
