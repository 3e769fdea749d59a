#pragma once

#include <optional>
#include <string_view>
#include <unordered_map>

#include "documentstore/formats/tree/tree.hpp"

// "Trivia" is the text between the values of a JSON file: white space, commas and comments. This
// module decides which item (an object's member or an array's element) each piece of trivia belongs
// to, so that a comment moves or goes with its item. It also infers the file's style from the
// trivia, so that new text looks like the old.
namespace tandem::detail::text {

/// Whether the trivia ends in a `//` comment, which would swallow any text added on the same line.
[[nodiscard]] bool ends_in_line_comment(std::string_view trivia);

/// White space and comments, split at the comma if there is one. With no comma, all the text is in
/// `rest`.
struct Trivia {
  std::string_view before_comma{};
  bool comma = false;
  std::string_view rest{};
};

/// The text between two items of a container, or between an item and a bracket. The part on the
/// earlier item's line is that item's `tail`, and the remainder is the later item's `lead`. If the
/// two items share a line, the comma divides the tail from the lead.
struct Gap {
  std::string_view whole{};
  Trivia tail{};
  Trivia lead{};
};
/// Returns the text between two neighbouring items. A null `earlier` stands for the opening
/// bracket, and a null `later` for the closing one.
[[nodiscard]] Gap gap_between(const Tree& file, const Node& container, const Node* earlier,
                              const Node* later);
/// Given the text before an item, returns the part up to the last comment that a blank line
/// separates from the item. Such comments are not about the item, and stay if the item is removed.
[[nodiscard]] std::string_view detached_comments(std::string_view lead);

/// How an object or array is laid out.
struct Style {
  bool multi_line = false;
  bool trailing_comma = false;
  std::string_view colon = ":";
  /// The space after each comma, when the container is on one line.
  std::string_view after_comma{};
  /// The space just inside the brackets, when the container is on one line.
  std::string_view padding{};
};

class StyleDetector {
 public:
  explicit StyleDetector(const Tree& file) : file_(file) {}

  [[nodiscard]] std::string_view line_end();
  /// The white space that the file uses for one level of indentation.
  [[nodiscard]] std::string_view step();
  /// The style to use where no nearby container gives an example.
  [[nodiscard]] Style general() const;
  /// The style of one container of the file. Whatever the container gives no example of is taken
  /// from `around`.
  [[nodiscard]] Style of(const Node& container, const Style& around);

 private:
  [[nodiscard]] Style observe(const Node& container, Style style) const;
  [[nodiscard]] std::string_view colon_of(const Node& member) const;

  const Tree& file_;
  std::optional<std::string_view> line_end_;
  std::optional<std::string_view> step_;
  std::unordered_map<const Node*, Style> by_container_;
};

}  // namespace tandem::detail::text
