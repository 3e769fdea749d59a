#pragma once

#include <concepts>
#include <nlohmann/json_fwd.hpp>
#include <string>
#include <string_view>
#include <utility>

#include "tandem/detail/list_items.hpp"

namespace tandem::detail {

template <class I>
concept TypedId = (Wrapper<I> || HasConverter<I>) && TextId<I>;

/// Returns the text of a typed id. What a Converter writes is put in `converted`.
template <class I>
std::string_view text_of_id(const I& id, [[maybe_unused]] std::string& converted) {
  if constexpr (HasConverter<I>) {
    return converted = Converter<I>::to(id);
  } else if constexpr (Wrapper<I>) {
    return text_of_id(unwrap(id), converted);
  } else {
    return id;
  }
}

/// The id that a call of DocumentStore<T> is given. It converts from text, from an Id<T>, and from
/// the type of T's id member. Like a string_view, it is valid only until the call returns.
template <class T>
class IdText {
 public:
  // NOLINTBEGIN(*-explicit-constructor)
  IdText() = default;
  template <std::convertible_to<std::string_view> Text>
  IdText(Text&& text) : text_(std::forward<Text>(text)) {}
  template <class Begin, class End>
    requires std::constructible_from<std::string_view, Begin, End>
  IdText(Begin begin, End end) : text_(begin, end) {}
  /// `converted` is a temporary of the caller's, so it lasts until the call returns.
  template <TypedId I>
    requires(!std::convertible_to<const I&, std::string_view>)
  IdText(const I& id, std::string&& converted = {}) : text_(text_of_id(id, converted)) {
    if constexpr (!std::same_as<T, nlohmann::json> && !std::same_as<I, Id<T>>) {
      static_assert(std::same_as<I, IdOf<T>>,
                    "tandem: this is another type's id; pass an id of the store's own type");
    }
  }
  // NOLINTEND(*-explicit-constructor)

  [[nodiscard]] std::string_view view() const { return text_; }

 private:
  std::string_view text_;
};

}  // namespace tandem::detail
