#pragma once

#include <optional>
#include <string_view>
#include <unordered_map>

#include "documentstore/formats/tree/tree.hpp"

// What lies between the values of a file, and whose it is.
namespace tandem::detail::text {

[[nodiscard]] bool has_line_end(std::string_view text);
[[nodiscard]] bool is_all_space(std::string_view text);
[[nodiscard]] std::string_view leading_space(std::string_view text);
[[nodiscard]] std::string_view trailing_space(std::string_view text);
/// Whether space and comments end in a `//` comment, which would swallow whatever came next.
[[nodiscard]] bool ends_in_line_comment(std::string_view trivia);

/// Space and comments, on either side of a comma if there is one.
struct Trivia {
  std::string_view before_comma{};
  bool comma = false;
  std::string_view rest{};
};

/// The text between two items of a container, or an item and a bracket. What is on the line of the
/// earlier one is its `tail`, and the remainder is the later one's `lead`. Where they share a line,
/// the comma divides them.
struct Gap {
  std::string_view whole{};
  Trivia tail{};
  Trivia lead{};
};
/// Null stands for the bracket on that side.
[[nodiscard]] Gap gap_between(const Tree& file, const Node& container, const Node* earlier,
                              const Node* later);
/// The start of a lead, up to the last comment that a blank line sets apart from the item.
[[nodiscard]] std::string_view detached_comments(std::string_view lead);

/// How a container is laid out.
struct Style {
  bool multi_line = false;
  bool trailing_comma = false;
  std::string_view colon = ":";
  std::string_view after_comma{};  ///< On one line.
  std::string_view padding{};      ///< Inside the brackets, on one line.
};

/// The styles of a file, found when first asked for.
class StyleDetector {
 public:
  explicit StyleDetector(const Tree& file) : file_(file) {}

  [[nodiscard]] std::string_view line_end();
  /// One level of indentation.
  [[nodiscard]] std::string_view step();
  /// The style of the file at large.
  [[nodiscard]] Style general() const;
  /// The container's own style, with `around` for what it gives no example of.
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
