#pragma once

#include <compare>
#include <cstddef>
#include <functional>
#include <iosfwd>
#include <string>
#include <utility>

namespace tandem {

/// The id of a document of type T, which may be incomplete. It is stored as its text. A store of
/// another type refuses it at compile time.
template <class T>
class Id {
 public:
  /// An empty id. DocumentStore::add() replaces it with a generated one.
  Id() = default;
  /// Makes the id that has this text.
  explicit Id(std::string text) : text_(std::move(text)) {}

  /// Returns the id's text.
  [[nodiscard]] const std::string& str() const noexcept { return text_; }
  /// Whether the id has no text, as for a document that is to get a generated one.
  [[nodiscard]] bool empty() const noexcept { return text_.empty(); }

  /// Ids are equal if their texts are.
  bool operator==(const Id&) const = default;
  /// Orders ids by their texts.
  std::strong_ordering operator<=>(const Id&) const = default;

  template <class Traits>
  friend std::basic_ostream<char, Traits>& operator<<(std::basic_ostream<char, Traits>& out,
                                                      const Id& id) {
    return out << id.text_;
  }

  /// These let nlohmann::json convert an id as text.
  template <class Json>
  friend void to_json(Json& json, const Id& id) {
    json = id.text_;
  }
  template <class Json>
  friend void from_json(const Json& json, Id& id) {
    json.get_to(id.text_);
  }

 private:
  std::string text_;
};

}  // namespace tandem

/// @cond
template <class T>
struct std::hash<tandem::Id<T>> {
  std::size_t operator()(const tandem::Id<T>& id) const noexcept {
    return std::hash<std::string>{}(id.str());
  }
};
/// @endcond
