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
  explicit Id(std::string text) : text_(std::move(text)) {}

  [[nodiscard]] const std::string& str() const noexcept { return text_; }
  [[nodiscard]] bool empty() const noexcept { return text_.empty(); }

  bool operator==(const Id&) const = default;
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

template <class T>
struct std::hash<tandem::Id<T>> {
  std::size_t operator()(const tandem::Id<T>& id) const noexcept {
    return std::hash<std::string>{}(id.str());
  }
};
