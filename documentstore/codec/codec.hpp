#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>

#include "documentstore/formats/file_syntax.hpp"
#include "documentstore/types/value.hpp"

// Between objects and strict, compact JSON.
namespace tandem::detail {

/// A value that cannot be read or written exactly. what() follows the value's name: "is NaN".
class Fault : public std::runtime_error {
 public:
  explicit Fault(const std::string& cause, text::Part blamed = text::Part::value)
      : runtime_error(cause), part(blamed) {}

  /// Notes that the fault is inside this key or index.
  void inside(std::string_view key);
  /// For a fault in reading text that was about to be stored.
  [[nodiscard]] Fault on_reading_back() const;
  /// The name and the cause together.
  [[nodiscard]] std::string sentence() const;

  std::string pointer;
  std::string name;
  text::Part part;
};

/// Runs `work`, blaming a Fault on the key or index.
template <class Key, class Work>
void within(const Key& key, Work&& work) {
  try {
    work();
  } catch (Fault& fault) {
    if constexpr (std::is_integral_v<Key>) {
      fault.inside(std::to_string(key));
    } else {
      fault.inside(key);
    }
    throw;
  }
}

inline constexpr std::string_view version_key = "$version";

/// What sets a document apart from a nested struct: it has a schema version, and its id is stored
/// outside it.
struct Envelope {
  const Type* type = nullptr;
  const Member* id = nullptr;
  std::int64_t version = 1;
  /// Whether it holds, at any depth, a type with its own JSON; and one whose copies may share
  /// state.
  bool has_own_json = false;
  bool may_share = false;
};

/// The text to write for values with their own JSON, by type and address, in place of their
/// to_json.
using GivenTexts = std::map<std::pair<const Type*, const void*>, std::string>;

/// These throw Fault. The first also does for text that the type could not read back.
[[nodiscard]] std::string encode(const Type& type, const void* object);
[[nodiscard]] std::string encode_unchecked(const Type& type, const void* object);
[[nodiscard]] std::string encode(const Envelope& envelope, const void* document,
                                 const GivenTexts* given = nullptr);
void encode_into(std::string& out, const Type& type, const void* object);
/// `{`, and the version unless that is 1. Each member that follows ends in a comma.
[[nodiscard]] std::string open_document(std::int64_t version);
void close_with(std::string& out, char bracket);

struct Decoded {
  std::int64_t version = 1;
  /// Empty unless the version is the envelope's.
  Value value{};
  /// Whether the JSON may hold something that the value does not.
  bool has_more = false;
};

[[nodiscard]] Value decode(const Type& type, std::string_view json);
[[nodiscard]] Decoded decode(const Envelope& envelope, std::string_view json, std::string_view id);

/// A document that decodes, as encode() would write it, plus the keys that its type does not know.
[[nodiscard]] std::string normalise(const Envelope& envelope, std::string_view json);

}  // namespace tandem::detail
