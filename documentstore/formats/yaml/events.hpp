#pragma once

#include <yaml.h>

#include <cstddef>
#include <string>
#include <string_view>

namespace tandem::detail::text::yaml {

/// libyaml's parser, with positions in bytes and with errors that say what to change.
class Events {
 public:
  /// `source` is UTF-8 with no byte-order mark, and must outlive this object. Throws Malformed for
  /// characters that libyaml would take for something that they are not.
  explicit Events(std::string_view source);
  Events(const Events&) = delete;
  Events& operator=(const Events&) = delete;
  ~Events();

  /// The next event, which is valid until the next call. Throws Malformed.
  [[nodiscard]] const yaml_event_t& next();
  /// Converts one of libyaml's positions, which count characters, to an offset in the source.
  [[nodiscard]] std::size_t offset(const yaml_mark_t& mark);

 private:
  void refuse_many_directives() const;
  void start(std::string_view input);
  bool restart_without_tabs();
  [[noreturn]] void fail(std::size_t at, std::string_view cause) const;
  [[noreturn]] void explain();

  std::string_view source_;
  /// A copy of the source in which spaces replace the tabs that YAML allows and libyaml does not.
  std::string without_tabs_;
  std::size_t bytes_reread_ = 0;
  std::size_t delivered_ = 0;
  yaml_parser_t parser_{};
  yaml_event_t event_{};
  bool is_ascii_ = true;
  /// The position that offset() converted last, in characters and in bytes.
  std::size_t character_ = 0;
  std::size_t byte_ = 0;
};

}  // namespace tandem::detail::text::yaml
